"""The runs of a rolled day, and the steps that they committed, joined."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from itertools import pairwise

import numpy as np

from gaslmp.api.result import Result, tables_of
from gaslmp.elements import ELEMENTS
from gaslmp.result.outcome import Columns
from gaslmp.result.result_tables import ResultTable, ResultTables
from gaslmp.result.tabulation import sales_by_table

JOINED = (*ELEMENTS, "hubs", "limits")


@dataclass(frozen=True)
class Run:
    result: Result
    first: int
    """The step of the whole horizon at which it starts."""
    steps: int
    """How many it commits."""

    @property
    def results(self) -> ResultTables:
        return tables_of(self.result)

    @property
    def welfare(self) -> float:
        """Of the committed steps."""
        case, outcome = self.results.resolved, self.results.outcome
        sales = sales_by_table(case, outcome).values()
        worth = (
            each.surplus - each.mass * each.price - each.energy * each.power_price for each in sales
        )
        traded = sum(each[: self.steps].sum() for each in worth)
        return float(traded - sum(outcome.step_costs[: self.steps]))


class Schedule:
    """The package's own view of the committed steps, in the units of the first run."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self.runs = tuple(runs)
        self.measures = runs[0].results.measures

    @cached_property
    def starts(self) -> list[datetime]:
        return [t for run in self.runs for t in run.results.resolved.horizon.starts[: run.steps]]

    def start_of(self, run: Run) -> datetime:
        return self.runs[0].results.resolved.horizon.starts[run.first]

    def table(self, name: str) -> ResultTable:
        parts = [self._committed(number, name) for number in range(len(self.runs))]
        parts = [part for part in parts if len(part)] or parts[:1]
        columns = {key: np.concatenate([part[key] for part in parts]) for key in parts[0].columns}
        if name == "pipes":
            _keep_trapped_gas(columns)
        return ResultTable(columns, parts[0].units, np.concatenate([part.step for part in parts]))

    def _committed(self, number: int, name: str) -> ResultTable:
        run = self.runs[number]
        table = replace(run.results, measures=self.measures).table(name)
        table = table.take(table.step < run.steps)
        columns = {**table.columns, "run": np.full(len(table), number)}
        return ResultTable(columns, table.units, table.step + run.first)


def _keep_trapped_gas(pipes: Columns) -> None:
    """A run leaves out a pipe that is shut in all its steps, but the gas is still there."""
    absent = np.isnan(pipes["pressure_from"])
    for id in set(pipes["id"][absent]):
        for before, row in pairwise(np.flatnonzero(pipes["id"] == id)):
            if absent[row]:
                pipes["linepack"][row] = pipes["linepack"][before]
