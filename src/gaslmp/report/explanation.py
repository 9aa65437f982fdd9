"""Why a node's price is what it is, in plain words."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from datetime import datetime, time, timedelta

import numpy as np

from gaslmp.case.reading.times import parse_time
from gaslmp.report import answer, cut_off, firmness, overview, words
from gaslmp.result.result_tables import ResultTable, ResultTables, Row
from gaslmp.result.settlement import COMPONENTS
from gaslmp.support.errors import CaseError, Problem, Unreadable, quoted, suggest
from gaslmp.support.text import printable

WIDTH = 79
MOST_LISTED = 6


def explain(results: ResultTables, node: str, when: str | datetime | None = None) -> str:
    if not results.has_prices:
        message = f"The result has no prices: its status is {results.outcome.status}."
        raise CaseError(Problem(message, "See its diagnosis, notes and audit."))
    ids = results.resolved["nodes"].ids.tolist()
    if node not in ids:
        remedy = suggest(node, ids, otherwise=f"Its nodes are {words.listed(ids, 8)}.")
        raise CaseError(Problem(f"The result has no node {quoted(node)}.", remedy))
    row = ids.index(node)
    step = _dearest_step(results, row) if when is None else step_at(results, when)
    return "\n".join(_Explanation(results, row, step).lines(is_peak=when is None))


def _dearest_step(results: ResultTables, row: int) -> int:
    prices = results.outcome.tables["nodes"]["price"][:, row]
    return int(np.nan_to_num(prices, nan=-np.inf).argmax())


def step_at(results: ResultTables, when: str | datetime) -> int:
    horizon = results.resolved.horizon
    if not horizon.intraday:
        raise CaseError(Problem("A steady market has no times.", "Leave the time out."))
    steps = [
        step
        for step, start in enumerate(horizon.starts)
        if timedelta() <= _on_clock_of(start, when) - start < timedelta(0, horizon.seconds[step])
    ]
    if len(steps) == 1:
        return steps[0]
    first, last = (horizon.starts[step].isoformat() for step in (0, -1))
    fault = "falls in more than one step" if steps else "is outside the horizon"
    remedy = f"Give a full time: the steps start from {first} to {last}."
    raise CaseError(Problem(f"The time {quoted(when)} {fault}.", remedy))


def _on_clock_of(start: datetime, when: str | datetime) -> datetime:
    """A time that has no date or no zone takes the step's."""
    try:
        moment = datetime.combine(start.date(), time.fromisoformat(str(when).zfill(5)))
    except ValueError:
        try:
            moment = parse_time(when)
        except Unreadable as error:
            raise CaseError(error.at()) from None
    if moment.tzinfo and not start.tzinfo:
        raise CaseError(Problem("The result's times have no zone.", "Leave the zone out."))
    return moment if moment.tzinfo else moment.replace(tzinfo=start.tzinfo)


def why_unpriced(in_service: bool) -> str:
    return "no gas can reach it" if in_service else "it is out of service"


def meaning(low: float, high: float, digits: words.Digits, unit: str) -> str:
    """What a price with that range stands for."""
    if not words.price_range(low, high, digits):
        return "That is what the market would lose for each further unit of gas taken here."
    more = f"would cost the market {digits(high)} {unit}"
    less = f"would be worth {digits(low)} {unit}"
    return (
        "No single price clears this node. A further unit taken here "
        f"{'could not be delivered' if math.isinf(high) else more}, and a further unit brought "
        f"here {'could not be carried away' if math.isinf(low) else less}. The published price "
        "is one in that range, chosen to fit those of the other nodes."
    )


def _wrapped(text: str, lead: str = "") -> list[str]:
    hanging = " " * len(lead)
    return textwrap.wrap(
        printable(text),
        WIDTH,
        initial_indent=lead,
        subsequent_indent=hanging,
        break_on_hyphens=False,
    )


