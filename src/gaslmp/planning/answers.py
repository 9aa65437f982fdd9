"""What the answers to a planner's questions share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.api.answer import PublicAnswer
from gaslmp.result.measures import rounded
from gaslmp.result.result_tables import ResultTable
from gaslmp.tables.column import FLAG, TEXT, ResultColumn

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_KINDS: Mapping[str, type] = {TEXT: object, FLAG: bool}
_WORST_FIRST = ("failed", "infeasible", "local_optimum", "optimal")

LIMIT = (
    ResultColumn("table", TEXT, "The table of the element whose limit binds"),
    ResultColumn("id", TEXT, "That element"),
    ResultColumn("limit", TEXT, "The column that sets the limit"),
)


class PlanningAnswer(PublicAnswer):
    __slots__ = ()

    @property
    def status(self) -> str:
        """`optimal`, `local_optimum`, `infeasible` (proven) or `failed`."""
        return str(self._total("status"))

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader must know before relying on the figures."""
        return tuple(self._answer.report().cautions)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Its charts as a Matplotlib figure, or on given axes the first of them."""
        from gaslmp.report.forms.figure import draw

        return draw(self._answer.report(), ax)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {''.join(self._answer.report().verdict[:2])}>"


def worst_status(statuses: Iterable[str]) -> str:
    return min(statuses, key=_WORST_FIRST.index, default="optimal")


def table_of(
    columns: Sequence[ResultColumn], rows: Iterable[Mapping[str, Any]], units: Mapping[str, str]
) -> ResultTable:
    """A cell that a row lacks is null. `units` has the unit of each dimension."""
    rows, cells = list(rows), {}
    for column in columns:
        kind, stated = _KINDS.get(column.holds, float), [row.get(column.name) for row in rows]
        values: NDArray[Any] = np.array(
            [cell or "" for cell in stated] if kind is object else stated, kind
        )
        cells[column.name] = rounded(values) if kind is float else values
    named = {each.name: units[each.holds] for each in columns if each.holds in units}
    return ResultTable(cells, named, np.array([row.get("step", 0) for row in rows], np.intp))
