"""A study from start to finish."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Literal, get_args

import numpy as np

from gaslmp.api.configuring import configurer
from gaslmp.api.market import clear
from gaslmp.api.result import Result
from gaslmp.case import Case
from gaslmp.case.reading.arguments import parse_step
from gaslmp.clearing.problem.options import Effort, Options
from gaslmp.formats import PathLike, read_one
from gaslmp.solver.core.cores import usable_cores
from gaslmp.studies import scenarios
from gaslmp.studies.dispatch import Pool, answered
from gaslmp.studies.finished import Study
from gaslmp.studies.job import Job
from gaslmp.studies.layout import Format
from gaslmp.studies.plan import StudyPlan, make_plan
from gaslmp.studies.processes import Processes
from gaslmp.studies.publish import claim, publish, withdraw
from gaslmp.studies.store import Store, open_store
from gaslmp.support import extras
from gaslmp.support.errors import CaseError, Problem

_LOG = logging.getLogger(__name__)

Overlay = PathLike | Case
ProgressCallback = Callable[[int, int], None]


def study(
    case: Case,
    out: PathLike,
    *,
    nominations: PathLike | None = None,
    outages: bool = False,
    keep_bypass: bool = False,
    sweep: scenarios.Sweep | Sequence[scenarios.Sweep] | None = None,
    overlays: Iterable[Overlay] | Overlay = (),
    effort: Effort = "normal",
    gap: float = 1e-4,
    time_limit: float | None = None,
    units: str | None = None,
    step: str | float | timedelta | None = None,
    modes_from: Result | Literal["base"] | None = None,
    start_from: Result | Literal["base"] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    format: Format = "csv",
    restart: bool = False,
    progress: ProgressCallback | None = None,
) -> Study:
    """Clear many scenarios, by default those of the case's `scenarios` table.

    Called again with the same folder, it clears only what is left. `effort`, `gap`,
    `time_limit`, `units` and `step` are those of `gaslmp.clear`, for each scenario.

    Args:
        case: From `gaslmp.read` or `Case.from_frames`.
        out: A new or empty folder, or that of this study.
        nominations: A folder or zip of GasLib `.scn` files, each a scenario.
        outages: Switch off each pipe, compressor, line and generator in turn.
        keep_bypass: In those outages, a station loses its machines and keeps its bypass.
        sweep: A table, an id, a column and its values, such as
            `("compressors", "c1", "power_max [hp]", [3000, 4000])`. A list of them tries every
            combination. A value such as `"+10%"` scales what the case states.
        overlays: Laid on the case; with `nominations`, after each nomination, as prices must be.
        modes_from: Hold this result's modes in every scenario. `"base"` first clears the case as
            it stands, and takes that result.
        start_from: Likewise, but each scenario only begins with those modes.
        workers: How many local processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers then do the clearing.
        format: `csv` or `parquet`, for every table but the summary.
        restart: Discard the study that is in `out`.
        progress: Called with how many scenarios are done, and how many there are.

    Returns:
        The folder's tables. A scenario without prices is a row of its summary, not an error.

    Raises:
        CaseError: No scenario can be cleared as stated, or the folder holds something else.
    """
    _check_arguments(case, out, workers, scheduler, format)
    _check_kind(nominations is not None, outages, sweep is not None, keep_bypass)
    options = Options(effort, float(gap), None if time_limit is None else float(time_limit))
    job = _job(case, overlays, nominations is not None, options, step)
    job = _configured(job, modes_from, start_from)
    plan = make_plan(job, _scenarios(job, nominations, outages, keep_bypass, sweep), units)
    folder, inputs = Path(out), plan.fingerprint()
    claim(folder, restart, format)
    with open_store(folder, restart) as store:
        done = store.resume(inputs)
        withdraw(folder, format)
        _clear_rest(plan, store, done, lambda: _pool(plan.job, workers, scheduler), progress)
        publish(folder, plan, store, format)
    return Study(folder)


def _check_arguments(
    case: Case, out: PathLike, workers: int | None, scheduler: str | None, format: str
) -> None:
    if not isinstance(case, Case):
        raise TypeError("A study needs a Case. Get one from gaslmp.read(path).")
    if format not in get_args(Format):
        raise ValueError(f"format must be csv or parquet, not {format!r}.")
    if workers is not None and not (isinstance(workers, int) and workers >= 1):
        raise ValueError(f"workers must be a whole number from 1 up, not {workers!r}.")
    if not os.fspath(out):
        raise CaseError(Problem("The path to write to is empty.", "Name a folder for the study."))
    if scheduler is not None and workers is not None:
        remedy = "Give workers or a scheduler, and not both."
        raise CaseError(Problem("A cluster has its own workers.", remedy))
    if scheduler is not None:
        extras.require("dask")
    if format == "parquet":
        extras.require("parquet")


def _check_kind(has_nominations: bool, outages: object, has_sweep: bool, keep_bypass: bool) -> None:
    if not isinstance(outages, int | np.integer | np.bool_):
        raise TypeError(
            f"outages must be True or False, not {outages!r}. True tries every outage. To try only "
            "some, list them in the case's table scenarios, each with in_service = no."
        )
    if sum([has_nominations, bool(outages), has_sweep]) > 1:
        remedy = "Choose one of nominations, outages and sweep."
        raise CaseError(Problem("A study has one kind of scenario.", remedy))
    if keep_bypass and not outages:
        raise CaseError(Problem("Only an outage can keep a bypass.", "Choose outages too."))


def _job(
    case: Case,
    overlays: Iterable[Overlay] | Overlay,
    lay_last: bool,
    options: Options,
    step: str | float | timedelta | None,
) -> Job:
    laid, parts = case, []
    for overlay in [overlays] if isinstance(overlays, str | os.PathLike | Case) else overlays:
        parts.append(overlay if isinstance(overlay, Case) else read_one(overlay, laid))
        laid = laid.overlay(parts[-1].validated() if lay_last else parts[-1])
    seconds = None if step is None else parse_step(step)
    if lay_last:
        return Job(case.validated(), tuple(parts), options, seconds)
    return Job(laid.validated(), (), options, seconds)


def _configured(
    job: Job,
    modes_from: Result | Literal["base"] | None,
    start_from: Result | Literal["base"] | None,
) -> Job:
    def result(source: Result | Literal["base"] | None) -> Result | None:
        if source != "base":
            return source
        if job.overlays:
            remedy = "Clear one of the nominations, and give its result."
            raise CaseError(
                Problem("A study of nominations has no base to take modes from.", remedy)
            )
        effort, gap, limit = job.options.effort, job.options.gap, job.options.time_limit
        return clear(job.case, effort=effort, gap=gap, time_limit=limit, step=job.step)

    return replace(job, case=configurer(result(modes_from), result(start_from), job.step)(job.case))


def _scenarios(
    job: Job,
    nominations: PathLike | None,
    outages: bool,
    keep_bypass: bool,
    sweep: scenarios.Sweep | Sequence[scenarios.Sweep] | None,
) -> scenarios.Scenarios:
    if nominations is not None:
        return scenarios.nominated(nominations)
    if sweep is not None:
        return scenarios.swept(job.case, sweep)
    if outages:
        return scenarios.outages(job.case, job.step, keep_bypass)
    return scenarios.from_table(job.case)


def _pool(job: Job, workers: int | None, scheduler: str | None) -> Pool:
    if scheduler is None:
        return Processes(job, workers or usable_cores())
    from gaslmp.studies.cluster import Cluster

    return Cluster(job, scheduler)


def _clear_rest(
    plan: StudyPlan,
    store: Store,
    done: set[int],
    start: Callable[[], Pool],
    progress: ProgressCallback | None,
) -> None:
    total, report = len(plan.scenarios.names), progress or (lambda done, total: None)
    report(len(done), total)
    if len(done) == total:
        return
    with closing(start()) as pool:
        for answers in answered(pool, plan.batches(done)):
            store.save({place: answers[place] for place in answers.keys() - done})
            done.update(answers)
            for place in (place for place in answers if answers[place].traceback):
                _LOG.info("scenario %r:\n%s", plan.scenarios.names[place], answers[place].traceback)
            report(len(done), total)
