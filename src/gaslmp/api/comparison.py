"""What `gaslmp.compare` returns."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from pathlib import Path

from gaslmp.api.answer import PublicAnswer
from gaslmp.api.market import Market
from gaslmp.api.result import Result, result_of, tables_of
from gaslmp.api.saved_answers import DerivedAnswer, Total
from gaslmp.api.verification import load
from gaslmp.formats import PathLike
from gaslmp.report import of_comparison
from gaslmp.report.contents import Report, Sheets
from gaslmp.report.targets import OutputKind, as_declared, lists_items
from gaslmp.result import comparison
from gaslmp.result.configuration import with_configuration
from gaslmp.result.result_tables import ResultTable, ResultTables
from gaslmp.support.errors import CaseError
from gaslmp.tables.frame_attribute import FrameAttribute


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
    held = _with_modes_of_a(found)
    results = {"a": found.a, "b": found.b} | ({"held": held} if held else {})
    return Comparison(SavedComparison(results, {"names": _names(a, b)}))


def _names(a: Result | PathLike, b: Result | PathLike) -> list[str]:
    """Files by as little of their paths as tells them apart, and results by their cases' names."""
    paths = [Path(each).absolute().parts for each in (a, b) if not isinstance(each, Result)]
    depth = 1
    while len(paths) == 2 and paths[0] != paths[1] and paths[0][-depth:] == paths[1][-depth:]:
        depth += 1
    return [
        f"the {nth} result" + f", of {each.case.name}" * bool(each.case.name)
        if isinstance(each, Result)
        else "/".join(Path(each).absolute().parts[-depth:])
        for nth, each in (("first", a), ("second", b))
    ]


def _with_modes_of_a(found: comparison.Differences) -> ResultTables | None:
    a, b = found.a, found.b
    if not found.has_prices or not len(found.tables["modes"]):
        return None
    try:
        case = with_configuration(b.case, a, True, b.step)
    except CaseError:  # The two are different networks, or choose their modes at other times.
        return None
    resolved = replace(case.resolve(b.step), mesh=b.resolved.mesh)
    held = tables_of(Market(case, step=b.step)._clear(case, resolved), has_causes=False)
    return replace(held, measures=b.measures) if held.has_prices else None


class SavedComparison(DerivedAnswer):
    """The kind `comparison`. Its totals' table and its keys are those that were released."""

    files = OutputKind(
        "comparison",
        ("", ".json", ".html", ".xlsx"),
        {
            "changes": lists_items("status_a"),
            **{k: as_declared(v) for k, v in comparison.TABLES.items()},
        },
        frozenset({"status_a", "status_b", "welfare_change", "units", "nodes", "participants"}),
        of_comparison.SUBJECT,
    )

    @cached_property
    def differences(self) -> comparison.Differences:
        found = comparison.differences(self.results["a"], self.results["b"])
        is_in_same_modes = found.has_prices and not len(found.tables["modes"])
        held = found.b if is_in_same_modes else self.results.get("held")
        return replace(found, held=held)

    def totals(self) -> dict[str, Total]:
        found, money = self.differences, self.results["a"].measures.name("money")
        statuses = {f"status_{each}": Total(self.results[each].outcome.status) for each in "ab"}
        return statuses | {name: Total(value, money) for name, value in found.totals.items()}

    def tables(self) -> dict[str, ResultTable]:
        return self.differences.tables

    def sheets(self) -> Sheets:
        tables = dict(super().sheets())
        header, _, *totals = tables.pop("summary")
        return {"changes": [header, *totals], **tables}

    def report(self) -> Report:
        return of_comparison.report(self.differences, self.asked["names"])


class Comparison(PublicAnswer):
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

    def __init__(self, answer: SavedComparison) -> None:
        super().__init__(answer)
        self._differences = answer.differences

    @property
    def a(self) -> Result:
        """The first result."""
        return result_of(self._differences.a)

    @property
    def b(self) -> Result:
        """The second result, in the units of the first."""
        return result_of(self._differences.b)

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

    def __repr__(self) -> str:
        if self.welfare_change is None:
            return f"<Comparison: {self.a.status} to {self.b.status}>"
        money = self._differences.a.measures.name("money")
        return f"<Comparison: welfare {self.welfare_change:+,.2f} {money}>"
