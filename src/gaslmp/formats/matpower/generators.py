"""MATPOWER's generators, with their polynomial or piecewise linear costs."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from gaslmp.formats.builder import CaseBuilder, some
from gaslmp.formats.matpower.network import Live
from gaslmp.formats.matpower.tables import MatpowerFile, MatpowerRow, megawatts, service
from gaslmp.support.errors import CaseError, Problem

_PIECEWISE, _POLYNOMIAL = 1, 2
BLOCK = "/"
"""It stands between a generator's id and the number of a further block of its output."""


class _CostBlock(NamedTuple):
    """It costs fixed + price·q + slope·q²/2 an hour, with q in MW."""

    least: float
    most: float
    price: float = 0.0
    slope: float = 0.0
    fixed: float = 0.0


def add_generators(builder: CaseBuilder, tables: MatpowerFile, live: Live) -> None:
    units, costs, split = tables.rows("gen"), tables.rows("gencost"), []
    if not costs:
        builder.warn("It has no gencost, so power costs nothing.", "Give prices in an overlay.")
    elif len(costs) not in (len(units), 2 * len(units)):
        message = f"gencost has {len(costs)} rows, and gen has {len(units)}."
        raise CaseError(Problem(message, "Give one for each.", builder.file, costs[0].line))
    for number, row in enumerate(units, 1):
        with builder.checking():
            bus, span = row.bus("bus"), _CostBlock(row.limit("Pmin"), row.limit("Pmax"))
            is_on = row["status"] > 0 and live.get(bus, True)
            if not is_on:  # Files leave any figures in a row that is switched off.
                span = _CostBlock(min(span[:2]), span.most)
            blocks = _costed(costs[number - 1], span) if costs else [span]
            split += [str(number)] * (len(blocks) > 1)
            for place, block in enumerate(blocks, 1):
                cells = {
                    "id": f"{number}{BLOCK}{place}" if place > 1 else str(number),
                    "participant": f"generator_{number}",
                    "bus": bus,
                    **megawatts(min=block.least, max=block.most),
                    "price [$/MWh]": block.price,
                    "slope [$/MWh per MW]": block.slope or None,
                    "fixed_cost [$/h]": block.fixed or None,
                }
                builder.add("generators", cells | service(is_on), row.line)
    if split:
        builder.warn(
            f"A piecewise cost makes a row for each block of output, as in {split[0]} and "
            f"{split[0]}{BLOCK}2, with one participant ({some(split)})."
        )


def _costed(row: MatpowerRow, span: _CostBlock) -> list[_CostBlock]:
    model, count = row["model"], row["n"]
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise row.error("model", f"{model:g} is not a model of cost.", "Use 1 or 2.")
    needed = count * (2 if model == _PIECEWISE else 1)
    if not (count.is_integer() and 0 <= needed <= len(row.cells) - 4):
        raise row.error(
            "n", f"The row does not have the {count:g} terms that n says.", "Correct it."
        )
    figures = [row.at(4 + place, "cost") for place in range(int(needed))]
    if model == _PIECEWISE:
        return list(_blocks(row, list(zip(figures[::2], figures[1::2], strict=True)), span))
    *higher, square, linear, fixed = [0.0, 0.0, 0.0, *figures]
    if any(higher) or square < 0:
        message = "The cost is not linear, or quadratic and convex, as a DC market needs."
        raise row.error("cost", message, "Restate it with three terms, or as piecewise linear.")
    return [span._replace(price=linear, slope=2 * square, fixed=fixed)]


def _blocks(
    row: MatpowerRow, points: list[tuple[float, float]], span: _CostBlock
) -> Iterator[_CostBlock]:
    """As in MATPOWER, the cost is the highest of the segments' lines, each extended both ways."""
    lines = set()
    for (x, cost), (next_x, next_cost) in pairwise(points):
        if next_x < x or (next_x == x and next_cost != cost):
            raise row.error("cost", "The points of the cost do not rise in MW.", "Sort them.")
        if next_x > x:
            price = (next_cost - cost) / (next_x - x)
            lines.add((price, cost - price * x))
    lines = lines or {(0.0, points[0][1] if points else 0.0)}
    start, is_first = max(span.least, -1e12), True
    price, fixed = max(lines, key=lambda line: (line[0] * start + line[1], line[0]))
    while True:
        steeper = [
            ((fixed - own) / (more - price), -more, own) for more, own in lines if more > price
        ]
        end, *following = min(steeper, default=(span.most, 0.0, 0.0))
        end = min(max(end, start), span.most)
        if is_first:
            yield _CostBlock(span.least, end, price, 0.0, fixed)
        elif end > start:
            yield _CostBlock(0.0, end - start, price)
        if end >= span.most:
            return
        start, is_first, price, fixed = end, False, -following[0], following[1]
