"""Whether the pipes can deliver a result's schedule, as checks of an audit and in words."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gaslmp.audit.replay import TOLERANCE, Replay, replay
from gaslmp.audit.replay.breaches import Breach
from gaslmp.report import words
from gaslmp.result import layout
from gaslmp.result.audit_report import Audit, Check
from gaslmp.result.result_tables import ResultTables
from gaslmp.support.errors import CaseError, Problem

_CHECK = "replay"


def replayed(results: ResultTables, fresh: Audit) -> tuple[Audit, list[str]]:
    """The audit with a failed check for each limit that a replay passes, and what to say of it."""
    if not (results.intraday and len(results.resolved["pipes"])):
        message = "Only an intraday market that has pipes can be replayed."
        raise CaseError(Problem(message, "Verify this result without a replay."))
    if not (fresh.passed and results.has_prices):
        return fresh, []
    found = replay(results.resolved, results.outcome)
    checks = [
        Check(_CHECK, each.share, TOLERANCE, _where(results, each))
        for each in found.failures or found.breaches[:1]
    ]
    checks = checks or [Check(_CHECK, 0.0, TOLERANCE, "")]
    return replace(fresh, checks=(*fresh.checks, *checks)), list(_said(results, found))


def _where(results: ResultTables, breach: Breach) -> str:
    dimension, measures = layout.limit_dimension(breach.table, breach.limit), results.measures
    reached, value = (
        words.figure(
            float(f"{measures.publish_one(each, dimension):.4g}"), measures.name(dimension)
        )
        for each in (breach.reached, breach.value)
    )
    time = breach.time.isoformat(sep=" ", timespec="minutes")
    return f"{time}: {reached}, against {words.limit_of(*breach[:3])}, {value}"


def _said(results: ResultTables, found: Replay) -> Iterator[str]:
    over = f"by over {words.percent(TOLERANCE)}"
    if found.failures:
        limits = words.counted(len(found.failures), "limit")
        yield f"The pipes cannot deliver this schedule: the replay passes {limits} {over}."
        if results.resolved.mesh is None:
            yield "Clear it with --accuracy 0.01 for a schedule in finer physics."
    else:
        yield f"The pipes can deliver this schedule: the replay passes no limit {over}."
    if found.hydrogen is not None:
        cleared = results.outcome.tables["nodes"]["hydrogen"]
        apart = float(np.nanmax(np.abs(found.hydrogen - cleared), initial=0.0))
        yield f"Its shares of hydrogen are within {apart:.2g} of those cleared."
    worst = float(np.nanmax(np.abs(found.pressure_errors), initial=0.0))
    yield f"At the steps' ends, its pressures are within {words.percent(worst)} of those cleared."
