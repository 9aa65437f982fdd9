"""A result in one step, arranged so that every one of its prices can be explained quickly."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, cached_property
from typing import Any

import numpy as np

from gaslmp.report import words
from gaslmp.report.commodities import GAS, POWER, Commodity
from gaslmp.report.of_result import derived, firmness, security
from gaslmp.report.passages import Statement
from gaslmp.result.result_tables import ResultTable, ResultTables, Row
from gaslmp.result.settlement import BUS_COMPONENTS, COMPONENTS

MOST_LISTED = 6
_ALL_NEEDS = (
    "in all. That is the part of the price that comes from pressure lost in pipes. It is counted "
    "in the components already."
)


def components_of(network: Commodity) -> tuple[str, ...]:
    """Apart from `energy`."""
    return COMPONENTS if network is GAS else BUS_COMPONENTS


class Explainer:
    """What the explanations of all steps share."""

    def __init__(self, results: ResultTables) -> None:
        self.results, self.units, self.table = results, results.units, cache(self._table)
        self.digits = {each: words.price_digits(results, each) for each in (GAS, POWER)}
        traded = [each for each in (GAS, POWER) if each.price in self.units]
        self.spread_remark = {each: firmness.Remarks(results, each) for each in traded}
        self.flow_digits = cache(lambda name, key: words.Digits.to_suit(results.table(name)[key]))
        self.other_traders = derived.other_traders(results)

    @cached_property
    def origins(self) -> int:
        """How many offers and storages the market's gas comes from."""
        table = self.results.table("origins")
        return len(set(table["id"][table["table"] != "pipes"]))

    def _table(self, name: str) -> ResultTable:
        results = self.results
        if name in ("orders", "generators", "loads"):
            return derived.traders(results, name)
        for network in (each for each in (GAS, POWER) if each.places == name):
            serves = derived.in_case(results, name, "in_service")
            return derived.places(results, network).beside(
                in_service=serves, moves=firmness.moving(results, network)
            )
        return results.table(name)


