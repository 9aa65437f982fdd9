"""What `gaslmp.roll` returns."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from gaslmp.api.result import Result
from gaslmp.elements import ElementTables
from gaslmp.result import layout
from gaslmp.rolling.folder import write
from gaslmp.rolling.schedule import Run, Schedule
from gaslmp.tables.frame_attribute import FrameAttribute

if TYPE_CHECKING:
    import pandas as pd


class Rolled(ElementTables):
    """A day that was cleared in several runs. Get one from `gaslmp.roll`.

    Its tables are those of a Result, for the committed steps. Their column `run` is an index
    into `runs`.
    """

    __slots__ = ("_schedule",)
    _columns = layout.TABLES

    limits = FrameAttribute("Each limit that binds, with its shadow price and its rent.")

    def __init__(self, runs: Sequence[Run]) -> None:
        self._schedule = Schedule(runs)

    @property
    def runs(self) -> tuple[Result, ...]:
        """Each run's audited result, from its first step to the end of the horizon."""
        return tuple(run.result for run in self._schedule.runs)

    @property
    def status(self) -> str:
        """`optimal` if every run is, else `local_optimum`; or that of the run that stopped it."""
        statuses = [result.status for result in self.runs]
        if statuses[-1] == "optimal" and "local_optimum" in statuses:
            return "local_optimum"
        return statuses[-1]

    @property
    def welfare(self) -> float | None:
        """The committed steps' welfare, in the case's currency. None if a run did not clear."""
        runs = self._schedule.runs
        if not runs[-1].steps:
            return None
        return self._schedule.measures.publish_one(sum(run.welfare for run in runs), "money")

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Save the joined tables as CSV files, and each run as JSON, which `gaslmp.load` reads."""
        write(self._schedule, Path(folder))

    def _frame(self, table: str) -> pd.DataFrame:
        from gaslmp.result.frames import to_frame

        return to_frame(table, self._schedule.table(table), self._schedule.starts)

    def __repr__(self) -> str:
        runs, money = len(self.runs), self._schedule.measures.name("money")
        if self.welfare is None:
            return f"<Rolled {self.status}: stopped at run {runs - 1}>"
        return f"<Rolled {self.status}: runs={runs}, welfare {self.welfare:,.2f} {money}>"


def schedule_of(rolled: Rolled) -> Schedule:
    return rolled._schedule
