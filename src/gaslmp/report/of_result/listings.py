"""The tables that a report of a priced result shows."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from gaslmp.elements import ELEMENTS
from gaslmp.report import words
from gaslmp.report.commodities import GAS, POWER, Commodity, networks
from gaslmp.report.listing import (
    MOST_ROWS,
    Brief,
    Listing,
    columns_of,
    texts,
    without_zeros,
)
from gaslmp.report.of_result import (
    accounts,
    derived,
    firmness,
    overview,
    schedules,
    security,
    through_time,
)
from gaslmp.result.result_tables import ResultTable, ResultTables
from gaslmp.result.settlement import COMPONENTS

_LEFT_OUT = {
    *("price_low", "price_high", "price_range", "reference", "discharge_price", "direction"),
    *("spread_low", "spread_high", "spread_unpriced", "loss_if_opened", "cut_off", "error_share"),
    *("slope", "buys", "position", "redispatch_price"),
}
# Shown only where some row has one.
_SELDOM = {*COMPONENTS, "curtailed", "total_price", "fuel", "fuel_cost", "cost", "ramp_price"}
_SELDOM |= {"injection_price", "withdrawal_price", "power_bought", "power_sold", "bought", "sold"}
_SELDOM |= {"range", "spread", "price_error", "price_if_opened", "fuel_node", "gas_cost", "node"}
_SELDOM |= {"redispatch_payment", "carbon_cost", "hydrogen", "wobbe", "heating_value"}
_SELDOM |= {"specific_gravity"}
_TITLES = {
    "pressure_from": "Pressure at start",
    "pressure_to": "Pressure at end",
    "flow_from": "Flow at start",
    "flow_to": "Flow at end",
    "level": "Level at step's end",
    "linepack": "Linepack at step's end",
    "most": "Maximum",
    "last_price": "Own price at its quantity",
    "gas_cost": "Cost of gas",
    "standing": "Outcome",
    "limit": "Column",
    "wobbe": "Wobbe index",
}
_PRICE = f"id price range spread energy {' '.join(COMPONENTS)} congestion pressure volume"
_PRICE += " hydrogen wobbe"
_PIPE = f"id flow pressure_from pressure_to price_difference {' '.join(COMPONENTS)} fuel"
_ORDER = (
    "id side node quantity own_price last_price price payment redispatch_payment surplus standing"
)
_GENERATOR = "id bus quantity price node fuel standing"
# By table: the columns that lead, which are all that a terminal shows, and the one that ranks it.
_BRIEFS = {
    **dict.fromkeys(("nodes", "buses", "hubs"), (_PRICE, "price", "highest")),
    "compressors": ("id mode flow ratio power fuel", "power", "greatest power"),
    "storages": ("id level gas_value", "level", "greatest level"),
    "generators": (_GENERATOR, "quantity", "greatest output"),
    "lines": ("id flow price_difference", "flow", "greatest flow"),
    "pipes": (_PIPE, "flow", ""),
    "orders": (_ORDER, "quantity", ""),
}
_BLANKS = {"own_price": "none", "last_price": "none", "most": "no limit"}
_BLANKS |= {"gain": "needed for any dispatch"}


def listings(results: ResultTables) -> Iterator[Listing]:
    traded = networks(results)
    yield from (through_time.listing(results, each) for each in traded if results.intraday)
    yield from (_prices(results, each) for each in traded)
    hubs, digits = results.table("hubs"), words.price_digits(results)
    yield _listed(results, "hubs", hubs.beside(range=derived.ranges(hubs, digits)))
    if len(results.table("mixtures")):
        yield _mixtures(results)
    yield from _limits(results)
    yield from security.listings(results)
    yield _mode_changes(results)
    for name in dict.fromkeys(("orders", "participants", *ELEMENTS)):
        if name not in ("nodes", "buses") and len(results.table(name)):
            yield _OWN_WAY.get(name, _elements)(results, name)
    yield from (schedules.modes(results), schedules.decisions(results))
    yield _falling_prices(results)
    yield from accounts.listings(results)
    yield accounts.checks(results.audit)


def _listed(
    results: ResultTables, name: str, table: ResultTable, titles: Mapping[str, str] = {}
) -> Listing:
    own = {column: column.lstrip("#_ ") or column for column in results.own_columns(name)}
    titles = {**_TITLES, "id": words.singular(name).capitalize(), **titles, **own}
    network = POWER if name in ("buses", "lines", "loads", "generators") else GAS
    made = columns_of(table.without(*_LEFT_OUT), words.digits_by_unit(results, network), titles)
    leading, key, peak = _BRIEFS.get(name, ("", "", ""))
    columns = {
        each: replace(made[each], blank=_BLANKS.get(each, words.NULL))
        for each in (*leading.split(), *made)
        if each in made and not (each in _SELDOM and made[each].is_blank())
    }
    brief, step = None, table.step if "time" in table.columns else None
    if key and (peak or _is_small(results, name)):
        rank = np.nan_to_num(table[key], nan=-np.inf) if key == "price" else np.abs(table[key])
        brief = Brief(leading.split(), rank, peak if key == "price" else f"with the {peak}", peak)
    found = table.columns.get("table", name), table["id"]
    return Listing(words.heading(name), columns, "", step, found, brief)


def _prices(results: ResultTables, network: Commodity) -> Listing:
    table, digits = derived.places(results, network), words.price_digits(results, network)
    if results.outcome.other_welfares:
        spreads = [firmness.cell(row, digits) for row in table.rows()]
        table = table.beside(spread=np.array(spreads, object))
    listing = _listed(results, network.places, table)
    return replace(listing, title=overview.prices_title(results, network))


def _mixtures(results: ResultTables) -> Listing:
    table = results.table("mixtures")
    table = table.beside(range=derived.ranges(table, words.price_digits(results)))
    digits, titles = words.digits_by_unit(results, GAS), {"share": "Share by mass"}
    columns = columns_of(table.without(*_LEFT_OUT), digits, titles)
    note, step = "Each gas at each node, and what it alone is worth there.", table.step
    place = "nodes", table["node"]
    return Listing("Mixtures", columns, note, step if results.intraday else None, place, None)


def _elements(results: ResultTables, name: str) -> Listing:
    if name not in ("orders", "generators", "loads"):
        titles = {"flow": "Mean flow"} if name == "pipes" and results.intraday else {}
        return _listed(results, name, results.table(name), titles)
    table = derived.traders(results, name)
    repeats = ["participant"] * np.array_equal(table["participant"], table["id"])
    repeats += ["last_price"] * np.array_equal(table["last_price"], table["own_price"], True)
    of_orders = "Node's price" if results.resolved.gases is None else "Its gas's price"
    titles = {"price": of_orders if name == "orders" else "Bus's price"}
    return _listed(results, name, table.without(*repeats), titles)


def _is_small(results: ResultTables, name: str) -> bool:
    """Whether a terminal lists every pipe, or every order in place of the participants."""
    has_others = name == "orders" and (derived.other_traders(results) or POWER in networks(results))
    return not (results.intraday or has_others) and 0 < len(results.table(name)) <= MOST_ROWS


def _participants(results: ResultTables, name: str) -> Listing:
    table = results.table(name)
    listing = _listed(results, name, table, {"paid": "Pays", "received": "Receives"})
    columns = {
        k: v if k in ("id", "surplus") else without_zeros(v) for k, v in listing.columns.items()
    }
    size = np.abs(table["paid"]) + np.abs(table["received"])
    brief = None if _is_small(results, "orders") else Brief(rank=size, which="largest")
    note = "All their trades, summed over all time."
    return replace(listing, columns=columns, note=note, brief=brief)


def _rights(results: ResultTables, name: str) -> Listing:
    quantity, payout = (derived.by_step(results, name, key) for key in ("quantity", "payout"))
    table = results.table(name).take(np.arange(quantity.shape[1]))
    table = table.beside(quantity=quantity.max(axis=0), payout=np.nansum(payout, axis=0))
    listing = _listed(results, name, table, {"participant": "Holder"})
    columns = {key: listing.columns[key] for key in ("id", "participant", "quantity", "payout")}
    note = "Each one's greatest quantity, and its payout over all steps." * results.intraday
    brief = Brief(rank=np.abs(table["payout"]), which="largest")
    return Listing("Transport rights", columns, note, brief=brief)


def _named_limits(results: ResultTables, table: ResultTable, title: str, note: str) -> Listing:
    listing = _listed(results, "limits", table)
    names = texts("Limit", map(words.limit_name, table["table"], table["id"], table["limit"]))
    rest = {k: v for k, v in listing.columns.items() if k not in ("table", "id", "side")}
    return replace(listing, title=title, columns={"name": names, **rest}, note=note)


def _limits(results: ResultTables) -> Iterator[Listing]:
    """Those of the whole horizon, each summed over the steps in which it has one value."""
    table, rows = results.table("limits"), defaultdict(list)
    keys = (table[key].tolist() for key in ("table", "id", "limit", "side", "value"))
    for row, key in enumerate(zip(*keys, strict=True)):
        rows[key].append(row)
    whole = table.take(np.array([own[0] for own in rows.values()], dtype=np.intp))
    groups, summed = list(rows.values()), ("shadow_price", "rent")
    sums = {key: np.array([table[key][own].sum() for own in groups]) for key in summed}
    sums |= {"steps": np.array(list(map(len, groups)))} if results.intraday else {}
    whole = whole.beside("", **sums).take(np.argsort(-np.abs(sums["rent"]), kind="stable"))
    note = "A shadow price is the welfare gained for each unit by which the limit is relaxed."
    listing = _named_limits(results, whole, "Binding limits", note)
    yield replace(listing, step=None, brief=Brief(which="with the most rent"))
    if results.intraday:
        table = table.take(np.lexsort((-np.abs(table["rent"]), table.step)))
        yield _named_limits(results, table, "Limits by step", note)


def _falling_prices(results: ResultTables) -> Listing:
    table = results.table("falling_prices")
    causes = zip(table["table"], table["id"], table["limit"], strict=True)
    names = texts("Because of", (words.limit_of(*each) if each[2] else "" for each in causes))
    note = "Pipes that carry gas towards a lower price."
    step = table.step if results.intraday else None
    columns = {"pipe": texts("Pipe", table["pipe"]), "cause": names}
    return Listing("Falling prices", columns, note, step, ("pipes", table["pipe"]), brief=None)


def _mode_changes(results: ResultTables) -> Listing:
    table = results.table("mode_changes")
    listing = _listed(results, "mode_changes", table.beside(change=table["change"].astype(int)))
    columns = {
        "name": texts("Element", map(words.element, table["table"], table["id"])),
        **{key: listing.columns[key] for key in ("mode_before", "mode", "change", "gain")},
    }
    note = "Elements with the same number changed together, and share that change's gain equally."
    return replace(listing, title="Changes of mode", columns=columns, note=note, step=None)


_OWN_WAY = {"participants": _participants, "rights": _rights}
