"""The typical flow, pressure and price of a market, and the one bound that is assumed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from benchmarks.scip_model.rows import area, beta, in_steps
from gaslmp.case.schema import ARC_TABLES
from gaslmp.tables.resolved import SECONDS_PER_DAY, Resolved

_GENEROSITY = 10.0
# A size this far above the typical one stands for no limit.
_REMOTE = 1e4


@dataclass(frozen=True)
class Sizes:
    flow: float
    pressure: float
    price: float
    most_flow: float
    """Assumed for an element with modes and no limit: ten times all else that could flow."""
    power: float = 1.0
    power_price: float = 1.0

    @classmethod
    def of(cls, case: Resolved) -> Sizes:
        orders, nodes = case["orders"], case["nodes"]
        ordered = np.minimum(orders["max"], orders["total_max"] / SECONDS_PER_DAY).max(axis=0)
        pressure = float(np.median(np.minimum(nodes["p_max"], 1e7)))
        resistances = [beta(case, steps[0]) for steps in in_steps(case, "pipes")]
        carried = [0.5 * pressure / math.sqrt(each) for each in resistances if each]
        firm = orders["min"].max(axis=0)
        flow = _typical([*ordered, *carried] if carried else [*ordered, *firm])
        # A total may all be taken in one step.
        at_once = np.minimum(orders["max"], orders["total_max"] / case.horizon.seconds.min())
        flows = [flow, *at_once.max(axis=0), *firm, *_other_flows(case)]
        total = sum(min(each, _REMOTE * flow) for each in flows if each < math.inf)
        price, generators = _typical(np.abs(orders["price"]).flat), case["generators"]
        grid = _typical(case["loads"]["max"].flat), _typical(np.abs(generators["price"]).flat)
        return cls(flow, pressure, price, _GENEROSITY * total, *grid)


def _typical(values: Iterable[float]) -> float:
    return float(median_low([value for value in values if 0 < value < math.inf] or [1.0]))


def _other_flows(case: Resolved) -> Iterator[float]:
    shortest, highest = case.horizon.seconds.min(), case["nodes"]["p_max"].max()
    for pipe, *_ in in_steps(case, "pipes"):
        if resistance := beta(case, pipe):
            yield highest / math.sqrt(resistance)
        if case.horizon.intraday:
            yield area(pipe) * pipe.length * highest / case.gas.sound_speed**2 / shortest
    for resistor, *_ in in_steps(case, "resistors"):
        if resistor.drag > 0:
            yield highest * area(resistor) / case.gas.sound_speed / math.sqrt(resistor.drag)
    yield from (case["generators"]["max"] * case["generators"]["heat_rate"]).max(axis=0)
    yield from case["storages"]["capacity"].max(axis=0) / shortest
    yield from case["orders"]["total_min"].max(axis=0) / shortest
    # A sloped order without a max trades until its price has crossed all the others.
    slopes, span = case["orders"]["slope"], 2 * np.abs(case["orders"]["price"]).max(initial=0.0)
    yield from span / slopes[(slopes > 0) & np.isinf(case["orders"]["max"])]
    for name in ARC_TABLES:
        limits = np.abs(np.vstack([case[name]["flow_min"], case[name]["flow_max"]]))
        yield from np.nan_to_num(limits, posinf=0.0).max(axis=0)
