"""A node or a bus in one step, with the lines that say what its price is made of."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator

from gaslmp.report import answer, derived, words
from gaslmp.report.commodities import GAS, Commodity
from gaslmp.result.result_tables import ResultTable, ResultTables, Row
from gaslmp.result.settlement import COMPONENTS
from gaslmp.support.text import printable

WIDTH = 79
MOST_LISTED = 6


def wrapped(text: str, lead: str = "") -> list[str]:
    hanging = " " * len(lead)
    return textwrap.wrap(
        printable(text),
        WIDTH,
        initial_indent=lead,
        subsequent_indent=hanging,
        break_on_hyphens=False,
    )


def components_of(network: Commodity) -> tuple[str, ...]:
    """Apart from `energy`."""
    return COMPONENTS if network is GAS else ("congestion",)


class PricedPlace:
    def __init__(self, results: ResultTables, network: Commodity, id: str, step: int) -> None:
        self.results, self.network, self.id, self.step = results, network, id, step
        self.digits = words.price_digits(results, network)
        self.row = next(self.now(network.places, id=id).rows())
        self.price = f"{self.digits(self.row['price'])} {results.units[network.price]}"
        causes = answer.shown_causes(results, network)
        self._causes = causes.take((causes.step == step) & (causes[network.place] == id))

    def now(self, name: str, **equal: str) -> ResultTable:
        table = self.results.table(name)
        chosen = table.step == self.step
        for column, value in equal.items():
            chosen &= table[column] == value
        return table.take(chosen)

    def index(self, table: str, id: str) -> int:
        """The row of a result's table that holds that element in this step."""
        rows = self.results.table(table)
        return int(((rows.step == self.step) & (rows["id"] == id)).argmax())

    def at_limit(self, table: str, row: Row, buys: bool) -> str:
        """The end of a sentence on what a trader that is not marginal buys or sells."""
        if derived.is_firm(self.results, table)[self.index(table, row["id"])]:
            return ". Its quantity is firm."
        in_full = (row["position"] == "supra-marginal") == buys
        return f", the {'most' if in_full else 'least'} that it may."

    def components(self, indent: int = 0) -> Iterator[str]:
        reference, noun = self.row["reference"], self.network.place
        origin = f"this is the reference {noun}"
        if reference != self.id:
            origin = f"the price at the reference, {noun} {reference}"
        yield from self._entry(self.row["energy"], f"energy: {origin}", indent)
        for component in components_of(self.network):
            causes = list(self.causes(component, indent + self.digits.decimals + 4))
            if causes or self.digits.shows(self.row[component]):
                yield from self._entry(self.row[component], words.spaced(component), indent)
                yield from causes

    def causes(self, component: str, indent: int = 0) -> Iterator[str]:
        causes = self._causes.take(self._causes["component"] == component)
        rows = [row for row in causes.rows() if self.digits.shows(row["amount"])]
        for row in rows[:MOST_LISTED]:
            yield from self._entry(row["amount"], self._cause(row), indent)
        if rest := rows[MOST_LISTED:]:
            others = words.counted(len(rest), "smaller cause")
            yield from self._entry(sum(row["amount"] for row in rest), others, indent)

    def _entry(self, amount: float, text: str, indent: int) -> list[str]:
        return wrapped(text, f"{' ' * indent}{self.digits(amount):>{self.digits.decimals + 7}}  ")

    def _cause(self, row: Row) -> str:
        key = {column: row[column] for column in ("table", "id", "limit")}
        limit = next(self.now("limits", **key).rows(), None)
        if limit is None or limit["limit"] in ("one_way", "no_fuel"):
            return words.limit_of(**key)
        return f"{words.limit_of(**key)}, {words.figure(limit['value'], limit['unit'])}"
