"""MATPOWER's polynomial and piecewise linear costs."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

from gaslmp.formats.builder import CaseBuilder
from gaslmp.formats.matpower.tables import MatpowerFile, MatpowerRow
from gaslmp.support.errors import CaseError, Problem

_PIECEWISE, _POLYNOMIAL = 1, 2
_ROUNDING = 1e-4
"""The share by which a price may fall because the points of a cost are rounded."""


class Cost(NamedTuple):
    """An hour costs fixed + price·q + slope·q²/2, with q in MW, up to the first block."""

    fixed: float = 0.0
    price: float = 0.0
    slope: float = 0.0
    blocks: tuple[tuple[float, float], ...] = ()
    """Each is an output, and the price above it."""


def cost_rows(
    builder: CaseBuilder, tables: MatpowerFile, name: str, count: int
) -> list[MatpowerRow]:
    """One for each of `count` rows, or none. A second set, for reactive power, has no bearing."""
    rows = tables.rows(name)
    if rows and len(rows) not in (count, 2 * count):
        message = f"{name} has {len(rows)} rows, and {name.removesuffix('cost')} has {count}."
        raise CaseError(Problem(message, "Give one for each.", builder.file, rows[0].line))
    if reactive := rows[count:]:
        builder.warn(f"Left out: the second half of {name}, which prices reactive power.")
    for row in reactive:
        row.entry.unread.clear()
    return rows[:count]


def read_cost(builder: CaseBuilder, row: MatpowerRow) -> Cost:
    model, count, figures = row["model"], row["n"], row.terms()
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise row.error("model", f"{model:g} is not a model of cost.", "Use 1 or 2.")
    needed = count * (2 if model == _PIECEWISE else 1)
    if not (count.is_integer() and 0 <= needed <= len(figures)):
        message = f"The row does not have the {count:g} terms that n says."
        raise row.error("n", message, "Correct it.")
    if any(figures[int(needed) :]):
        message = (
            "Left out, as MATPOWER leaves them: the cells past the n terms of a cost (row {})."
        )
        builder.warn_of_one(str(row.line), message, "Look for a cell too many.")
    figures = figures[: int(needed)]
    if model == _PIECEWISE:
        return _piecewise(row, list(zip(figures[::2], figures[1::2], strict=True)))
    *higher, square, linear, fixed = [0.0, 0.0, 0.0, *figures]
    if any(higher) or square < 0:
        message = "The cost is not linear, or quadratic and convex, as a DC market needs."
        raise row.error("cost", message, "Restate it with three terms, or as piecewise linear.")
    return Cost(fixed, linear, 2 * square)


def _piecewise(row: MatpowerRow, points: list[tuple[float, float]]) -> Cost:
    """As in MATPOWER, the first and the last segment go on beyond their points."""
    segments = []
    for (start, cost), (end, next_cost) in pairwise(points):
        if end < start or (end == start and next_cost != cost):
            raise row.error("cost", "The points of the cost do not rise in MW.", "Sort them.")
        if end > start:
            segments.append((start, (next_cost - cost) / (end - start)))
    rising = segments[:1] or [(0.0, 0.0)]
    for above, price in segments[1:]:
        if price < (before := rising[-1][1]) - _ROUNDING * abs(before):
            message = f"The price falls from {before:g} to {price:g} at {above:g} MW."
            remedy = "A DC market needs a convex cost: give points whose price never falls."
            raise row.error("cost", message, remedy)
        rising += [(above, price)] * (price > before)
    start, price = rising[0]
    return Cost((points[0][1] if points else 0.0) - price * start, price, 0.0, tuple(rising[1:]))


def from_output(cost: Cost, least: float) -> Cost:
    """The same cost from `least` on, without the blocks that lie below it."""
    while cost.blocks and cost.blocks[0][0] <= least:
        (above, price), *rest = cost.blocks
        cost = Cost(cost.fixed + (cost.price - price) * above, price, 0.0, tuple(rest))
    return cost
