"""What a report's map shows. Arrays run step by step, in the case's order of elements."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import NDArray

from gaslmp.report.colours import Scale
from gaslmp.report.commodities import Commodity
from gaslmp.report.passages import Explanation
from gaslmp.report.words import Digits
from gaslmp.tables.resolved import Flags, Floats, Resolved


class Shading(NamedTuple):
    """A figure by which one network's places may be coloured. Equal titles show together."""

    title: str
    network: Commodity
    values: Floats
    unit: str
    digits: Digits
    scale: Scale
    is_ranged: Flags | None = None
    moves: Flags | None = None
    """Whether the price is another in some other dispatch."""


class Marked(NamedTuple):
    name: str
    elements: Iterable[tuple[int | None, str, str]]
    """Each one's step, or None for all steps, and its table and id."""


@dataclass(frozen=True)
class NetworkMap:
    case: Resolved
    shadings: Sequence[Shading] = ()
    """The first is the price, if the report has charts that follow the map."""
    arcs: Mapping[str, Mapping[str, NDArray[Any]]] = field(default_factory=dict)
    """By table: the column `flow`, and `mode` if there is one."""
    widest: Mapping[Commodity, tuple[str, float, str]] = field(default_factory=dict)
    """What the width of a line stands for, the flow of the widest, and its unit."""
    rings: Marked = Marked("", ())  # noqa: RUF009
    crosses: Marked = Marked("", ())  # noqa: RUF009
    chosen: tuple[str, str] | None = None
    """The table and the id of the place that a page opens at."""
    explain: Callable[[int], Iterable[Explanation]] | None = None
    """Given a step: each node's, and then each bus's. Without it, a panel lists the shadings."""
    also_found: Sequence[Resolved] = ()
    """Other cases whose elements a search finds too, at the places that this one shares."""
