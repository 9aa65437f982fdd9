"""Changes to a case that should change no price. They suit a network of any size."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import repeat

import numpy as np

from benchmarks.awkward.cleared import Cleared, currency
from gaslmp import Case
from gaslmp.case.schema import ARC_TABLES
from gaslmp.elements import ELEMENTS
from gaslmp.tables.resolved import Floats

FAR, REMOTE = 1e5, 1e9
IDLE = "idle offer at "
_EMPTY = repeat(None)

# Limits for which an empty cell means none, each with a unit in which 1e9 is out of reach.
# A node's p_max is not one: empty, it is 300 bar, which a market may well reach.
_OPEN_LIMITS: Mapping[tuple[str, str], str] = {
    **{(table, column): "kg/s" for table in ARC_TABLES for column in ("flow_min", "flow_max")},
    ("pipes", "p_max"): "bar",
    ("compressors", "ratio_max"): "",
    ("compressors", "power_max"): "MW",
    ("compressors", "p_out_max"): "bar",
    ("valves", "dp_max"): "bar",
    ("regulators", "dp_max"): "bar",
    ("regulators", "p_out_max"): "bar",
    ("storages", "injection_max"): "kg/s",
    ("storages", "withdrawal_max"): "kg/s",
    ("orders", "max"): "kg/s",
    ("orders", "total_max"): "t",
}


def idle_price(case: Case) -> float:
    """1e5 times the median size of the orders' prices, and dearer than any unlimited bid."""
    orders = case.resolve()["orders"]
    stated = np.abs(orders["price"][orders["price"] != 0])
    unlimited = orders["price"][np.isinf(orders["max"]) & (orders["side"] == "bid")]
    return float(max(FAR * (np.median(stated) if len(stated) else 1), 2 * unlimited.max(initial=0)))


def with_idle_offers(case: Case) -> Case:
    """An unlimited offer at every node, as load shedding is often stated."""
    cells = {"side": "offer", f"price [{currency(case)}/kg]": idle_price(case)}
    offers = [{"id": IDLE + id, "node": id, **cells} for id in case.resolve()["nodes"].ids]
    return case.overlay(Case.from_frames(orders=offers))


def with_totals(case: Case) -> Case:
    """Each `max` as a daily total. Intraday a total says less, so it is added beside the `max`."""
    resolved = case.resolve()
    orders, horizon = resolved["orders"], resolved.horizon
    is_daily = orders["total_period"] == "gas_day"
    day = (np.bincount(horizon.day, horizon.seconds) / horizon.day_share).max()
    total = np.minimum(orders["max"].max(axis=0) * day, orders["total_max"].max(axis=0))
    chosen = (
        is_daily & np.isfinite(total) & (total > 0) & (total >= orders["total_min"].max(axis=0))
    )
    if horizon.intraday:
        chosen &= np.isinf(orders["total_max"]).all(axis=0)
    else:
        case = _with(case, "orders", "max", orders.ids[chosen])
    return _with(case, "orders", "total_max", orders.ids[chosen], total[chosen], "kg")


def shuffled(case: Case) -> Case:
    """With the rows of each element's table in a random order."""
    document, random = case.to_dict(), np.random.default_rng(0)
    for rows in (document.get(name, []) for name in ELEMENTS):
        random.shuffle(rows)
    return Case.from_dict(document)


def filled_bid(result: Cleared) -> str | None:
    """The id of the largest bid at a positive price that gets its `max` in every step."""
    orders, results = result.case.resolve()["orders"], result.tables["orders"]
    counted = results["quantity"] + results["curtailed"]
    full = (counted >= orders["max"] * (1 - 1e-10)) & (orders["price"] > 0)
    filled = (full | ~orders["in_service"]).all(axis=0) & (orders["side"] == "bid")
    sizes = np.where(filled, counted.sum(axis=0), 0.0)
    return str(orders.ids[sizes.argmax()]) if sizes.max() > 0 else None


def with_dearer_bid(case: Case, bid: str) -> Case:
    orders = case.resolve()["orders"]
    chosen = np.asarray(orders.ids == bid)
    if not np.isnan(orders["electricity_price"][:, chosen]).all():
        case = _with(case, "orders", "electricity_price", [bid])
    price = FAR * orders["price"][:, chosen].max()
    return _with(case, "orders", "price", [bid], [price], f"{currency(case)}/kg")


def without_unreached_limits(result: Cleared) -> Case:
    """The result's case, less each limit on a flow or a power that it stays well within."""
    case, resolved = result.case, result.case.resolve()
    for table, column, used in _uses(result):
        limit = resolved[table][column] * (-1 if column == "flow_min" else 1)
        unreached = ((used < 0.9 * limit) & (limit > 0)).all(axis=0)
        unreached &= np.isfinite(limit).any(axis=0)
        case = _with(case, table, column, resolved[table].ids[unreached])
    return case


def with_remote_limits(case: Case) -> Case:
    """With 1e9 in each cell where the case has no limit."""
    resolved = case.resolve()
    for (table, column), unit in _OPEN_LIMITS.items():
        rows = resolved[table]
        empty = np.isinf(rows[column]).all(axis=0)
        if (table, column) == ("compressors", "p_out_max"):
            empty &= rows.links["pipe"] < 0  # Inside a pipe, it stands in for a node's p_max.
        values = repeat(-REMOTE if column == "flow_min" else REMOTE)
        case = _with(case, table, column, rows.ids[empty], values, unit)
    return case


def _uses(result: Cleared) -> Iterator[tuple[str, str, Floats]]:
    for table, results in result.tables.items():
        if table in ARC_TABLES:
            ends = [results.get(name, results["flow"]) for name in ("flow_from", "flow_to")]
            flows = np.array([results["flow"], *ends])
            yield table, "flow_max", np.fmax.reduce(flows)
            yield table, "flow_min", np.fmax.reduce(-flows)
        if table == "compressors":
            yield table, "power_max", results["power"]
        if table == "storages":
            yield table, "withdrawal_max", results["flow"]
            yield table, "injection_max", -results["flow"]
        if table == "orders":
            yield table, "max", results["quantity"] + results["curtailed"]


def _with(
    case: Case,
    table: str,
    column: str,
    ids: Iterable[str],
    values: Iterable[float | None] = _EMPTY,
    unit: str = "",
) -> Case:
    changed = dict(zip(ids, values, strict=False))
    return case.with_values(table, column, changed, unit or None) if changed else case
