"""A study's tables from its answers, piece by piece, so that none is ever whole in memory."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from math import inf
from typing import Any

import numpy as np

from gaslmp.result.measures import rounded
from gaslmp.studies.job import Answer
from gaslmp.studies.layout import KEPT, NODE_FIGURES, columns
from gaslmp.studies.plan import StudyPlan
from gaslmp.studies.spread import spread

Piece = Mapping[str, Any]
"""Some rows of a table, as a sequence for each column."""
Answers = Iterable[Answer]
"""In the study's order. They can be gone through many times."""
Row = Mapping[str, Any]

_ROWS_A_PIECE = 1_000


def pieces(table: str, plan: StudyPlan, answers: Answers) -> Iterator[Piece]:
    if table == "prices":
        yield from _prices(plan, answers)
        return
    if table in KEPT:
        for name, answer in _named(plan, answers):
            own = answer.columns(table)
            if count := len(next(iter(own.values()), ())):
                yield {"scenario": [name] * count, **own}
        return
    rows = iter(_ROWS[table](plan, answers))
    while some := list(islice(rows, _ROWS_A_PIECE)):
        yield {column: [row.get(column) for row in some] for column in columns(table)}


def _named(plan: StudyPlan, answers: Answers) -> Iterator[tuple[str, Answer]]:
    return zip(plan.scenarios.names, answers, strict=True)


def _prices(plan: StudyPlan, answers: Answers) -> Iterator[Piece]:
    for name, answer in _named(plan, answers):
        if rows := answer.nodes.shape[1]:
            yield {
                "scenario": [name] * rows,
                "time": [time for time in answer.times for _ in plan.nodes],
                "node": list(plan.nodes) * (rows // len(plan.nodes)),
                **dict(zip(NODE_FIGURES, answer.nodes, strict=True)),
            }


def _summary(plan: StudyPlan, answers: Answers) -> Iterator[Row]:
    units = {"money_unit": plan.units["money"], "price_unit": plan.units["price"]}
    return ({"scenario": name, **units, **one.summary} for name, one in _named(plan, answers))


def _limits(plan: StudyPlan, answers: Answers) -> Iterator[Row]:
    return ({"scenario": name, **row} for name, one in _named(plan, answers) for row in one.limits)


def _diagnosis(plan: StudyPlan, answers: Answers) -> Iterator[Row]:
    for name, answer in _named(plan, answers):
        yield from ({"scenario": name, **row} for row in answer.diagnosis)


def _sweep(plan: StudyPlan, answers: Answers) -> Iterator[Row]:
    for name in plan.scenarios.names if plan.scenarios.kind == "sweep" else ():
        yield from ({"scenario": name, **row} for row in plan.scenarios.get(name).swept())


@dataclass
class _Tally:
    """One limit's rent and shadow price, over the scenarios in which it binds."""

    scenarios: int = 0
    total: Any = 0.0
    most: Any = -inf

    def add(self, worth: Any) -> None:
        self.scenarios += 1
        self.total, self.most = self.total + worth, np.maximum(self.most, worth)


_LIMIT_KEY = ("table", "id", "limit", "side", "unit")


def _binding(plan: StudyPlan, answers: Answers) -> list[Row]:
    tallies: dict[tuple[str, ...], _Tally] = defaultdict(_Tally)
    cleared = 0
    for answer in answers:
        cleared += answer.summary.get("welfare") is not None
        for key, worth in _over_steps(answer.limits).items():
            tallies[key].add(worth)
    rows = [_tallied(key, tally, cleared) for key, tally in sorted(tallies.items())]
    return sorted(rows, key=lambda row: (-abs(row["rent_mean"]), -row["scenarios"]))


def _over_steps(limits: Iterable[Row]) -> dict[tuple[str, ...], Any]:
    sums: dict[tuple[str, ...], Any] = defaultdict(float)
    for row in limits:
        sums[tuple(row[name] for name in _LIMIT_KEY)] += np.array(
            [row["rent"], row["shadow_price"]]
        )
    return sums


def _tallied(key: tuple[str, ...], tally: _Tally, cleared: int) -> Row:
    means, most = rounded(tally.total / cleared).tolist(), rounded(tally.most).tolist()
    return {
        **dict(zip(_LIMIT_KEY, key, strict=True)),
        "scenarios": tally.scenarios,
        "share": tally.scenarios / cleared,
        "rent_mean": means[0],
        "rent_max": most[0],
        "shadow_price_mean": means[1],
        "shadow_price_max": most[1],
    }


_ROWS: Mapping[str, Callable[[StudyPlan, Answers], Iterable[Row]]] = {
    "summary": _summary,
    "spread": spread,
    "limits": _limits,
    "binding": _binding,
    "diagnosis": _diagnosis,
    "sweep": _sweep,
}
