"""The markets that are timed. The networks are GasLib's or synthetic; every price is synthetic."""

from __future__ import annotations

import math
import os
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

import gaslmp
from gaslmp import Case

GASLIB = Path(os.environ.get("GASLMP_DATA", Path(__file__).parents[2] / "shared/data")) / "gaslib"
GASLIB_134 = GASLIB / "GasLib-134.zip"
_NETWORKS = {
    135: "GasLib-135.net",
    582: "GasLib-582/GasLib-582-v2.net",
    4197: "GasLib-4197/GasLib-4197.net",
}
REAL = {
    "GasLib-135": ("gaslib/GasLib-135.zip", "gaslib135-market"),
    "GasLib-582": ("gaslib/GasLib-582", "gaslib582-market"),
    "GasLib-2607": ("gaslib/GasLib-2607", "gaslib2607-market"),
    "GasLib-4197": ("gaslib/GasLib-4197", "gaslib4197-market"),
    "North-east US": ("coupled/gaspowermodels/examples/matgas/northeast.m", "northeast-market"),
    "Europe": ("scigrid/europe",),
}
MARKETS = Path(__file__).with_name("markets")
_TOWN = 38  # With a hub and its station's outlet, a region has 40 nodes.

Row = dict[str, Any]


def gaslib40(market: str = "paper-gaslib40") -> Case:
    return gaslmp.read(GASLIB / "GasLib-40.net", [f"example:{market}"])


def national(size: int) -> Case:
    """GasLib-135, -582 or -4197, with its market from the folder `markets`."""
    return gaslmp.read(GASLIB / _NETWORKS[size], [MARKETS / f"gaslib{size}-market"])


def real(name: str) -> Case:
    """One of REAL, with its stations' own limits."""
    network, *markets = REAL[name]
    return gaslmp.read(GASLIB.parent / network, [MARKETS / market for market in markets])


def other_market(case: Case, seed: int) -> Case:
    """A national case with every price drawn afresh, and sizes changed by up to a half.

    Firm orders keep their sizes, so that the market stays feasible.
    """
    random, orders = np.random.default_rng(seed), case.orders
    spans = (
        ((0.1, 0.3), (0.3, 0.8)) if case.units["price"].endswith("/kg") else ((15, 35), (40, 120))
    )
    offers, bids = (random.uniform(low, high, len(orders)) for low, high in spans)
    prices = np.where(orders["side"] == "offer", offers, bids).round(4)
    sizes = orders[f"max [{case.units['flow']}]"] * random.uniform(0.5, 1.5, len(orders))
    priced = case.with_values("orders", "price", dict(zip(orders.index, prices, strict=True)))
    is_firm = orders.filter(like="min [").sum(axis=1) > 0
    return priced.with_values("orders", "max", sizes[~is_firm])


def with_bids_moved(case: Case, seed: int, share: float = 0.05) -> Case:
    """Each bid's price moved up or down by a random part of `share`."""
    bids = case.orders.query("side == 'bid'")[f"price [{case.units['price']}]"]
    moves = np.random.default_rng(seed).uniform(1 - share, 1 + share, len(bids))
    return case.with_values("orders", "price", bids * moves)


def intraday(case: Case, days: int = 1, swing: float = 0.4) -> Case:
    """Hour by hour, with each bid's size swinging about its own once a day."""
    unit = case.units["flow"]
    sizes = case.orders.query("side == 'bid'")[f"max [{unit}]"].loc[lambda size: size > 0]
    series = [
        _cell("max", id, size * (1 + swing * math.sin(2 * math.pi * hour / 24)), unit)
        | {"time": datetime(2026, 1, 15) + timedelta(hours=hour)}
        for hour in range(24 * days)
        for id, size in sizes.items()
    ]
    return case.overlay(Case.from_frames(series=series))


def with_scenarios(case: Case, count: int) -> Case:
    """With scenarios that each move the price of the first order by up to a tenth."""
    unit = case.units["price"]
    order, price = next(iter(case.orders[f"price [{unit}]"].items()))
    moves = np.random.default_rng(0).uniform(0.9, 1.1, count)
    scenarios = [
        _cell("price", order, price * move, unit) | {"scenario": f"s{number}"}
        for number, move in enumerate(moves)
    ]
    return case.overlay(Case.from_frames(scenarios=scenarios))


def _cell(column: str, order: object, value: float, unit: str) -> Row:
    return {"table": "orders", "id": order, "column": column, "value": value, "unit": unit}


def gaslib134_prices() -> Case:
    """To lay on a nomination. Exits stay firm, and the three entries compete to serve them."""
    entries = {"node_1": (24.0, 200.0), "node_20": (27.0, 500.0), "node_80": (31.0, 600.0)}
    offers = [
        {"id": id, "price [€/MWh]": price, "min [1000Nm3/h]": 0.0, "max [1000Nm3/h]": most}
        for id, (price, most) in entries.items()
    ]
    return Case.from_frames(orders=[{"id": "*", "price [€/MWh]": 40.0}, *offers])


def synthetic(nodes: int, seed: int = 0) -> Case:
    """A lattice of trunk lines. Each hub feeds a town, and every fourth one has a supply."""
    random, regions = np.random.default_rng(seed), nodes // (_TOWN + 2)
    width = math.isqrt(regions)
    tables: dict[str, list[Row]] = {"nodes": [], "pipes": [], "compressors": [], "orders": []}
    for region in range(regions):
        _add_region(tables, random, region)
        for other in (region - 1 if region % width else -1, region - width):
            if other >= 0:
                _add_pipe(tables, f"{other}/hub", f"{region}/hub", random.uniform(50, 110), 0.7)
    settings = {"sound_speed [m/s]": 340.0, "standard_density [kg/m3]": 0.757}
    return Case.from_frames(settings=settings, **tables)


def _add_region(tables: dict[str, list[Row]], random: np.random.Generator, region: int) -> None:
    hub, outlet = f"{region}/hub", f"{region}/outlet"
    town = [outlet, *(f"{region}/{number}" for number in range(_TOWN))]
    tables["nodes"] += [{"id": id, "p_min [bar]": 30, "p_max [bar]": 70} for id in (hub, *town)]
    drive = {"ratio_max": 1.6, "power_max [MW]": 2.0, "fuel_rate [kg/MWh]": 220.0}
    tables["compressors"].append({"id": outlet, "from": hub, "to": outlet, **drive})
    for number, node in enumerate(town[1:], 1):
        _add_pipe(tables, town[random.integers(number)], node, random.uniform(5, 30), 0.3)
        if random.random() < 0.5:
            _add_order(tables, node, "bid", random.uniform(0.3, 0.8), random.uniform(1, 5))
    start, end = random.choice(town, 2, replace=False)
    _add_pipe(tables, start, end, random.uniform(10, 30), 0.3)
    if region % 4 == 0:
        _add_order(tables, hub, "offer", random.uniform(0.1, 0.3), 300.0)


def _add_pipe(tables: dict[str, list[Row]], start: str, end: str, km: float, width: float) -> None:
    size = {"length [km]": km, "diameter [m]": width, "friction": 0.01}
    tables["pipes"].append({"id": len(tables["pipes"]), "from": start, "to": end, **size})


def _add_order(
    tables: dict[str, list[Row]], node: str, side: str, price: float, most: float
) -> None:
    terms = {"side": side, "price [$/kg]": price, "max [kg/s]": most}
    tables["orders"].append({"id": node, "node": node, **terms})
