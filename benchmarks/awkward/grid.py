"""The features of an awkward power grid, and of its links to the gas network."""

from __future__ import annotations

from random import Random

from benchmarks.awkward.draft import Draft, rounded

FIRST_SEED = 30_000
_MWH_PER_KG = 50 / 3600 / 2
"""What a usual generator makes of a kilogram of gas."""


def _power(draft: Draft, rng: Random, *multiples: float) -> float:
    return rounded(draft.flow * 3600 * _MWH_PER_KG * rng.choice(multiples))


def _price(draft: Draft, rng: Random, *multiples: float) -> float:
    return rounded(draft.price / _MWH_PER_KG * rng.choice(multiples))


def _bus(draft: Draft, rng: Random) -> str:
    return str(rng.choice(draft.rows["buses"])["id"])


def buses_and_lines(draft: Draft, rng: Random) -> None:
    draft.settings["heating_value"] = 50
    draft.settings["base_power"] = _power(draft, rng, 1, 1, 10)
    names = [f"b{number}" for number in range(rng.randint(1, 3 if draft.steps else 6))]
    for place, name in enumerate(names):
        position = rng.choice([{}, {"x": place, "y": 1}, {"lon": place, "lat": 50}])
        draft.add("buses", id=name, **position)
    pairs: list[tuple[str, ...]] = [
        (name, rng.choice(names[:k])) for k, name in enumerate(names) if k and rng.random() < 0.9
    ]
    pairs += [(*rng.sample(names, 2),) for _ in range(rng.choice([0, 1, 2]) * (len(names) > 1))]
    for start, end in pairs:
        line = draft.add("lines", **{"from": start, "to": end})
        if rng.random() < 0.6:
            line["power_max"] = _power(draft, rng, 0, 0.1, 0.2, 0.5, 0.5, 1, 1, 1e4)
        if rng.random() < 0.85:
            line["reactance"] = rng.choice([0.1, 0.1, 0.1, 0.05, 0.3, 0.001, -0.02, 0])
    if rng.random() < 0.3:
        draft.settings["reference_bus"] = rng.choice(names)


def line_details(draft: Draft, rng: Random) -> None:
    for line in draft.some(rng, 0.3, "lines"):
        if "reactance" not in line:
            line |= {"power_min": 0, "loss": rng.choice([0, 0.02, 0.1])}
        elif line["reactance"] and rng.random() < 0.5:
            line["shift"] = rng.choice([-0.5, 0.2, 1])
        else:
            line |= {"angle_min": rng.choice([-30, -1]), "angle_max": rng.choice([0.5, 2, 30])}


def power_traders(draft: Draft, rng: Random) -> None:
    for number in range(rng.randint(2, 4)):
        unit = draft.add("generators", bus=_bus(draft, rng), max=_power(draft, rng, 0.2, 0.5, 1, 2))
        if number == 0 or rng.random() < 0.4:
            fuel = rng.choice([{"heat_rate": 7.2}, {"heat_rate": 10.0}, {"efficiency": 0.5}])
            unit |= {
                "node": rng.choice(draft.node_ids),
                "price": _price(draft, rng, 0, 0.1),
                **fuel,
            }
        else:
            unit["price"] = _price(draft, rng, -0.5, 0, 0.5, 1, 2, 5)
    for _ in range(rng.randint(1, 3)):
        size, price = _power(draft, rng, 0.2, 0.5, 1, 1), _price(draft, rng, 2, 5, 20, 1e3)
        draft.add("loads", bus=_bus(draft, rng), max=size, price=price)


def power_terms(draft: Draft, rng: Random) -> None:
    for row in draft.some(rng, 0.3, "generators", "loads"):
        row["slope"] = rounded(_price(draft, rng, 0.1, 1, 5) / _power(draft, rng, 1))
    for row in draft.some(rng, 0.15, "generators", "loads"):
        row["min"] = rounded(
            row["max"] * rng.choice([0.1, 0.5, 1, -0.5][: 3 + ("node" not in row)])
        )
    for row in draft.some(rng, 0.2, "generators", "loads"):
        row["participant"] = "utility"
    for unit in draft.some(rng, 0.4, "generators"):
        rate = rounded(unit["max"] * rng.choice([0, 0.1, 0.5]) / draft.settings.get("step", 1))
        unit[rng.choice(["ramp_up", "ramp_down"])] = rate
        unit |= rng.choice([{}, {}, {"initial": max(unit.get("min", 0), 0)}])
        unit |= rng.choice([{}, {"fixed_cost": rounded(unit["max"] * _price(draft, rng, 0.1))}])
    for row in draft.some(rng, 0.05, "buses", "lines", "generators", "loads"):
        row["in_service"] = "no"


def drives_on_the_grid(draft: Draft, rng: Random) -> None:
    for station in draft.some(rng, 0.5, "compressors"):
        station |= {"drive": "electric", "bus": _bus(draft, rng)}
