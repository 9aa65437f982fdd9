"""The changes that an analyst would make. Each gives None where the market has nothing for it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from random import Random

import numpy as np

from benchmarks.awkward.draft import rounded
from benchmarks.what_ifs.question import Question
from gaslmp import Case
from gaslmp.elements import ELEMENTS

Change = Callable[[Question, Random], Question | None]
SWITCHABLE = tuple(name for name, element in ELEMENTS.items() if "in_service" in element.columns)
_RATINGS = (
    *("compressors.power_max", "compressors.ratio_max", "pipes.diameter", "lines.power_max"),
    *("generators.max", "storages.withdrawal_max", "storages.injection_max"),
)
_SIZES = ("orders.quantity", "loads.max", "generators.max", "pipes.diameter", "pipes.length")
_PRICES = ("orders.price", "orders.electricity_price", "generators.price", "loads.price")
_BAR = 1e5


def outage(question: Question, rng: Random) -> Question:
    return taken_out(question, *_row(question.case, rng, SWITCHABLE))


def taken_out(question: Question, table: str, id: str) -> Question:
    case = question.case.with_values(table, "in_service", {id: "no"})
    return question.changed(case, f"{table}.{id} out")


def passing_outage(question: Question, rng: Random) -> Question | None:
    starts = question.case.resolve().horizon.starts
    if not starts:
        return None
    table, id = _row(question.case, rng, SWITCHABLE)
    first = rng.randrange(len(starts))
    steps = min(rng.randint(1, len(starts) // 3), len(starts) - first)
    series = [
        {"time": starts[step], "table": table, "id": id, "column": "in_service", "value": value}
        for step, value in ((first, "no"), (first + steps, "yes"))
        if step < len(starts)
    ]
    case = question.case.overlay(Case.from_frames(series=series))
    return question.changed(case, f"{table}.{id} out for {steps} steps from step {first}")


def machines_out(question: Question, rng: Random) -> Question | None:
    if not len(ids := question.case.resolve()["compressors"].ids):
        return None
    return _set(question, "compressors.mode", rng.choice(list(ids)), "bypass")


def derating(question: Question, rng: Random) -> Question | None:
    return _scaled(question, rng, _RATINGS, (0, 0.25, 0.5, 0.7, 0.8, 0.9))


def size(question: Question, rng: Random) -> Question | None:
    return _scaled(question, rng, _SIZES, (0.1, 0.5, 0.8, 1.2, 1.5, 2, 3))


def demand(question: Question, rng: Random) -> Question:
    factor = rng.choice([0.3, 0.7, 0.9, 1.1, 1.25, 1.5, 2])
    return _set(question, "orders.quantity", rng.choice(["bids", "bids", "offers"]), f"x{factor}")


def price(question: Question, rng: Random) -> Question | None:
    return _scaled(question, rng, _PRICES, (0, 0.5, 0.9, 1.1, 1.5, 2, 10))


def pressure_limit(question: Question, rng: Random) -> Question:
    """One limit of a node moves by a part of the span between its limits."""
    nodes = question.case.resolve()["nodes"]
    node, column = rng.randrange(len(nodes)), rng.choice(["p_min", "p_max"])
    span = (nodes["p_max"] - nodes["p_min"])[0, node] * (1 if column == "p_min" else -1)
    moved = nodes[column][0, node] + span * rng.choice([-0.2, 0.1, 0.25, 0.5, 0.75])
    return _set(question, f"nodes.{column}", nodes.ids[node], rounded(moved / _BAR, 3), "bar")


def storage_capacity(question: Question, rng: Random) -> Question | None:
    return _scaled(question, rng, ["storages.capacity"], (0.25, 0.5, 0.67, 0.83, 1.5, 2))


def storage_level(question: Question, rng: Random) -> Question | None:
    if not len(stores := question.case.resolve()["storages"]):
        return None
    store, column = rng.randrange(len(stores)), rng.choice(["initial", "initial", "level_min"])
    level = stores["capacity"][0, store] * rng.choice([0, 0, 0.1, 0.4, 0.8, 1])
    return _set(question, f"storages.{column}", stores.ids[store], int(level), "kg")


def initial_state(question: Question, rng: Random) -> Question | None:
    """Every node starts at one pressure, or as near to it as its limits allow."""
    case = question.case.resolve()
    if not case.horizon.intraday:
        return None
    nodes = case["nodes"]
    low, high, held = (nodes[column][0] for column in ("p_min", "p_max", "p_fixed"))
    level = np.median(low + rng.choice([0.5, 0.6, 0.7, 0.8]) * (high - low))
    pressures = np.where(np.isnan(held), np.clip(level, low, high), held)
    values = dict(zip(nodes.ids, pressures, strict=True))
    started = question.case.with_values("nodes", "p_initial", values, "Pa")
    return question.changed(started, f"starts at {level / _BAR:.0f} bar")


def finer_step(question: Question, rng: Random) -> Question | None:
    horizon = question.case.resolve().horizon
    if not horizon.intraday:
        return None
    step = f"{horizon.whole_step / 60 / rng.choice([2, 2, 3, 4]):g}min"
    return question.changed(question.case, f"steps of {step}")._replace(step=step)


def substeps(question: Question, rng: Random) -> Question | None:
    horizon = question.case.resolve().horizon
    minutes = horizon.whole_step / 60 / rng.choice([2, 2, 3, 4])
    return _setting(question, "substep", minutes, "min") if horizon.intraday else None


def finer_segments(question: Question, rng: Random) -> Question | None:
    case = question.case.resolve()
    length = rounded(case.segment_length / 1000 / rng.choice([2, 2, 4]), 2)
    return _setting(question, "segment_length", length, "km") if case.horizon.intraday else None


# With how often each comes up, where the market has something for it.
CHANGES: dict[Change, float] = {
    outage: 3,
    passing_outage: 3,
    machines_out: 0.5,
    derating: 2,
    size: 2,
    demand: 1,
    price: 2,
    pressure_limit: 2,
    storage_capacity: 1.5,
    storage_level: 2,
    initial_state: 1.5,
}
REFINEMENTS: dict[Change, float] = {finer_step: 1, substeps: 1, finer_segments: 1}


def _row(case: Case, rng: Random, tables: Iterable[str]) -> tuple[str, str]:
    """A table first and then its row, so that the few stations come up as often as the pipes."""
    table = rng.choice([name for name in tables if len(case.resolve()[name])])
    return table, rng.choice(list(case.resolve()[table].ids))


def _scaled(
    question: Question, rng: Random, columns: Iterable[str], factors: tuple[float, ...]
) -> Question | None:
    stated = {name: ids for name in columns if (ids := _ids_with_a_figure(question.case, name))}
    if not stated:
        return None
    name = rng.choice(list(stated))
    return _set(question, name, rng.choice(stated[name]), f"x{rng.choice(factors)}")


def _ids_with_a_figure(case: Case, name: str) -> list[str]:
    table, column = name.replace("quantity", "max").split(".")
    cells = getattr(case, table).filter(regex=rf"^{column}( \[|$)")
    return sorted(cells.index[cells.fillna(0).astype(bool).any(axis=1)])


def _set(
    question: Question, name: str, id: str, value: float | str, unit: str | None = None
) -> Question:
    table, column = name.split(".")
    case = question.case.with_values(table, column, {id: value}, unit)
    return question.changed(case, f"{table}.{id}.{column} {value} {unit or ''}".strip())


def _setting(question: Question, name: str, value: float, unit: str) -> Question:
    case = question.case.overlay(Case.from_frames(settings={f"{name} [{unit}]": value}))
    return question.changed(case, f"{name} {value:g} {unit}")
