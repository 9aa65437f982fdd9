"""What a node's gas is made of, where it came from, and why its gases have unlike prices."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from gaslmp.report import words
from gaslmp.report.commodities import GAS
from gaslmp.report.of_result.explanation.moment import MOST_LISTED, Moment
from gaslmp.report.passages import Statement
from gaslmp.result.gas_premiums import CARBON, REST, Premiums
from gaslmp.result.price_ranges import is_ranged
from gaslmp.result.result_tables import Row
from gaslmp.tables.gases import OF_SETTINGS

_LEAST_SHARE = 5e-4
_REASONS = {
    CARBON: "the carbon that buyers pay for",
    REST: "its bulk and weight, in pipes, compressors and bids by mass or volume",
}


class GasPassages:
    def __init__(self, moment: Moment) -> None:
        self._moment, self._whole = moment, moment.whole

    @cached_property
    def _premiums(self) -> Premiums:
        return Premiums(self._moment.results)

    def titled(self, node: Row) -> Iterator[tuple[str, Iterable[Statement]]]:
        if mixture := self._moment.by("mixtures", "node")[node["id"],]:
            yield "Its mixture", self._mixture(node, mixture)
            unit = self._whole.units["price"]
            yield f"What each gas alone is worth here, in {unit}", self._prices(node, mixture)
        yield "Where its gas came from", self._origins(node)

    def _mixture(self, node: Row, mixture: list[Row]) -> Iterator[Statement]:
        for row in (each for _, each in _chief(mixture) if each["share"] > 0):
            yield Statement(f"{_gas(row['gas'])}, by mass", f"{row['share']:.2%}")
        yield Statement("hydrogen, by moles", f"{node['hydrogen']:.2%}")
        for name, column in (("Wobbe index", "wobbe"), ("heating value", "heating_value")):
            yield Statement(name, words.figure(node[column], self._whole.units[column]))

    def _prices(self, node: Row, mixture: list[Row]) -> Iterator[Statement]:
        digits = self._whole.digits[GAS]
        for gas, row in _chief(mixture):
            text, ends = _gas(row["gas"]), (row["price_low"], row["price_high"])
            if is_ranged(*np.array([row["price"], *ends])) and words.price_range(*ends, digits):
                text += f", whose price could be {words.price_range(*ends, digits)}"
            yield Statement(text, digits(row["price"]), "total")
            if not (self._moment.results.intraday or np.isnan(row["price"])):
                yield from self._reasons(node, gas)

    def _reasons(self, node: Row, gas: int) -> Iterator[Statement]:
        digits = self._whole.digits[GAS]
        alike, parts = self._premiums.split(node["id"], gas)
        if shown := [each for each in parts if abs(each[1]) >= digits.least]:
            yield Statement("as much energy in the node's mixture", digits(alike), depth=1)
        for reason, amount in shown:
            text = _REASONS.get(reason) or self._moment.cause(*reason)
            yield Statement(text, digits.signed()(amount), depth=1)

    def _origins(self, node: Row) -> Iterator[Statement]:
        """Nothing, in a market that has only one origin."""
        rows = self._moment.by("origins", "node")[node["id"],] if self._whole.origins > 1 else []
        rows = [row for row in rows if row["share"] >= _LEAST_SHARE]
        for row in rows[:MOST_LISTED]:
            yield Statement(words.origin(row["table"], row["id"]), f"{row['share']:.1%}")
        if rest := [row["share"] for row in rows[MOST_LISTED:]]:
            yield Statement(f"{len(rest):,} more", f"{sum(rest):.1%}")


def _chief(mixture: list[Row]) -> list[tuple[int, Row]]:
    """The gases with the greatest shares, each with its number. A network may have dozens."""
    return sorted(enumerate(mixture), key=lambda each: -each[1]["share"])[:MOST_LISTED]


def _gas(id: str) -> str:
    return "the gas of the settings" if id == OF_SETTINGS else id