class Moment:
    def __init__(self, whole: Explainer, step: int) -> None:
        self.whole, self.step, self.results = whole, step, whole.results
        self.rows, self.by, self.cause = cache(self._rows), cache(self._by), cache(self._named)
        self._causes, self._flows = cache(self._causes_by_place), cache(self._flows_by_place)
        self._marginal = cache(self._marginal_in_part)
        self.said: dict[object, Statement] = {}

    def _now(self, name: str) -> ResultTable:
        return (table := self.whole.table(name)).take(table.step == self.step)

    def _rows(self, name: str) -> list[Row]:
        return list(self._now(name).rows())

    def _by(self, name: str, *columns: str) -> dict[tuple[Any, ...], list[Row]]:
        found = defaultdict(list)
        for row in self.rows(name):
            found[tuple(row[each] for each in columns)].append(row)
        return found

    def place(self, network: Commodity, id: str) -> Row:
        return self.by(network.places, "id")[id,][0]

    def price(self, network: Commodity, place: Row) -> str:
        return f"{self.whole.digits[network](place['price'])} {self.whole.units[network.price]}"

    def nearest(
        self, table: str, network: Commodity, place: Row, is_elsewhere: bool
    ) -> tuple[list[Row], int]:
        """The first marginal traders in a place's part of the network, and their count.

        Those at the place come first, and then those nearest to it in price.
        """
        rows, at, prices = self._marginal(table, network, place["reference"])
        if not rows:
            return [], 0
        is_away = at != place["id"]
        order = np.lexsort((np.abs(prices - place["price"]), is_away))[
            (~is_away).sum() * is_elsewhere :
        ]
        return [rows[each] for each in order[:MOST_LISTED]], len(order)

    def _marginal_in_part(
        self, table: str, network: Commodity, reference: str
    ) -> tuple[list[Row], np.ndarray, np.ndarray]:
        part = {
            row["id"]: row["price"]
            for row in self.by(network.places, "reference")[reference,]
            if reference
        }
        rows = [
            row for row in self.by(table, "position")["marginal",] if row[network.place] in part
        ]
        at = [row[network.place] for row in rows]
        return rows, np.array(at, dtype=str), np.array([part[id] for id in at])

    def components(self, network: Commodity, place: Row, depth: int = 0) -> Iterator[Statement]:
        digits, reference, noun = self.whole.digits[network], place["reference"], network.place
        origin, named = (
            f"the price at the reference, {noun} {reference}",
            ((network.places, reference),),
        )
        if reference == place["id"]:
            origin = f"this is the reference {noun}"
        yield Statement(f"energy: {origin}", digits(place["energy"]), "part", depth, named)
        for name in components_of(network):
            causes = list(self._listed(network, place, name, depth + 1))
            if causes or abs(place[name]) >= digits.least:
                yield from (
                    Statement(words.spaced(name), digits(place[name]), "part", depth),
                    *causes,
                )
        yield Statement("price", digits(place["price"]), "total", depth)

    def needs(self, network: Commodity, place: Row, depth: int = 0) -> Iterator[Statement]:
        """The causes that have no component. On a loop, tariffs give some that sum to zero."""
        digits, causes = (
            self.whole.digits[network],
            self._causes(network).get((place["id"], ""), ()),
        )
        if abs(total := sum(amount for _, amount in causes)) >= digits.least:
            yield from self._listed(network, place, "", depth)
            yield Statement(_ALL_NEEDS, digits(total), "total", depth)

    def _listed(
        self, network: Commodity, place: Row, component: str, depth: int
    ) -> Iterator[Statement]:
        digits, causes = (
            self.whole.digits[network],
            self._causes(network).get((place["id"], component), ()),
        )
        least = digits.least
        shown = [each for each in causes if abs(each[1]) >= least]
        for cause, amount in shown[:MOST_LISTED]:
            yield Statement(self.cause(*cause), digits(amount), depth=depth)
        if rest := [amount for _, amount in shown[MOST_LISTED:]]:
            yield Statement(
                words.counted(len(rest), "smaller cause"), digits(sum(rest)), depth=depth
            )

    def _causes_by_place(
        self, network: Commodity
    ) -> dict[tuple[str, str], list[tuple[tuple[str, str, str], float]]]:
        table, found = self._now(network.causes), defaultdict(list)
        components = table.columns.get("component", ["congestion"] * len(table))
        keys = zip(table[network.place], components, strict=True)
        causes = zip(table["table"], table["id"], table["limit"], strict=True)
        for key, cause, amount in zip(keys, causes, table["amount"].tolist(), strict=True):
            found[key].append((cause, amount))
        return found

    def _named(self, table: str, id: str, limit: str) -> str:
        rows, name = (
            self.by("limits", "table", "id", "limit")[table, id, limit],
            words.limit_of(table, id, limit),
        )
        if table == "contingencies" and (binding := security.binding_limits(self.results).get(id)):
            return f"{name}, after which the {binding} binds"
        has_value = rows and limit not in ("one_way", "no_fuel")
        return f"{name}, {words.figure(rows[0]['value'], rows[0]['unit'])}" if has_value else name

    def flows(self, network: Commodity, place: Row) -> Iterator[Statement]:
        """Its pressure, and what each arc brings or takes where it meets the place."""
        if not np.isnan(pressure := place.get("pressure", np.nan)):
            digits = self.whole.flow_digits("nodes", "pressure")
            yield Statement("pressure", f"{digits(pressure)} {self.whole.units['pressure']}")
        yield from self._flows(network).get(place["id"], ())

    def _flows_by_place(self, network: Commodity) -> dict[str, list[Statement]]:
        case, unit, found = self.results.resolved, self.whole.units[network.flow], defaultdict(list)
        for name in network.arcs:
            digits, links = self.whole.flow_digits(name, "flow"), case[name].links
            ends = np.column_stack([links["from"], links["to"]])[case[name].input_order].tolist()
            for row, pair in zip(self.rows(name), ends, strict=True):
                ids = case[network.places].ids[pair] if min(pair) >= 0 else ()
                for here, there, end, sign in zip(
                    ids, ids[::-1], ("from", "to"), (1, -1), strict=False
                ):
                    outflow = sign * row[f"flow_{end}" if "flow_to" in row else "flow"]
                    way = "from" if outflow < 0 else "to"
                    text = f"{words.element(name, row['id'])} {way} {network.place} {there}"
                    figure = (
                        "closed"
                        if row.get("mode") == "closed"
                        else f"{digits(abs(outflow))} {unit}"
                    )
                    found[here].append(Statement(text, figure, places=((network.places, there),)))
        return found