class _Explanation:
    def __init__(self, results: ResultTables, row: int, step: int) -> None:
        self.results, self.row, self.step = results, row, step
        self.id = results.resolved["nodes"].ids[row]
        self.digits, self.units = words.price_digits(results), results.units
        self.node = next(self._now("nodes", id=self.id).rows())
        causes = answer.shown_causes(results)
        self.causes = causes.take((causes.step == step) & (causes["node"] == self.id))

    def lines(self, is_peak: bool) -> Iterator[str]:
        subject = f"Node {self.id}"
        if self.results.intraday:
            start = self.results.resolved.horizon.starts[self.step]
            subject += f" in the step from {start.isoformat(sep=' ', timespec='minutes')}"
        if math.isnan(self.node["price"]):
            in_service = self.results.resolved["nodes"]["in_service"][self.step, self.row]
            yield from _wrapped(f"{subject} has no price, because {why_unpriced(in_service)}.")
            yield from _wrapped(cut_off.remark(self.results, self.node))
            yield from _wrapped(firmness.Remarks(self.results)(self.node))
            return
        peak = ", its highest" if is_peak and self.results.intraday else ""
        yield from _wrapped(f"{subject} is priced at {self._price(self.node['price'])}{peak}.")
        ends = self.node["price_low"], self.node["price_high"]
        yield from _wrapped(meaning(*ends, self.digits, self.units["price"]))
        if self.node["price_range"] == "wider":
            yield from _wrapped("The true range may be narrower than this one.")
        yield from _wrapped(firmness.Remarks(self.results)(self.node))
        for title, body in (
            ("What the price is made of", self._components()),
            ("What the scarce pressure is needed for", self._causes("")),
            ("Orders at this node", self._orders(self._now("orders", node=self.id))),
            *map(self._traders, overview.other_traders(self.results)),
            ("Marginal orders elsewhere, which set prices", self._orders(self._marginal())),
        ):
            if lines := list(body):
                yield from ("", title, *lines)
        if self.results.outcome.status != "optimal":
            yield ""
            yield from _wrapped("This is a local optimum. A better one could have other prices.")
            if not self.results.outcome.other_welfares:
                yield from _wrapped(firmness.summary(self.results))

    def _now(self, name: str, **equal: str) -> ResultTable:
        table = self.results.table(name)
        chosen = table.step == self.step
        for column, value in equal.items():
            chosen &= table[column] == value
        return table.take(chosen)

    def _price(self, value: float) -> str:
        return f"{self.digits(value)} {self.units['price']}"

    def _entry(self, amount: float, text: str, indent: int = 0) -> list[str]:
        return _wrapped(text, f"{' ' * indent}{self.digits(amount):>{self.digits.decimals + 7}}  ")

    def _components(self) -> Iterator[str]:
        reference = self.node["reference"]
        origin = "this is the reference node"
        if reference != self.id:
            origin = f"the price at the reference, node {reference}"
        yield from self._entry(self.node["energy"], f"energy: {origin}")
        for component in COMPONENTS:
            causes = list(self._causes(component, indent=self.digits.decimals + 4))
            if causes or self.digits.shows(self.node[component]):
                yield from self._entry(self.node[component], words.spaced(component))
                yield from causes

    def _causes(self, component: str, indent: int = 0) -> Iterator[str]:
        causes = self.causes.take(self.causes["component"] == component)
        rows = [row for row in causes.rows() if self.digits.shows(row["amount"])]
        for row in rows[:MOST_LISTED]:
            yield from self._entry(row["amount"], self._cause(row), indent)
        if rest := rows[MOST_LISTED:]:
            others = words.counted(len(rest), "smaller cause")
            yield from self._entry(sum(row["amount"] for row in rest), others, indent)

    def _cause(self, row: Row) -> str:
        key = {column: row[column] for column in ("table", "id", "limit")}
        limit = next(self._now("limits", **key).rows(), None)
        if limit is None or limit["limit"] in ("one_way", "no_fuel"):
            return words.limit_of(**key)
        return f"{words.limit_of(**key)}, {words.figure(limit['value'], limit['unit'])}"

    def _marginal(self) -> ResultTable:
        """Those in the same part of the network, the nearest in price first."""
        orders = self._now("orders", position="marginal")
        part = set(self._now("nodes", reference=self.node["reference"])["id"]) - {self.id}
        orders = orders.take(np.array([node in part for node in orders["node"]], dtype=bool))
        return orders.take(np.abs(orders["price"] - self.node["price"]).argsort(kind="stable"))

    def _traders(self, table: str) -> tuple[str, list[str]]:
        rows, noun, lines = self.results.resolved[table], words.heading(table)[:-1], []
        for id in rows.ids[(rows.links["node"] == self.row) & rows["in_service"][self.step]]:
            row = next(self._now(table, id=id).rows())
            flow = words.figure(round(abs(row["flow"]), 9), self.units["flow"])
            text = f"{noun} {id} {'buys' if row['flow'] < 0 else 'sells'} {flow}"
            if "gas_value" in row:
                text += f", and its gas is worth {self.digits(row['gas_value'])}"
            lines += _wrapped(f"{text}.", "  - ")
        return f"{noun} at this node", lines

    def _orders(self, orders: ResultTable) -> Iterator[str]:
        rows = [row for row in orders.rows() if row["position"]]
        rows.sort(key=lambda row: row["position"] != "marginal")
        for row in rows[:MOST_LISTED]:
            yield from _wrapped(self._order(row), "  - ")
        if len(rows) > MOST_LISTED:
            yield f"  - and {len(rows) - MOST_LISTED:,} more"

    def _order(self, row: Row) -> str:
        orders = self.results.table("orders")
        place = ((orders.step == self.step) & (orders["id"] == row["id"])).argmax()
        start, own_price, _ = (column[place] for column in overview.order_prices(self.results))
        is_here, is_bid = row["node"] == self.id, row["side"] == "bid"
        flow = self.units["flow"]
        text = f"{row['side'].capitalize()} {row['id']}"
        text += "" if is_here else f" at node {row['node']}"
        text += f", priced {self.digits(own_price)}"
        if self.digits(start) != self.digits(own_price):
            text += f" for its last unit and {self.digits(start)} for its first"
        text += f", {'buys' if is_bid else 'sells'} "
        text += words.figure(round(row["quantity"], 9), flow)
        if row["position"] == "marginal":
            text += ". It is marginal, and sets the price." if is_here else "."
        else:
            in_full = (row["position"] == "supra-marginal") == is_bid
            text += f", the {'most' if in_full else 'least'} that it may."
        if row["curtailed"] > 1e-9 * row["quantity"]:
            lost_load = self.results.resolved.value_of_lost_load
            cost = self.digits(self.results.measures.publish_one(lost_load, "price"))
            text += f" {words.figure(row['curtailed'], flow)} of its firm demand is curtailed, "
            text += f"at the value of lost load, {cost}."
        if self.digits.shows(row["total_price"]):
            shift = -row["total_price"] if is_bid else row["total_price"]
            text += f" Its daily total makes it act as if priced {self.digits(own_price + shift)}."
        return text
