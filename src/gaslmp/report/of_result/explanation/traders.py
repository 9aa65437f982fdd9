"""Who trades at a place, and who sets its price, followed from one network to the other."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from gaslmp.report import words
from gaslmp.report.commodities import GAS, POWER, Commodity
from gaslmp.report.of_result.explanation.moment import MOST_LISTED, Moment
from gaslmp.report.passages import Statement
from gaslmp.result.result_tables import Row

_MOST_FOLLOWED = 2
_ENDINGS = {
    "marginal": ". It is marginal, and sets the price.",
    "firm": ". Its quantity is firm.",
    "at its maximum": ", the most that it may.",
    **dict.fromkeys(("at its minimum", "rejected"), ", the least that it may."),
}


def titled(
    moment: Moment, network: Commodity, place: Row
) -> Iterator[tuple[str, Iterable[Statement]]]:
    """A marginal generator ties the price of its power to that of its gas."""
    noun, listed = network.place, partial(_listed, moment, network, place)

    def here(table: str, with_marginal: bool = True) -> tuple[list[Row], int]:
        rows = [row for row in moment.by(table, noun)[place["id"],] if row["standing"]]
        marginal = [row for row in rows if row["standing"] == "marginal" and with_marginal]
        rows = marginal + [row for row in rows if row["standing"] != "marginal"]
        return rows[:MOST_LISTED], len(rows)

    own = "orders" if network is GAS else "loads"
    yield f"{own.capitalize()} at this {noun}", listed(own, *here(own))
    for table in moment.whole.other_traders if network is GAS else ():
        yield f"{words.singular(table).capitalize()} at this node", _others(moment, table, place)
    if POWER.price in moment.whole.units:
        yield (
            f"Generators at this {noun} that are at a limit",
            listed("generators", *here("generators", False)),
        )
        marginal = moment.nearest("generators", network, place, is_elsewhere=False)
        yield "Marginal generators, which set prices", listed("generators", *marginal)
    elsewhere = moment.nearest(own, network, place, is_elsewhere=True)
    yield f"Marginal {own} elsewhere, which set prices", listed(own, *elsewhere)


def _listed(
    moment: Moment, network: Commodity, place: Row, table: str, rows: list[Row], count: int
) -> Iterator[Statement]:
    followed: set[str] = set()
    for row in rows:
        at = "node" if table == "orders" else "bus"
        is_here = at == network.place and row[at] == place["id"]
        if (key := (table, row["id"], is_here)) not in moment.said:
            text = (
                _order(moment, row, is_here)
                if table == "orders"
                else _on_the_grid(moment, table, row, is_here)
            )
            named = ((each.places, row[each.place]) for each in (POWER, GAS) if row.get(each.place))
            moment.said[key] = Statement(text, style="bullet", places=tuple(named))
        yield moment.said[key]
        other = GAS if network is POWER else POWER
        is_link = table == "generators" and row["standing"] == "marginal" and row[other.place]
        if is_link and row[other.place] not in followed and len(followed) < _MOST_FOLLOWED:
            followed.add(row[other.place])
            yield from _beyond(moment, other, moment.place(other, row[other.place]))
    if count > len(rows):
        yield Statement(f"and {count - len(rows):,} more", style="bullet")


def _beyond(moment: Moment, network: Commodity, place: Row) -> Iterator[Statement]:
    name = f"{network.name.capitalize()} at {network.place} {place['id']}"
    yield Statement(f"{name} is priced at {moment.price(network, place)}:", depth=1)
    yield from moment.components(network, place, depth=1)
    if needs := list(moment.needs(network, place, depth=1)):
        yield from (Statement("The scarce pressure is needed for:", depth=1), *needs)


def _on_the_grid(moment: Moment, table: str, row: Row, is_here: bool) -> str:
    power, digits = (
        words.figure(round(row["quantity"], 6), moment.whole.units[POWER.flow]),
        moment.whole.digits[POWER],
    )
    text = f"{words.singular(table).capitalize()} {row['id']}" + f" at bus {row['bus']}" * (
        not is_here
    )
    text += f" {'takes' if table == 'loads' else 'makes'} {power}"
    text += "." if row["standing"] == "marginal" and not is_here else _ENDINGS[row["standing"]]
    if table == "loads":
        return text
    costs = {
        f"for gas at node {row['node']}": row["gas_cost"] if row["node"] else math.nan,
        "of its own": row["last_price"],
        "for its ramp": row["ramp_price"] if abs(row["ramp_price"]) >= digits.least else math.nan,
    }
    if abs(row["redispatch_price"]) >= digits.least:
        costs["in pay for redispatch"] = row["redispatch_price"]
    if row["node"] and math.isnan(row["gas_cost"]):
        return f"{text} No gas can reach its node {row['node']}."
    parts = [f"{digits(cost)} {name}" for name, cost in costs.items() if not math.isnan(cost)]
    total = row["price"] if row["standing"] == "marginal" else np.nansum(list(costs.values()))
    detail = f": {words.listed(parts)}" * (len(parts) > 1)
    return f"{text} Its last unit costs {digits(total)} {moment.whole.units[POWER.price]}{detail}."


def _others(moment: Moment, table: str, place: Row) -> Iterator[Statement]:
    case, noun = moment.results.resolved, words.singular(table).capitalize()
    rows = case[table]
    is_here = case["nodes"].ids[rows.links["node"]] == place["id"]
    for id in rows.ids[is_here & rows["in_service"][moment.step]]:
        [row] = moment.by(table, "id")[id,]
        flow = words.figure(round(abs(row["flow"]), 9), moment.whole.units["flow"])
        text = f"{noun} {id} {'buys' if row['flow'] < 0 else 'sells'} {flow}"
        if "gas_value" in row:
            text += f", and its gas is worth {moment.whole.digits[GAS](row['gas_value'])}"
        yield Statement(f"{text}.", style="bullet")


def _order(moment: Moment, row: Row, is_here: bool) -> str:
    results, digits, flow = moment.results, moment.whole.digits[GAS], moment.whole.units["flow"]
    text = f"{row['side'].capitalize()} {row['id']}" + f" at node {row['node']}" * (not is_here)
    last, first = digits(row["last_price"]), digits(row["own_price"])
    if last != first:
        text += f", priced {last} for its last unit and {first} for its first,"
    elif not math.isnan(row["own_price"]):
        text += f", priced {last},"
    text += f" {'buys' if row['buys'] else 'sells'} {words.figure(round(row['quantity'], 9), flow)}"
    text += _why(moment, row, is_here)
    if results.resolved.gases is not None and is_here:
        text += _of_its_gas(moment, row)
    if row["curtailed"] > 1e-9 * row["quantity"]:
        cost = digits(results.measures.publish_one(results.resolved.value_of_lost_load, "price"))
        text += f" {words.figure(row['curtailed'], flow)} of its firm demand is curtailed, "
        text += f"at the value of lost load, {cost}."
    held = {"total": row["total_price"], "ramp": row["ramp_price"]}
    held["pay for redispatch"] = row["redispatch_price"]
    if limits := [name for name, price in held.items() if abs(price) >= digits.least]:
        price = digits(
            np.nan_to_num(row["last_price"]) + sum(held.values()) * (-1 if row["buys"] else 1)
        )
        verb = "makes" if len(limits) == 1 else "make"
        text += f" Its {words.listed(limits)} {verb} it act as if priced {price}."
    return text


def _of_its_gas(moment: Moment, row: Row) -> str:
    """With several gases, an order's own terms do not meet its node's price."""
    digits = moment.whole.digits[GAS]
    if not row["buys"]:
        return "" if math.isnan(row["price"]) else f" Its own gas is worth {digits(row['price'])}."
    if not row["carbon_cost"] > 0:
        return ""
    cost = words.figure(round(row["carbon_cost"]), moment.results.measures.name("money"))
    return f" It also pays {cost} for carbon."


def _why(moment: Moment, row: Row, is_here: bool) -> str:
    """The end of the sentence that says what an order trades."""
    results, orders = moment.results, moment.results.resolved["orders"]
    at = int(np.searchsorted(orders.ids, row["id"]))
    if results.outcome.substeps and not orders["ratable"][at]:
        return " on average. It is not ratable, and trades at each substep's price."
    pressure = results.outcome.tables["nodes"]["pressure"][moment.step, orders.links["node"][at]]
    if not row["quantity"] > 0 and pressure < (least := orders["p_min"][moment.step, at]):
        needed = words.figure(
            results.measures.publish_one(least, "pressure"), moment.whole.units["pressure"]
        )
        return f". It takes gas only at its p_min of {needed}, which its node is below."
    return "." if row["standing"] == "marginal" and not is_here else _ENDINGS[row["standing"]]
