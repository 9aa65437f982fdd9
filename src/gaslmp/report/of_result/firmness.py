"""How firm the prices are, in words: how they move among dispatches that are nearly as good."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from gaslmp.report import words
from gaslmp.report.commodities import GAS, Commodity, networks
from gaslmp.result.result_tables import ResultTables, Row
from gaslmp.tables.resolved import Flags

MOVE = 0.01
"""A price moves if another dispatch's differs from it by more than this share."""
_OVER = f"by over {MOVE:.0%}"
_ROUNDING = 1e-6
"""As a share of the median price, so that a price of zero is not moved by rounding noise."""


def any_moves(results: ResultTables) -> bool:
    return any(moving(results, network).any() for network in networks(results))


def moving(results: ResultTables, network: Commodity = GAS) -> Flags:
    """For each row of its places, whether the price moves, or is lost, in some other dispatch."""
    nodes = results.table(network.places)
    price, priced = nodes["price"], ~np.isnan(nodes["price"])
    noise = _ROUNDING * np.median(np.abs(price[priced])) if priced.any() else 0.0
    move = np.maximum(nodes["spread_high"] - price, price - nodes["spread_low"])
    lost = priced & (nodes["spread_unpriced"] > 0)
    return np.asarray((move > np.maximum(MOVE * np.abs(price), noise)) | lost)


def summary(results: ResultTables) -> str:
    """For the verdict. A proven optimum that had no rival needs no remark."""
    if not results.has_prices:
        return ""
    if not results.outcome.other_welfares:
        unknown = "No other dispatch was compared with it, so how firm its prices are is not known."
        return "" if results.outcome.status == "optimal" else unknown
    return " ".join(_summary(results))


def _summary(results: ResultTables) -> Iterator[str]:
    traded, how_many = networks(results), "no price moves"
    if count := sum(int(moving(results, network).sum()) for network in traded):
        total = sum(int(np.isfinite(results.table(each.places)["price"]).sum()) for each in traded)
        how_many = f"{count:,} of {words.counted(total, 'price')} move{'s' * (count == 1)}"
    yield f"In {_others(results)}, {how_many} {_OVER}."
    for network in traded:
        yield from _widest(results, network)


def _widest(results: ResultTables, network: Commodity) -> Iterator[str]:
    nodes, moves = results.table(network.places), moving(results, network)
    priced, digits = ~np.isnan(nodes["price"]), words.price_digits(results, network)
    width = np.where(moves, np.nan_to_num(nodes["spread_high"] - nodes["spread_low"]), 0.0)
    if digits.shows(width):
        widest = next(nodes.take(np.array([width.argmax()])).rows())
        step = nodes.step[width.argmax()]
        when = f" from {words.clock_times(results)[step]}" if results.intraday else ""
        span = f"{ends(widest, digits)} {results.units[network.price]}"
        place = words.element(network.places, widest["id"])
        yield f"The widest spread is {span}, at {place}{when}."
    if len(lost := nodes["id"][priced & (nodes["spread_unpriced"] > 0)]):
        yield f"Cut off in another dispatch: {words.listed(lost)}."


def _others(results: ResultTables) -> str:
    """Such as "3 other dispatches, with up to 0.2% less welfare"."""
    others, welfare = results.outcome.other_welfares, results.outcome.welfare or 0.0
    counted = "1 other dispatch" if len(others) == 1 else f"{len(others):,} other dispatches"
    loss, up_to = welfare - min(others), "up to " * (len(others) > 1)
    if loss <= 1e-9 * abs(welfare):
        return f"{counted} with as much welfare"
    money = f"{words.money_digits(results)(loss)} {results.measures.name('money')}"
    amount = words.percent(loss / abs(welfare)) if loss < abs(welfare) else money
    return f"{counted} with {up_to}{amount} less welfare"


def ends(node: Row, digits: words.Digits) -> str:
    """Empty where there is no spread, and one figure where the dispatches agree."""
    if math.isnan(node["spread_low"]):
        return ""
    low, high = node["spread_low"], node["spread_high"]
    return words.price_range(low, high, digits) or digits(low)


def cell(node: Row, digits: words.Digits) -> str:
    """The spread for a table, adding "no price" if some other dispatch cuts the node off."""
    is_lost = node["spread_unpriced"] > 0 and not math.isnan(node["price"])
    return ", or ".join(filter(None, [ends(node, digits), "no price" * is_lost]))


class Remarks:
    """What is said of one node at a time."""

    def __init__(self, results: ResultTables, network: Commodity = GAS) -> None:
        self._count = len(results.outcome.other_welfares)
        self._others = _others(results) if self._count else ""
        self._digits = words.price_digits(results, network)
        self._unit = results.units[network.price]

    def __call__(self, node: Row) -> str:
        """Empty if no other dispatch was seen."""
        if not self._count:
            return ""
        span, unpriced = ends(node, self._digits), int(node["spread_unpriced"])
        if not span:
            either = " either" if math.isnan(node["price"]) else ""
            return f"It has no price in {self._others}{either}."
        if math.isnan(node["price"]):
            text = f"In {self._others}, it is priced at {span} {self._unit}."
        elif span == self._digits(node["price"]):
            text = f"It has the same price in {self._others}."
        else:
            text = f"Across this and {self._others}, its price runs from {span} {self._unit}."
        if unpriced:
            return f"{text.removesuffix('.')}, apart from {unpriced:,} in which it has no price."
        return text
