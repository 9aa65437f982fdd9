"""The planner's questions on public networks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import gaslmp
from benchmarks import cases
from benchmarks.measure import NONE, duration, money, percent, table, timed, times
from benchmarks.planning import cases as questions
from gaslmp.clearing.problem.options import Effort

LEAST_COSTS = {
    "case-6-ne": "1,476",
    "A1": "144.45",
    "A2": "1,687.46",
    "A3": "3,206.59",
    "gaslib-40-E-5": "11.92",
    "gaslib-40-E-25": "41.08",
    "gaslib-40-E-100": "551.64",
    "gaslib-40-E-150": "infeasible",
}
"""GasModels.jl's, but for A3, which is SCIP's."""
EXPANSION = cases.GASLIB.parent / "expansion"
_EFFORTS: tuple[Effort, ...] = ("fast", "normal")


def least_costs(quick: bool) -> str:
    rows = []
    for name, known in list(LEAST_COSTS.items())[: 2 if quick else None]:
        case = gaslmp.read(EXPANSION / f"{name}.m")
        seconds, plan = timed(partial(gaslmp.plan, case, least_cost=True))
        figures = (NONE if each is None else f"{each:,.2f}" for each in (plan.cost, plan.bound))
        rows.append([name, known, *figures, f"`{plan.status}`", duration(seconds)])
    return table(["Case", "Published", "Least cost", "Bound", "Status", "Time"], rows)


def against_a_clearing(quick: bool) -> str:
    """Each question's time, and that as a multiple of one plain clearing's at the same effort."""
    case = cases.real("GasLib-135" if quick else "GasLib-582")
    guarded = case.with_outages("compressors")
    bids = case.orders.query("side == 'bid'")["node"].unique()
    nodes = np.random.default_rng(0).choice(bids, 1 if quick else 20, replace=False).tolist()
    asked: dict[str, Callable[..., Any]] = {
        "A plain clearing": partial(gaslmp.clear, case),
        f"Every price by each of {len(case.orders)} orders' `max`": partial(
            gaslmp.sensitivity, case, "orders.*.max"
        ),
        "The ranking of every pipe and station": partial(gaslmp.sensitivity, case),
        f"Firm capacity at {len(nodes)} nodes": partial(gaslmp.capacity, guarded, nodes),
        "A secure clearing": partial(gaslmp.clear, questions.with_redispatch(guarded, 0.02)),
    }
    efforts = _EFFORTS[: 1 if quick else None]
    gaslmp.clear(case, effort="fast")
    runs = [[timed(partial(ask, effort=it)) for it in efforts] for ask in asked.values()]
    rows = [
        [name]
        + [
            f"{duration(seconds)}, {times(seconds / plain)}, `{found.status}`"
            for (seconds, found), (plain, _) in zip(own, runs[0], strict=True)
        ]
        for name, own in zip(asked, runs, strict=True)
    ]
    return table(["Question", *(f"At `{each}` effort" for each in efforts)], rows)


def by_contingencies(quick: bool) -> str:
    """Each is the loss of one of the pipes that carry most, so that many of them bind."""
    case, rows = questions.with_redispatch(cases.real("GasLib-135"), 0.02), []
    every = case.with_outages("pipes").contingencies.set_index("id", drop=False)
    flows = gaslmp.clear(case, effort="fast").pipes["flow"].abs()
    for count in (2,) if quick else (0, 4, 8, 16, 32):
        own = every.loc[flows.nlargest(count).index].reset_index(drop=True)
        guarded = case.overlay(gaslmp.Case.from_frames(contingencies=own)) if count else case
        seconds, result = timed(partial(gaslmp.clear, guarded, effort="fast"))
        binding = int((result.contingencies["rent"] != 0).sum()) if count else 0
        rows.append([str(count), str(binding), f"`{result.status}`", duration(seconds)])
    return table(["Contingencies", "That bind", "Status", "Time"], rows)


def plans(quick: bool) -> str:
    rows, demands = [], (1.0,) if quick else (0.6, 0.85, 1.0, 1.3)
    case = questions.with_projects(cases.real("GasLib-135"), 4 if quick else 20, demands, seed=0)
    for effort in _EFFORTS[: 1 if quick else None]:
        seconds, plan = timed(partial(gaslmp.plan, case, effort=effort))
        built = str(plan.projects["built"].sum())
        figures = money(plan.net_benefit), money(plan.bound), percent(plan.gap)
        rows.append([f"`{effort}`", built, *figures, duration(seconds)])
    return table(["Effort", "Projects built", "Net benefit", "Bound", "Gap", "Time"], rows)


def calibrations(quick: bool) -> str:
    headers = "Seed", "Worst error, in standard errors", "The bad meter is", "Sound meters blamed"
    return table([*headers, "Time"], map(calibration, range(1 if quick else 8)))


def calibration(seed: int) -> list[str]:
    case, bad = questions.with_meters(cases.real("GasLib-135"), 10, 0.2, seed)
    seconds, found = timed(partial(gaslmp.calibrate, case, "pipes.friction", by="group"))
    factors, verdicts = found.factors.set_index("group"), found.meters.set_index("id")["verdict"]
    errors = (factors["factor"] - pd.Series(questions.FRICTION)) / factors["standard_error"]
    blamed = (verdicts.drop(bad) == "suspect").sum()
    figures = f"{errors.abs().max():.1f}", f"`{verdicts[bad]}`", str(blamed)
    return [str(seed), *figures, duration(seconds)]


def tables(quick: bool) -> Iterator[str]:
    for each in (least_costs, against_a_clearing, by_contingencies, plans, calibrations):
        yield each(quick)
