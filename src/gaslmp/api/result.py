"""What `gaslmp.clear` returns."""

from __future__ import annotations

import os
from collections.abc import Mapping
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gaslmp.api.deferred import Explain, explained, with_causes
from gaslmp.case import Case
from gaslmp.case.reading.arguments import parse_step
from gaslmp.elements import ElementTables
from gaslmp.result import layout
from gaslmp.result.audit_report import Audit
from gaslmp.result.document import to_document
from gaslmp.result.measures import Measures
from gaslmp.result.outcome import Outcome
from gaslmp.result.remedied_case import remedied_case
from gaslmp.result.result_tables import ResultTables, without_unaudited_prices
from gaslmp.result.settlement import Settlement
from gaslmp.support.errors import CaseError, Problem, memory_explained
from gaslmp.support.json_text import in_lists, to_json
from gaslmp.tables.frame_attribute import FrameAttribute
from gaslmp.tables.resolved import Gas, Resolved

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_OF_THE_DISPATCH = frozenset(
    {"orders", "storages", "generators", "loads", "compressors", "valves", "regulators", "limits"}
)
"""Tables that are whole, and audited, as soon as a market is cleared."""


class Result(ElementTables):
    """A cleared market. It is immutable, and holds prices only if they passed the audit.

    Figures are in `units`. Money is per day in a steady market, and over the horizon in an
    intraday one. Each table is a new DataFrame, with its units in `attrs["units"]`. Get one from
    `gaslmp.clear` or `gaslmp.load`.

    The prices' components, ranges and causes and the settlement are worked out and audited when
    first asked for. If one of them should fail that audit, the result is `failed` from then on.
    """

    __slots__ = ("_explain", "_known")
    _columns = layout.TABLES

    participants = FrameAttribute("What each participant buys, sells and gains over the horizon.")
    hubs = FrameAttribute("Each hub's price and its components.")
    mixtures = FrameAttribute("With several gases: each one's share and price at each node.")
    origins = FrameAttribute("The offers and storages that each node's gas came from.")
    limits = FrameAttribute("Each limit that binds, with its shadow price and its rent.")
    causes = FrameAttribute("Each node's price components, split among limits and running costs.")
    bus_causes = FrameAttribute("Each bus's congestion, split among the lines that cause it.")
    substeps = FrameAttribute("With `substep` or `accuracy`: the pressures and flows in each one.")
    falling_prices = FrameAttribute("Pipes that carry gas towards a lower price, and why.")
    segments = FrameAttribute("Intraday: the pressure, price and flow at points along each pipe.")
    diagnosis = FrameAttribute("Without a dispatch: the limits in conflict, and their remedy.")
    mode_changes = FrameAttribute("Each change from the modes that it started from, and its gain.")
    contingencies = FrameAttribute("Each contingency's rent, or how long linepack lasts after it.")
    redispatch = FrameAttribute("How each trader would move after each contingency.")
    other_dispatches = FrameAttribute("The other dispatches that each node's spread covers.")

    def __init__(
        self,
        case: Case,
        resolved: Resolved,
        outcome: Outcome,
        audit: Audit,
        units: str | None = None,
        step: str | float | timedelta | None = None,
    ) -> None:
        outcome = without_unaudited_prices(outcome, audit)
        measures = Measures(case.units.switched(units), resolved.horizon.intraday)
        seconds = None if step is None else parse_step(step)
        warnings = case.warnings_at(step)
        self._known = ResultTables(case, resolved, outcome, audit, measures, seconds, warnings)
        self._explain: Explain | None = None

    @property
    def _explained(self) -> ResultTables:
        if (explain := self._explain) is not None:
            self._known, self._explain = explained(self._known, explain), None
        return self._known

    @property
    def _whole(self) -> ResultTables:
        self._known = with_causes(self._explained)
        return self._known

    def __reduce__(self) -> tuple[Any, ...]:
        return result_of, (self._explained,)

    @property
    def format_version(self) -> int:
        """The format in which it is saved: that of the file it came from, or else the newest."""
        return self._known.resolved.format_version

    @property
    def status(self) -> str:
        """`optimal`, `local_optimum`, `infeasible` (proven) or `failed`."""
        return self._known.outcome.status

    @property
    def welfare(self) -> float | None:
        """What buyers gain less what sellers and transport cost, in money. None without prices."""
        return self._known.total("welfare")

    @property
    def bound(self) -> float | None:
        """No feasible dispatch has more welfare than this, in money. None if no bound is known."""
        return self._known.total("bound")

    @property
    def gap(self) -> float | None:
        """`gap_value` as a share of the value of the gas and power that are traded."""
        return self._known.total("gap")

    @property
    def gap_value(self) -> float | None:
        """The bound less the welfare, in money. None if no bound is known."""
        return self._known.total("gap_value")

    @property
    def bound_held(self) -> float | None:
        """As `bound`, for the market in which every station and valve keeps its published mode."""
        return self._known.total("bound_held")

    @property
    def gap_held(self) -> float | None:
        """As `gap`, for the market with those modes held. The prices are that market's."""
        return self._known.total("gap_held")

    @property
    def step_error(self) -> float | None:
        """The greatest `price_error`, as a share of its price or of the median price if greater.

        None in a steady market, and where it was not measured, as at `fast` effort.
        """
        return self._known.total("step_error")

    @property
    def security_cost(self) -> float | None:
        """The welfare that is given up to survive the case's contingencies. None without any."""
        return self._known.total("security_cost")

    @property
    def prices(self) -> pd.Series[float]:
        """`nodes["price"]`, but sooner, since no component or range is worked out for it."""
        from gaslmp.result.frames import to_frame

        table, starts = self._known.prices(), self._known.resolved.horizon.starts
        return to_frame("nodes", table, starts)["price"]

    @property
    def settlement(self) -> Settlement | None:
        """The administrator's accounts, in `units`. None without prices."""
        return self._explained.settlement

    @property
    def audit(self) -> Audit:
        """The independent checks of the physics, the KKT conditions and the money."""
        return self._whole.audit

    @property
    def case(self) -> Case:
        """The case that was cleared, in the units in which it was stated."""
        return self._known.case

    @property
    def units(self) -> Mapping[str, str]:
        """The unit of each dimension, such as `price`, `flow` and `pressure`."""
        return self._known.units

    @property
    def gas(self) -> Gas:
        """The properties of the gas that the clearing used, in `units`."""
        return self._known.gas

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences about how the clearing went, such as why it failed."""
        return self._known.outcome.notes

    @property
    def policy(self) -> str | None:
        """`small` or `large`: the set of methods that its size chose. None in an older result."""
        return self._known.outcome.policy

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was left out of the case, assumed, or looks odd."""
        return self._known.warnings

    def explain(
        self, node: str | int, time: str | datetime | None = None, *, bus: bool = False
    ) -> str:
        """Why a node's or a bus's price is what it is: at `time`, or by default at its highest.

        If a node and a bus have the same id, `bus=True` chooses the bus.
        """
        from gaslmp.report.of_result.explanation import explain

        return explain(self._explained, str(node), time, bus, with_causes)

    def remedied_case(self) -> Case:
        """The case with every `remedy` of the `diagnosis` applied. It clears, at the same `step`.

        Raises CaseError if the result has no remedy.
        """
        if self._known.table("diagnosis").is_null("remedy"):
            message = f"This result is {self.status}, and has no remedy."
            raise CaseError(Problem(message, "See its diagnosis and its notes."))
        return remedied_case(self._known)

    def plot(
        self, time: str | datetime | None = None, *, ax: Axes | None = None, panel: str = "prices"
    ) -> Figure:
        """Maps of the flows, orders, pressures and prices, as a Matplotlib figure.

        Intraday, they are of the step at `time`; by default, that of the highest price.
        With `ax`, one `panel` is drawn there: `prices`, `pressures`, `orders`, `system`,
        `power_prices`, or intraday `prices_by_time`, `power_prices_by_time`, `flows`, `storage`,
        `linepack` or `power`.
        """
        from gaslmp.report.of_result.figure import draw, draw_panel

        if ax is None:
            return draw(self._whole, time)
        return draw_panel(self._whole, time, ax, panel)

    def to_dict(self) -> dict[str, Any]:
        """The whole result, its case included, holding only what JSON can."""
        document: dict[str, Any] = in_lists(to_document(self._whole))
        return document

    def to_json(self) -> str:
        """`to_dict` as strict JSON text, which `gaslmp.load` reads from a file."""
        return to_json(to_document(self._whole))

    @memory_explained()
    def write(self, path: str | os.PathLike[str]) -> None:
        """Save in the form that the suffix names, or with none, as a folder of CSV tables.

        `gaslmp.load` reads `.json`, and the far smaller `.gaslmp`. `.xlsx` is a workbook, `.html` a
        page with a map, `.geojson` the network with its figures for a GIS, and
        `.png`, `.svg` or `.pdf` the figure of `plot`.
        """
        from gaslmp.report import forms
        from gaslmp.report.of_result import ShownResult

        is_compact = Path(path).suffix.lower() == ".gaslmp"
        forms.write(ShownResult(self._explained if is_compact else self._whole), path)

    def _frame(self, table: str) -> pd.DataFrame:
        from gaslmp.result.frames import to_frame

        results = self._whole if table in layout.TRACED else self._known
        results = results if table in _OF_THE_DISPATCH else self._explained
        return to_frame(table, results.table(table), results.resolved.horizon.starts)

    def _repr_html_(self) -> str:
        from gaslmp.report.forms import notebook
        from gaslmp.report.of_result import ShownResult

        return notebook.html(ShownResult(self._whole).report())

    def __repr__(self) -> str:
        if self.welfare is None:
            return f"<Result {self.status}: no prices>"
        money = self._known.measures.name("money")
        return f"<Result {self.status}: welfare {self.welfare:,.2f} {money}>"


def tables_of(result: Result, has_causes: bool = True) -> ResultTables:
    return result._whole if has_causes else result._explained


def dispatch_of(result: Result) -> ResultTables:
    """As far as it has been worked out: at least the dispatch and the prices."""
    return result._known


def result_of(results: ResultTables, explain: Explain | None = None) -> Result:
    result = Result.__new__(Result)
    result._known, result._explain = results, explain
    return result
