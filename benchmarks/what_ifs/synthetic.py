"""Synthetic markets as they might really be, which mix every element with a grid and rights."""

from __future__ import annotations

import math
from collections import Counter
from datetime import datetime, timedelta
from random import Random
from typing import Any

from benchmarks.awkward.draft import Draft, Row, rounded, unit

_START = datetime(2026, 1, 15, 6)
_ARCS = {
    "pipes": 70,
    "compressors": 9,
    "regulators": 5,
    "valves": 6,
    "resistors": 4,
    "short_pipes": 6,
}
# The most nodes times substeps, which keeps a clearing to seconds.
_MOST_STATES = 1200


def drawn(seed: int) -> Draft:
    draft = Draft(seed)
    for feature in FEATURES:
        feature(draft, Random(f"{seed} {feature.__name__}"))
    return draft


def _about(rng: Random, low: float, high: float) -> float:
    return rounded(rng.uniform(low, high), 4)


def gas(draft: Draft, rng: Random) -> None:
    law = rng.choice([{"compressibility": 0.9}] * 2 + [{"equation_of_state": "cnga"}])
    draft.settings |= {"temperature": 283, "specific_gravity": 0.62, "heating_value": 50, **law}
    draft.settings["electricity_price"] = _about(rng, 30, 120)
    if rng.random() < 0.6:
        draft.settings["value_of_lost_load"] = 2


def nodes(draft: Draft, rng: Random) -> None:
    count, is_hilly = round(5 * 60 ** rng.random()), rng.random() < 0.3
    for _ in range(count):
        draft.add("nodes", p_min=rng.choice([20, 30, 35, 40]), p_max=rng.choice([70, 70, 80]))
    for node in draft.some(rng, is_hilly, "nodes"):
        node["elevation"] = rng.randrange(0, 200)
    # What the whole market would take, in kg/s.
    draft.flow = rounded(40 * math.sqrt(count), 3)


