"""The charts that a report can have. A listing beside each one gives its figures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from gaslmp.report.commodities import Commodity
from gaslmp.report.words import Digits
from gaslmp.tables.resolved import Floats, Indices

MOST_CURVES, MOST_BARS = 6, 20


class Curve(NamedTuple):
    name: str
    x: Floats
    """For treads and bands these are the edges, so there is one more of them than of `y`."""
    y: Floats
    shape: Literal["line", "dots", "dashed", "treads", "band"] = "line"
    colour: int = 0
    """Its place in `colours.SERIES`."""
    low: Floats | None = None
    """The lower side of a band."""


class LineChart(NamedTuple):
    key: str
    title: str
    across: str
    """The title of the axis. With none, `x` is in hours and the report's steps label it."""
    quantity: str
    unit: str
    digits: Digits
    frames: Sequence[Sequence[Curve]]
    """One set of curves, or one for each step."""
    note: str = ""
    is_from_zero: bool = False
    follows: Commodity | None = None
    """On a page, the last curve is the price of that network's chosen place."""


class BarChart(NamedTuple):
    """A row for each name, ranked. The first `MOST_BARS` are drawn."""

    key: str
    title: str
    names: Sequence[str]
    quantity: str
    unit: str
    digits: Digits
    values: Mapping[str, Floats]
    """By title: one for bars, or five that rise, for a box with whiskers."""
    blanks: Sequence[str] = ()
    """For each row, what is written if it has no value."""

    @property
    def note(self) -> str:
        return f"The first {MOST_BARS} of {len(self.names):,}." * (len(self.names) > MOST_BARS)


class HeatMap(NamedTuple):
    """The prices of the report's map, by place and step."""

    key: str
    title: str
    network: Commodity
    rows: Indices
    """The places that it shows, numbered as the case lists them."""
    note: str


Chart = LineChart | BarChart | HeatMap
