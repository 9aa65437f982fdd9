"""The features of a real gas and a real operating day."""

from __future__ import annotations

from random import Random

from benchmarks.awkward.draft import Draft, rounded

FIRST_SEED = 20_000


def real_gas(draft: Draft, rng: Random) -> None:
    if (equation := rng.choice(["constant", "constant", "cnga", "papay", None])) is None:
        return
    draft.settings["equation_of_state"] = equation
    if equation != "constant":
        for unused in ("sound_speed", "compressibility"):
            draft.settings.pop(unused, None)
        draft.settings |= {"temperature": 283.15, "specific_gravity": 0.6}


def least_pressures_of_pipes(draft: Draft, rng: Random) -> None:
    for pipe in draft.some(rng, 0.1, "pipes"):
        pipe["p_min"] = min(rng.choice([30, 40, 50]), pipe.get("p_max", 50))


def mode_interval(draft: Draft, rng: Random) -> None:
    if draft.steps and rng.random() < 0.5:
        draft.settings["mode_interval"] = draft.settings["step"] * rng.choice([1, 1, 1, 2])


def substep(draft: Draft, rng: Random) -> None:
    if 0 < draft.steps < 4 and rng.random() < 0.25:
        draft.settings["substep"] = draft.settings["step"] / 2


def ratable(draft: Draft, rng: Random) -> None:
    for order in draft.some(rng, 0.5 * ("substep" in draft.settings), "orders"):
        order["ratable"] = rng.choice(["yes", "no", "no"])


def ramps(draft: Draft, rng: Random) -> None:
    for order in draft.some(rng, rng.choice([0, 0.3, 0.8]) if draft.steps else 0.1, "orders"):
        for name in rng.choice([["ramp_up"], ["ramp_down"], ["ramp_up", "ramp_down"]]):
            order[name] = rounded(draft.flows(rng, 0, 0.1, 0.5, 1) / draft.settings.get("step", 1))
        if rng.random() < 0.3:
            order["initial"] = order.get("min", draft.flows(rng, 0, 0.1))


def total_periods(draft: Draft, rng: Random) -> None:
    for order in draft.some(rng, 0.5, "orders"):
        order["total_period"] = rng.choice(["gas_day", "month", "horizon"])


def efficiencies(draft: Draft, rng: Random) -> None:
    for order in draft.some(rng, 0.5, "orders"):
        if "heat_rate" in order:
            order["efficiency"] = rounded(3.6 / order.pop("heat_rate"))


def storage_terms(draft: Draft, rng: Random) -> None:
    for storage in draft.some(rng, 0.8, "storages"):
        for way, end in (("injection", "full"), ("withdrawal", "empty")):
            if rng.random() < 0.5:
                storage[f"{way}_cost"] = draft.prices(rng, 0.01, 0.1, 0.5)
            if f"{way}_max" in storage and rng.random() < 0.6:
                storage[f"{way}_max_{end}"] = storage[f"{way}_max"] * rng.choice([0, 0.5, 1])
        if rng.random() < 0.5:
            storage["loss"] = rng.choice([0.01, 0.1, 0.5])
