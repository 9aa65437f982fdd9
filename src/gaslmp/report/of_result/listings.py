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
    figures,
    texts,
    without_zeros,
)
from gaslmp.report.of_result import accounts, derived, firmness, overview, schedules, through_time
from gaslmp.result.result_tables import ResultTable, ResultTables
from gaslmp.result.settlement import COMPONENTS

_LEFT_OUT = {
    *("price_low", "price_high", "price_range", "reference", "discharge_price", "direction"),
    *("spread_low", "spread_high", "spread_unpriced", "loss_if_opened", "cut_off", "error_share"),
    *("slope", "buys", "position"),
}
# Shown only where some row has one.
_SELDOM = {*COMPONENTS, "curtailed", "total_price", "fuel", "fuel_cost", "cost", "ramp_price"}
_SELDOM |= {"injection_price", "withdrawal_price", "power_bought", "power_sold", "bought", "sold"}
_SELDOM |= {"range", "spread", "price_error", "price_if_opened", "fuel_node", "gas_cost", "node"}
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
}
_OF_A_PRICE = ("id", "price", "range", "spread", "energy", *COMPONENTS, "congestion")
_OF_A_PIPE = ("id", "flow", "pressure_from", "pressure_to", "price_difference", *COMPONENTS, "fuel")
_OF_AN_ORDER = ("id", "side", "node", "quantity", "own_price", "last_price", "price")
# For a terminal: the column that ranks the rows, what its peak is called, and the columns.
_BRIEFS = {
    "compressors": ("power", "greatest power", ("id", "mode", "flow", "ratio", "power", "fuel")),
    "storages": ("level", "fullest", ("id", "level", "gas_value")),
    "generators": (
        "quantity",
        "greatest output",
        ("id", "bus", "quantity", "price", "node", "fuel", "standing"),
    ),
    "lines": ("flow", "greatest flow", ("id", "flow", "price_difference")),
    "pipes": ("flow", "", _OF_A_PIPE),
    "orders": ("quantity", "", (*_OF_AN_ORDER, "payment", "surplus", "standing")),
}


def listings(results: ResultTables) -> Iterator[Listing]:
    traded = networks(results)
    yield from (through_time.listing(results, each) for each in traded if results.intraday)
    yield from (_prices(results, each) for each in traded)
    hubs = results.table("hubs")
    hubs = hubs.beside(range=derived.ranges(hubs, words.price_digits(results)))
    yield _by_price(_listed(results, "hubs", hubs), hubs, "volume")
    yield from _limits(results)
    yield _mode_changes(results)
    for name in dict.fromkeys(("orders", "participants", *ELEMENTS)):
        if name not in ("nodes", "buses") and len(results.table(name)):
            yield _OWN_WAY.get(name, _elements)(results, name)
    yield schedules.modes(results)
    yield _falling_prices(results)
    yield from accounts.listings(results)
    yield accounts.checks(results.audit)


def _listed(
    results: ResultTables, name: str, table: ResultTable, titles: Mapping[str, str] = {}
) -> Listing:
    own = {column: column.lstrip("#_ ") or column for column in results.own_columns(name)}
    titles = {**_TITLES, "id": words.singular(name).capitalize(), **titles, **own}
    network = POWER if name in ("buses", "lines", "loads", "generators") else GAS
    table = replace(table, columns={k: v for k, v in table.columns.items() if k not in _LEFT_OUT})
    columns = columns_of(table, words.digits_by_unit(results, network), titles)
    columns = {k: v for k, v in columns.items() if k not in _SELDOM or not v.is_blank()}
    step = table.step if "time" in table.columns else None
    found = table.columns.get("table", name), table["id"]
    return Listing(words.heading(name), columns, "", step, found, brief=None)


def _placed(listing: Listing, after: str, *names: str) -> Listing:
    """With those of the named columns that it has moved, to follow the column `after`."""
    others = [name for name in listing.columns if name not in names]
    cut = others.index(after) + 1
    order = (name for name in (*others[:cut], *names, *others[cut:]) if name in listing.columns)
    return replace(listing, columns={name: listing.columns[name] for name in order})


def _prices(results: ResultTables, network: Commodity) -> Listing:
    table, digits = derived.places(results, network), words.price_digits(results, network)
    if results.outcome.other_welfares:
        table = table.beside(
            spread=np.array([firmness.cell(row, digits) for row in table.rows()], object)
        )
    listing = _by_price(_listed(results, network.places, table), table, "pressure")
    return replace(listing, title=overview.prices_title(results, network))


def _by_price(listing: Listing, table: ResultTable, last: str) -> Listing:
    rank = np.nan_to_num(table["price"], nan=-np.inf)
    listing = _placed(listing, "price", "range", "spread", "price_error", "price_if_opened")
    return replace(listing, brief=Brief((*_OF_A_PRICE, last), rank, "highest", "highest"))


def _elements(results: ResultTables, name: str) -> Listing:
    table, titles = results.table(name), {}
    if name in ("orders", "generators", "loads"):
        table = derived.traders(results, name)
        titles["price"] = "Node's price" if name == "orders" else "Bus's price"
        same = {"participant": "id", "last_price": "own_price"}
        repeats = [
            k for k, v in same.items() if np.array_equal(table[k], table[v], k != "participant")
        ]
        table = replace(table, columns={k: v for k, v in table.columns.items() if k not in repeats})
    if name == "pipes" and results.intraday:
        titles["flow"] = "Mean flow"
    listing = _listed(results, name, table, titles)
    if "most" in listing.columns:
        terms = {"own_price": "none", "last_price": "none", "most": "no limit"}
        blanks = {k: replace(v, blank=terms.get(k, v.blank)) for k, v in listing.columns.items()}
        listing = _placed(
            replace(listing, columns=blanks),
            "quantity",
            "standing",
            "most",
            "own_price",
            "last_price",
            "gas_cost",
        )
    if name not in _BRIEFS or (name in ("pipes", "orders") and not _is_small(results, name)):
        return listing
    key, peak, columns = _BRIEFS[name]
    which = f"with the {peak}" if peak.startswith("greatest") else peak
    return replace(listing, brief=Brief(columns, np.abs(table[key]), which, peak))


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
    sums = {
        k: np.array([table[k][own].sum() for own in rows.values()])
        for k in ("shadow_price", "rent")
    }
    sums |= {"steps": np.array(list(map(len, rows.values())))} if results.intraday else {}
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
    listing = _listed(results, "mode_changes", table)
    columns = {
        "name": texts("Element", map(words.element, table["table"], table["id"])),
        **{key: listing.columns[key] for key in ("mode_before", "mode")},
        "change": figures("Change", table["change"], digits=words.Digits(0)),
        "gain": replace(listing.columns["gain"], blank="needed for any dispatch"),
    }
    note = "Elements with the same number changed together, and share that change's gain equally."
    return replace(listing, title="Changes of mode", columns=columns, note=note, step=None)


_OWN_WAY = {"participants": _participants, "rights": _rights, "decisions": schedules.decisions}