def horizon(draft: Draft, rng: Random) -> None:
    if rng.random() < 0.35:
        return
    most = _MOST_STATES // len(draft.rows["nodes"])
    steps, parts = rng.choice([4, 6, 12, 24]), rng.choice([1, 1, 2, 3])
    draft.steps, hours = max(min(steps, most // parts), 3), rng.choice([1, 1, 2, 4])
    draft.settings |= {"step": hours, "horizon": hours * draft.steps, "segment_length": 50_000}
    if parts > 1:
        draft.settings["substep"] = hours / parts
    if rng.random() < 0.15:
        draft.settings["mode_interval"] = hours * math.ceil(draft.steps / 2)


def orders(draft: Draft, rng: Random) -> None:
    first, *others = draft.node_ids
    for node in (first, *rng.sample(others, 1 + len(others) // 25)):
        most = draft.flow * (1.2 if node == first else rng.uniform(0.1, 0.5))
        terms = {"price": _about(rng, 0.1, 0.3), "max": rounded(most, 4)}
        draft.add("orders", node=node, side="offer", **terms)
    buyers = rng.sample(others, len(others) // 2 + 1)
    for node in buyers:
        most = _about(rng, 0.3 * draft.flow / len(buyers), 1.7 * draft.flow / len(buyers))
        bid = draft.add("orders", node=node, side="bid", price=_about(rng, 0.25, 0.9), max=most)
        if rng.random() < 0.25:
            bid["min"] = rounded(most * rng.choice([0.3, 0.3, 1]), 4)


def network(draft: Draft, rng: Random) -> None:
    """A tree from the first node, sized for the bids beyond each arc, and some loops."""
    ids = draft.node_ids
    parent = {node: rng.choice(ids[k // 3 : k]) for k, node in enumerate(ids) if k}
    carried, depth = Counter[str](), Counter[str]()
    for bid in draft.rows["orders"]:
        carried[bid["node"]] += bid["max"] * (bid["side"] == "bid")
    for node in reversed(parent):
        carried[parent[node]] += carried[node]
    for node, above in parent.items():
        depth[node] = depth[above] + 1
    # In Pa², so that the longest path at full flow falls from about 70 bar to 40.
    drop = (70e5**2 - 40e5**2) / max(depth.values())
    for node, above in parent.items():
        table = rng.choices(list(_ARCS), list(_ARCS.values()))[0] if node != ids[1] else "pipes"
        _add_arc(draft, rng, table, above, node, max(carried[node], draft.flow / 20), drop)
    for _ in range(rng.randint(0, 1 + len(ids) // 8)):
        start, end = sorted(rng.sample(ids, 2), key=depth.__getitem__)
        table = rng.choice(["pipes"] * 4 + ["valves", "regulators"])
        _add_arc(draft, rng, table, start, end, draft.flow / 10, drop)


def _add_arc(
    draft: Draft, rng: Random, table: str, start: str, end: str, flow: float, drop: float
) -> None:
    arc = draft.add(table, **{"from": start, "to": end})
    if table == "pipes":
        length, friction = 1000 * _about(rng, 5, 70), _about(rng, 0.009, 0.012)
        fifth_power = 16 * friction * length * (350 * flow / math.pi) ** 2 / drop
        diameter = max(round(fifth_power**0.2 * rng.uniform(0.85, 1.3), 2), 0.2)
        arc |= {"length": length, "diameter": diameter, "friction": friction}
    elif table == "compressors":
        arc |= {"ratio_max": _about(rng, 1.3, 1.8), "power_max": flow * _about(rng, 2e4, 8e4)}
        arc |= {"efficiency": 0.8, "reverse": rng.choice(["bypass", "blocked", "compress"])}
        arc |= rng.choice([{"fuel_rate": 220}, {"drive": "electric"}, {"drive": "free"}])
        arc["can_close"] = rng.choice(["yes", "no"])
    elif table == "regulators":
        arc |= {"reverse": rng.choice(["blocked", "bypass", "regulate"])}
        arc |= rng.choice([{}, {"dp_min": _about(rng, 0.5, 3)}, {"p_out_max": 60}])
    elif table == "resistors":
        drag = {"drag": _about(rng, 2, 30), "diameter": round(0.08 * math.sqrt(flow), 2)}
        arc |= rng.choice([drag, drag, {"pressure_loss": _about(rng, 0.2, 1)}])


def set_point(draft: Draft, rng: Random) -> None:
    if rng.random() < 0.3:
        draft.rows["nodes"][0]["p_fixed"] = rng.choice([60, 65, 70])


def decisions(draft: Draft, rng: Random) -> None:
    """A station either runs with its bypass valve shut, or stands still with the valve open."""
    for station in draft.some(rng, 0.2, "compressors"):
        station |= {"can_close": "yes", "can_bypass": "no", "reverse": "blocked"}
        valve = draft.add("valves", **{end: station[end] for end in ("from", "to")})
        for decision, own, other in (("boost", "open", "closed"), ("pass", "closed", "open")):
            names = {"group": station["id"], "decision": decision}
            draft.add("decisions", **names, compressor=station["id"], mode=own)
            draft.add("decisions", **names, valve=valve["id"], mode=other)


def charges(draft: Draft, rng: Random) -> None:
    for arc in draft.some(rng, rng.choice([0, 0.1, 0.3]), *_ARCS):
        arc["tariff"] = _about(rng, 0.001, 0.01)
    for arc in draft.some(rng, rng.choice([0, 0.1, 0.3]), "pipes", "compressors"):
        arc["fuel_share"] = _about(rng, 0.001, 0.01)


def order_terms(draft: Draft, rng: Random) -> None:
    for order in draft.some(rng, 0.2, "orders"):
        order["slope"] = rounded(order["price"] * rng.uniform(0.1, 0.5) / order["max"], 4)
    for order in draft.some(rng, 0.15, "orders"):
        if "min" not in order:
            column, share = ("total_max", 0.7) if rng.random() < 0.7 else ("total_min", 0.1)
            order[column] = rounded(share * order["max"] * 86_400, 4)


def swing(draft: Draft, rng: Random) -> None:
    for order in draft.some(rng, 0.1 * ("substep" in draft.settings), "orders"):
        order["ratable"] = "no"


def storages(draft: Draft, rng: Random) -> None:
    for _ in range(rng.randint(0, 1 + len(draft.node_ids) // 50)):
        rate = _about(rng, 0.05 * draft.flow, 0.2 * draft.flow)
        capacity = rounded(rate * 3600 * rng.choice([4, 24, 500]), 4)
        limits = {"capacity": capacity, "injection_max": rate / 2, "withdrawal_max": rate}
        store = draft.add("storages", node=rng.choice(draft.node_ids), **limits)
        start = {"initial": capacity * rng.choice([0, 0.5, 1])}
        store |= rng.choice([{}, start, start | {"value": _about(rng, 0.15, 0.4)}])
        store |= rng.choice([{}, {"injection_cost": 0.005, "withdrawal_cost": 0.003, "loss": 0.01}])
        store |= rng.choice([{}, {}, {"withdrawal_max_empty": rate / 2}])


def grid(draft: Draft, rng: Random) -> None:
    if rng.random() < 0.4:
        return
    ids = [draft.add("buses")["id"] for _ in range(rng.randint(2, 4 + len(draft.node_ids) // 10))]
    # In MW. A quarter of the market's gas would make all the power.
    size = 6 * draft.flow / len(ids)
    pairs = [(rng.choice(ids[:k]), bus) for k, bus in enumerate(ids) if k]
    for start, end in pairs + [(*rng.sample(ids, 2),) for _ in range(len(ids) // 3)]:
        line = {"reactance": _about(rng, 0.05, 0.2), "power_max": _about(rng, size / 2, 2 * size)}
        draft.add("lines", **{"from": start, "to": end}, **line)
    for bus in ids:
        most = _about(rng, size / 2, 1.5 * size)
        firm = rng.choice([{}, {"min": rounded(0.2 * most, 4)}])
        draft.add("loads", bus=bus, max=most, price=_about(rng, 150, 3000), **firm)
        burns = {"node": rng.choice(draft.node_ids), "heat_rate": _about(rng, 6.5, 11)}
        fuel = rng.choice([burns | {"price": 3}] * 2 + [{"price": _about(rng, 0, 90)}])
        draft.add("generators", bus=bus, max=_about(rng, size, 2 * size), **fuel)
    for station in draft.rows["compressors"]:
        if station.get("drive") == "electric" and rng.random() < 0.7:
            station["bus"] = rng.choice(ids)


def rights(draft: Draft, rng: Random) -> None:
    bids = [order for order in draft.rows["orders"] if order["side"] == "bid"]
    for bid in rng.sample(bids, rng.choice([0, 0, 1, 3])):
        ends = {"from": draft.node_ids[0], "to": bid["node"]}
        draft.add("rights", **ends, quantity=rounded(bid["max"] * rng.choice([0.3, 1, 3]), 4))


def ramps(draft: Draft, rng: Random) -> None:
    for row in draft.some(rng, 0.3 if draft.steps else 0, "orders", "generators"):
        if "min" not in row:
            for column in rng.choice([["ramp_up"], ["ramp_down"], ["ramp_up", "ramp_down"]]):
                row[column] = _about(rng, 0.05 * row["max"], 0.4 * row["max"])


def initial_state(draft: Draft, rng: Random) -> None:
    if draft.steps and rng.random() < 0.3:
        level = rng.choice([50, 55, 60])
        for node in draft.rows["nodes"]:
            node["p_initial"] = node.get("p_fixed", level)


def daily_swing(draft: Draft, rng: Random) -> None:
    bids = [order for order in draft.rows["orders"] if order["side"] == "bid"]
    for table, rows in (("orders", bids), ("loads", draft.rows["loads"])):
        for row in rows:
            swing, peak = rng.uniform(0.1, 0.4), rng.gauss(0.5, 0.1)
            for step in range(draft.steps):
                factor = 1 + swing * math.cos(2 * math.pi * (step / draft.steps - peak))
                for column in (limit for limit in ("min", "max") if limit in row):
                    change(draft, step, table, row, column, rounded(row[column] * factor, 4))


def passing_outage(draft: Draft, rng: Random) -> None:
    if draft.steps and rng.random() < 0.3:
        tables = ("pipes", "compressors", "orders", "storages", "generators", "lines")
        table = rng.choice([name for name in tables if draft.rows[name]])
        row, (first, last) = (
            rng.choice(draft.rows[table]),
            sorted(rng.sample(range(draft.steps), 2)),
        )
        change(draft, first, table, row, "in_service", "no")
        change(draft, last, table, row, "in_service", "yes")


def change(draft: Draft, step: int, table: str, row: Row, column: str, value: Any) -> None:
    time = _START + timedelta(hours=step * draft.settings["step"])
    cell = {"time": time, "table": table, "id": row["id"], "column": column}
    draft.rows["series"].append(cell | {"value": value, "unit": unit(table, column)})


# Each draws from a stream of its own, keyed by its name.
FEATURES = (
    *(gas, nodes, horizon, orders, network, set_point, decisions, charges, order_terms),
    *(swing, storages, grid, rights, ramps, initial_state, daily_swing, passing_outage),
)
