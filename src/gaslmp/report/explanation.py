"""Why a node's price is what it is, in plain words."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime

import numpy as np

from gaslmp.report import coupling, cut_off, derived, firmness, step_error, words
from gaslmp.report.commodities import GAS, POWER, Commodity, networks
from gaslmp.report.priced_place import MOST_LISTED, PricedPlace, wrapped
from gaslmp.report.step_lookup import step_at
from gaslmp.result.result_tables import ResultTable, ResultTables, Row
from gaslmp.support.errors import CaseError, Problem, quoted, suggest


def explain(
    results: ResultTables,
    id: str,
    when: str | datetime | None,
    bus: bool,
    with_causes: Callable[[ResultTables, int], ResultTables],
) -> str:
    """An id that both a node and a bus have means the node, unless `bus`."""
    _check_priced(results)
    traded = [POWER] if bus else networks(results)
    ids = {network: results.resolved[network.places].ids.tolist() for network in traded}
    if (network := next((each for each in traded if id in ids[each]), None)) is None:
        known = [name for names in ids.values() for name in names]
        nouns = " and ".join(each.places for each in traded)
        remedy = suggest(
            id, known, otherwise=f"Its {nouns} are {words.listed(known, 8) or 'none'}."
        )
        noun = " or ".join(each.place for each in traded)
        raise CaseError(Problem(f"The result has no {noun} {quoted(id)}.", remedy))
    prices = results.outcome.tables[network.places]["price"][:, ids[network].index(id)]
    dearest = int(np.nan_to_num(prices, nan=-np.inf).argmax())
    step = dearest if when is None else step_at(results, when)
    _check_priced(results := with_causes(results, step))
    return "\n".join(_Explanation(results, network, id, step).lines(is_peak=when is None))


def _check_priced(results: ResultTables) -> None:
    if not results.has_prices:
        message = f"The result has no prices: its status is {results.outcome.status}."
        raise CaseError(Problem(message, "See its diagnosis, notes and audit."))


def why_unpriced(in_service: bool, network: Commodity) -> str:
    return f"no {network.name} can reach it" if in_service else "it is out of service"


def meaning(low: float, high: float, digits: words.Digits, unit: str, network: Commodity) -> str:
    """What a price with that range stands for."""
    if not words.price_range(low, high, digits):
        further = f"each further unit of {network.name} taken here"
        return f"That is what the market would lose for {further}."
    more = f"would cost the market {digits(high)} {unit}"
    less = f"would be worth {digits(low)} {unit}"
    return (
        f"No single price clears this {network.place}. A further unit taken here "
        f"{'could not be delivered' if math.isinf(high) else more}, and a further unit brought "
        f"here {'could not be carried away' if math.isinf(low) else less}. The published price "
        f"is one in that range, chosen to fit those of the other {network.places}."
    )


class _Explanation:
    def __init__(self, results: ResultTables, network: Commodity, id: str, step: int) -> None:
        self.results, self.network, self.id, self.step = results, network, id, step
        self.row = results.resolved[network.places].ids.tolist().index(id)
        self.place = PricedPlace(results, network, id, step)
        self.node, self.digits, self.units = self.place.row, self.place.digits, results.units
        self._now = self.place.now

    def lines(self, is_peak: bool) -> Iterator[str]:
        results, network, place = self.results, self.network, self.place
        subject = f"{network.place.capitalize()} {self.id}"
        remark = firmness.Remarks(results, network)
        if results.intraday:
            word = "on" if words.is_daily(results) else "in"
            subject += f" {word} {words.step_name(results, self.step)}"
        if math.isnan(self.node["price"]):
            in_service = results.resolved[network.places]["in_service"][self.step, self.row]
            reason = why_unpriced(in_service, network)
            yield from wrapped(f"{subject} has no price, because {reason}.")
            yield from wrapped(cut_off.remark(results, self.node) if network is GAS else "")
            yield from wrapped(remark(self.node))
            return
        peak = ", its highest" if is_peak and results.intraday else ""
        yield from wrapped(f"{subject} is priced at {place.price}{peak}.")
        ends = self.node["price_low"], self.node["price_high"]
        yield from wrapped(meaning(*ends, self.digits, self.units[network.price], network))
        if self.node["price_range"] == "wider":
            yield from wrapped("The true range may be narrower than this one.")
        yield from wrapped(step_error.remark(results, network, self.node))
        yield from wrapped(remark(self.node))
        for title, body in (
            ("What the price is made of", place.components()),
            *(self._of_gas() if network is GAS else ()),
            *coupling.sections(place),
        ):
            if lines := list(body):
                yield from ("", title, *lines)
        if results.outcome.status != "optimal":
            yield ""
            yield from wrapped("This is a local optimum. A better one could have other prices.")
            if not results.outcome.other_welfares:
                yield from wrapped(firmness.summary(results))

    def _of_gas(self) -> Iterator[tuple[str, Iterable[str]]]:
        yield "What the scarce pressure is needed for", self.place.causes("")
        yield "Orders at this node", self._orders(self._now("orders", node=self.id))
        yield from map(self._traders, derived.other_traders(self.results))
        yield "Marginal orders elsewhere, which set prices", self._orders(self._marginal())

    def _marginal(self) -> ResultTable:
        """Those in the same part of the network, the nearest in price first."""
        orders = self._now("orders", position="marginal")
        part = set(self._now("nodes", reference=self.node["reference"])["id"]) - {self.id}
        orders = orders.take(np.array([node in part for node in orders["node"]], dtype=bool))
        return orders.take(np.abs(orders["price"] - self.node["price"]).argsort(kind="stable"))

    def _traders(self, table: str) -> tuple[str, list[str]]:
        rows, noun, lines = self.results.resolved[table], words.singular(table).capitalize(), []
        for id in rows.ids[(rows.links["node"] == self.row) & rows["in_service"][self.step]]:
            row = next(self._now(table, id=id).rows())
            flow = words.figure(round(abs(row["flow"]), 9), self.units["flow"])
            text = f"{noun} {id} {'buys' if row['flow'] < 0 else 'sells'} {flow}"
            if "gas_value" in row:
                text += f", and its gas is worth {self.digits(row['gas_value'])}"
            lines += wrapped(f"{text}.", "  - ")
        return f"{noun} at this node", lines

    def _orders(self, orders: ResultTable) -> Iterator[str]:
        rows = [row for row in orders.rows() if row["position"]]
        rows.sort(key=lambda row: row["position"] != "marginal")
        for row in rows[:MOST_LISTED]:
            yield from wrapped(self._order(row), "  - ")
        if len(rows) > MOST_LISTED:
            yield f"  - and {len(rows) - MOST_LISTED:,} more"

    def _pressure_lacked(self, row: Row) -> str:
        """The least pressure of a bid that goes without gas for want of it, or else nothing."""
        orders, step = self.results.resolved["orders"], self.place.step
        place = int(np.searchsorted(orders.ids, row["id"]))
        pressures = self.results.outcome.tables["nodes"]["pressure"]
        pressure = pressures[step, orders.links["node"][place]]
        if row["quantity"] > 0 or not pressure < (least := orders["p_min"][step, place]):
            return ""
        shown = self.results.measures.publish_one(least, "pressure")
        return words.figure(shown, self.units["pressure"])

    def _order(self, row: Row) -> str:
        index = self.place.index("orders", row["id"])
        start, own_price, _ = (column[index] for column in derived.order_prices(self.results))
        is_here, is_bid = row["node"] == self.id, row["side"] == "bid"
        flow = self.units["flow"]
        text = f"{row['side'].capitalize()} {row['id']}"
        text += "" if is_here else f" at node {row['node']}"
        last, first = self.digits(own_price), self.digits(start)
        if last != first:
            text += f", priced {last} for its last unit and {first} for its first,"
        elif start or not derived.is_firm(self.results, "orders")[index]:
            text += f", priced {last},"  # A firm order needs no price, and then has 0.
        text += f" {'buys' if is_bid else 'sells'} "
        text += words.figure(round(row["quantity"], 9), flow)
        orders = self.results.resolved["orders"]
        if self.results.outcome.substeps and row["id"] in orders.ids[~orders["ratable"]]:
            text += " on average. It is not ratable, and trades at each substep's price."
        elif needed := self._pressure_lacked(row):
            text += f". It takes gas only at its p_min of {needed}, which its node is below."
        elif row["position"] == "marginal":
            text += ". It is marginal, and sets the price." if is_here else "."
        else:
            text += self.place.at_limit("orders", row, buys=is_bid)
        if row["curtailed"] > 1e-9 * row["quantity"]:
            lost_load = self.results.resolved.value_of_lost_load
            cost = self.digits(self.results.measures.publish_one(lost_load, "price"))
            text += f" {words.figure(row['curtailed'], flow)} of its firm demand is curtailed, "
            text += f"at the value of lost load, {cost}."
        held = {"total": row["total_price"], "ramp": row["ramp_price"]}
        if limits := [name for name, price in held.items() if self.digits.shows(price)]:
            price = self.digits(own_price + sum(held.values()) * (-1 if is_bid else 1))
            verb = "makes" if len(limits) == 1 else "make"
            text += f" Its {words.listed(limits)} {verb} it act as if priced {price}."
        return text
