"""What `gaslmp.compare` returns."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gaslmp.api.market import Market
from gaslmp.api.result import Result, result_of, tables_of
from gaslmp.api.verification import load
from gaslmp.formats import PathLike
from gaslmp.report.comparison import files
from gaslmp.result import comparison
from gaslmp.result.configuration import with_configuration
from gaslmp.result.result_tables import ResultTables
from gaslmp.support.errors import CaseError
from gaslmp.support.json_text import to_json
from gaslmp.tables.frame_attribute import FrameAttribute

if TYPE_CHECKING:
    import pandas as pd


def compare(a: Result | PathLike, b: Result | PathLike) -> Comparison:
    """What changed from result `a` to result `b`. Either may be the path of a saved one.

    Elements are matched by id, and steps by their order. Figures are in the units of `a`. If
    their modes differ, `b`'s case is cleared with `a`'s modes, to tell what the inputs did from
    what the change of modes did.

    Raises:
        CaseError: The two have different currencies or steps.
    """
    first, second = (
        tables_of(each if isinstance(each, Result) else load(each), has_causes=False)
        for each in (a, b)
    )
    found = comparison.differences(first, second)
    return Comparison(replace(found, held=_with_modes_of_a(found)))


def _with_modes_of_a(found: comparison.Differences) -> ResultTables | None:
    a, b = found.a, found.b
    if not found.has_prices or not len(found.tables["modes"]):
        return b if found.has_prices else None
    try:
        case = with_configuration(b.case, a, True, b.step)
    except CaseError:  # The two are different networks, or choose their modes at other times.
        return None
    resolved = replace(case.resolve(b.step), mesh=b.resolved.mesh)
    held = tables_of(Market(case, step=b.step)._clear(case, resolved), has_causes=False)
    return replace(held, measures=b.measures) if held.has_prices else None


class Comparison:
    """Two results side by side. Each change is B less A. Get one from `gaslmp.compare`.

    If either has no prices, the totals are None and the tables are empty.
    """

    __slots__ = ("_differences",)
    _columns = comparison.TABLES

    nodes = FrameAttribute("Each node's price and pressure.")
    buses = FrameAttribute("Each bus's price.")
    participants = FrameAttribute("Each participant's surplus, and the gas that it trades.")
    flows = FrameAttribute("The flow through each arc and each line.")
    modes = FrameAttribute("The elements whose mode differs.")
    limits = FrameAttribute("The limits that bind in either result.")

    def __init__(self, differences: comparison.Differences) -> None:
        self._differences = differences

    @property
    def a(self) -> Result:
        """The first result."""
        return result_of(self._differences.a)

    @property
    def b(self) -> Result:
        """The second result, in the units of the first."""
        return result_of(self._differences.b)

    @property
    def units(self) -> Mapping[str, str]:
        """The unit of each dimension."""
        return {**self._differences.b.units, **self._differences.a.units}

    @property
    def welfare_change(self) -> float | None:
        """B's welfare less A's. It is the sum of `surplus_change` and `balance_change`."""
        return self._differences.totals["welfare_change"]

    @property
    def welfare_change_range(self) -> tuple[float | None, float | None]:
        """The least and the most that the best welfare can have changed, given both gaps."""
        totals = self._differences.totals
        return totals["welfare_change_low"], totals["welfare_change_high"]

    @property
    def welfare_change_held(self) -> float | None:
        """What B's inputs did to welfare with A's modes held. None if that gave no dispatch."""
        return self._differences.totals["welfare_change_held"]

    @property
    def welfare_change_modes(self) -> float | None:
        """The rest of `welfare_change`: what the change of modes did."""
        return self._differences.totals["welfare_change_modes"]

    @property
    def surplus_change(self) -> float | None:
        """The change in all participants' surplus together, in money."""
        return self._differences.totals["surplus_change"]

    @property
    def balance_change(self) -> float | None:
        """The change in the administrator's and the grid operator's balances together, in money."""
        return self._differences.totals["balance_change"]

    def to_dict(self) -> dict[str, Any]:
        """The totals and the tables, holding only what JSON can."""
        return files.to_document(self._differences)

    def to_json(self) -> str:
        """`to_dict` as strict JSON text."""
        return to_json(self.to_dict())

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save as `.html`, `.xlsx` or `.json`, or with no suffix, as a folder of CSV tables."""
        files.writer_for(path)(self._differences, Path(path))

    def _frame(self, table: str) -> pd.DataFrame:
        from gaslmp.result.frames import to_frame

        starts = self._differences.a.resolved.horizon.starts
        return to_frame(table, self._differences.tables[table], starts)

    def __repr__(self) -> str:
        if self.welfare_change is None:
            return f"<Comparison: {self.a.status} to {self.b.status}>"
        money = self._differences.a.measures.name("money")
        return f"<Comparison: welfare {self.welfare_change:+,.2f} {money}>"


def differences_of(found: Comparison) -> comparison.Differences:
    return found._differences
