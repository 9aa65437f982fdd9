"""Seeded synthetic markets of two to four gases, on meshes of three to six nodes."""

from __future__ import annotations

from typing import Any

import numpy as np

from gaslmp import Case

Row = dict[str, Any]
SETTINGS = {
    "temperature [K]": 283.15,
    "compressibility": 0.9,
    "specific_gravity": 0.6,
    "heating_value [MJ/kg]": 52.0,
    "electricity_price [$/GJ]": 15.0,
}
_GASES = {
    # MJ/kg, specific gravity, hydrogen by moles, kg of CO2 for each GJ, and the most MW on offer
    "pipeline": (52.0, 0.6, 0.0, 56.0, 9000),
    "hydrogen": (141.8, 0.0696, 1.0, 0.0, 600),
    "biomethane": (42.0, 0.645, 0.0, 0.0, 3000),
    "LNG": (54.5, 0.68, 0.0, 58.0, 5000),
}
_GAS_COLUMNS = "heating_value [MJ/kg]", "specific_gravity", "hydrogen", "carbon [kg/GJ]"
_LIMITS = {
    "hydrogen_max": (0.6, 0.0, 0.2),
    "wobbe_min [MJ/Sm3]": (0.4, 44.0, 48.5),
    "wobbe_max [MJ/Sm3]": (0.25, 50.0, 54.0),
    "heating_value_min [MJ/Sm3]": (0.15, 34.0, 37.5),
    "heating_value_max [MJ/Sm3]": (0.15, 39.0, 44.0),
}
"""The share of the nodes that have each, and its range."""


def market(seed: int) -> Case:
    return Case.from_frames(**tables(seed))


def tables(seed: int) -> dict[str, Any]:
    """Pipes are drawn either way round. Some bids are by mass, and some nodes end up dry."""
    random = np.random.default_rng(seed)
    count = int(random.integers(3, 7))
    names = ["pipeline", *random.permutation(list(_GASES)[1:])[: random.integers(1, 4)].tolist()]
    ends = [(int(random.integers(node)), node) for node in range(1, count)]
    ends += [tuple(random.choice(count, 2, replace=False)) for _ in range(random.integers(3))]
    pipes = [_pipe(random, number, *random.permutation(pair)) for number, pair in enumerate(ends)]
    found = {
        "settings": SETTINGS | {"carbon_price [$/t]": float(random.choice([0, 40]))},
        "gases": [{"id": id} | dict(zip(_GAS_COLUMNS, _GASES[id], strict=False)) for id in names],
        "nodes": [_node(random, number) for number in range(count)],
        "pipes": pipes,
        "orders": [_offer(random, gas, count) for gas in names]
        + [_bid(random, node) for node in range(count) if not node or random.random() < 0.8],
    }
    if random.random() < 0.5:
        found["nodes"] = [*found["nodes"], _node(random, count)]
        found["compressors"] = [_compressor(random, pipes[0]["from"], f"n{count}")]
        pipes[0]["from"] = f"n{count}"
    return found


def _node(random: np.random.Generator, number: int) -> Row:
    pressures = {"p_min [bar]": random.uniform(30, 45), "p_max [bar]": random.uniform(55, 75)}
    drawn = {name: random.uniform(low, high) for name, (_, low, high) in _LIMITS.items()}
    limits = {name: value for name, value in drawn.items() if random.random() < _LIMITS[name][0]}
    if "hydrogen_max" in limits and random.random() < 0.15:
        limits["hydrogen_max"] = 0.0
    return {"id": f"n{number}"} | pressures | limits


def _pipe(random: np.random.Generator, number: int, start: int, end: int) -> Row:
    size = {"length [km]": random.uniform(30, 120), "diameter [m]": random.uniform(0.35, 0.75)}
    return {"id": f"p{number}", "from": f"n{start}", "to": f"n{end}", "friction": 0.009} | size


def _compressor(random: np.random.Generator, start: str, end: str) -> Row:
    row = {"id": "c", "from": start, "to": end, "ratio_max": random.uniform(1.2, 1.6)}
    row |= {"power_max [MW]": random.uniform(1, 8), "reverse": "blocked", "mode": "active"}
    work = {"efficiency": 0.8} if random.random() < 0.5 else {"power_coefficient [J/kg]": 6e5}
    return row | work | {"drive": "electric"}


def _offer(random: np.random.Generator, gas: str, nodes: int) -> Row:
    row = {"id": gas, "node": f"n{random.integers(nodes)}", "side": "offer", "gas": gas}
    most = _GASES[gas][-1] * random.uniform(0.4, 1.2)
    price = random.uniform(6, 8) if gas == "pipeline" else random.uniform(2, 10)
    return row | {"price [$/GJ]": price, "slope [$/GJ per MW]": 2 / most, "max [MW]": most}


def _bid(random: np.random.Generator, node: int) -> Row:
    row = {"id": f"d{node}", "node": f"n{node}", "side": "bid"}
    price, most = random.uniform(9, 28), random.uniform(800, 4000)
    if random.random() < 0.2:
        return row | {"price [$/kg]": price * 0.052, "max [kg/s]": most / 52}
    slope = random.choice([0.0, 0.0, 0.7 * price / most])
    return row | {"price [$/GJ]": price, "slope [$/GJ per MW]": slope, "max [MW]": most}
