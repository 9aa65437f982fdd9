"""Why hourly prices differ from GRAIL's on its case `model6t_1`.

The market is written afresh in CasADi. With none of GRAIL's traits it is gaslmp's model with the
CNGA gas. The traits are then added one by one, and the prices held against both programs'.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import casadi
import numpy as np
import pandas as pd

import gaslmp
from benchmarks import cases
from benchmarks.measure import percent, table
from gaslmp.tables.resolved import Floats, Resolved

FOLDER = cases.GASLIB.parent / "grail/model6t_1"
_WEIGHT, _MPA, _ATMOSPHERE = 0.95, 1e6, 101_325.0
_PRICED = list("23456")


@dataclass(frozen=True)
class Traits:
    density_ratio: bool = False
    """A station's ratio, in its limit and in its power, is that of densities."""
    slow_clock: bool = False
    """Rates of change divide by a 23rd of the day, though its 24 points are an hour apart."""
    added_atmosphere: bool = False
    """CNGA's gauge pressure is the absolute one plus an atmosphere, and not less one."""
    inertia: bool = False


STAGES = {
    "gaslmp's model": Traits(),
    "With the stations' ratio taken between densities": Traits(True),
    "And with rates of change that are 23/24 of the true ones": Traits(True, True),
    "And with inertia, and GRAIL's form of CNGA": Traits(True, True, True, True),
}


def run(quick: bool) -> Iterator[str]:
    rows = (
        [name, *(percent(round(each, 5)) for each in differences(traits))]
        for name, traits in STAGES.items()
    )
    yield table(["Model", "Worst difference from gaslmp", "Worst difference from GRAIL"], rows)


def differences(traits: Traits) -> tuple[float, float]:
    case = gaslmp.read(FOLDER).with_values("settings", "equation_of_state", "cnga")
    ours = gaslmp.clear(case, effort="fast").nodes["price"].unstack("id")[_PRICED].to_numpy()
    theirs = pd.read_csv(FOLDER / "output_ts_lmp-nodal-all.csv").to_numpy()[:24] / _WEIGHT
    prices = _Day(case.resolve(), traits).prices()[:, 1:]
    return float(np.abs(prices / ours - 1).max()), float(np.abs(prices / theirs - 1).max())


class _Day:
    """Each variable is a column of steps. Pressures are in MPa."""

    def __init__(self, case: Resolved, traits: Traits) -> None:
        self.case, self.traits, self.problem = case, traits, casadi.Opti()
        self.cost, nodes = 0, case["nodes"]
        fixed = np.isfinite(nodes["p_fixed"])
        limits = (np.where(fixed, nodes["p_fixed"], nodes[end]).T for end in ("p_min", "p_max"))
        self.pressure = [
            self._variable(low / _MPA, high / _MPA, 4.5) for low, high in zip(*limits, strict=True)
        ]
        self.inflow: list[Any] = [0] * len(nodes)
        for name, add in (("pipes", self._pipe), ("compressors", self._station)):
            for row in range(len(case[name])):
                add(row, *(case[name].links[end][row] for end in ("from", "to")))
        orders = case["orders"]
        for row, node in enumerate(orders.links["node"]):
            sold = self._variable(orders["min"][:, row], orders["max"][:, row], 10.0)
            sold *= 1 if orders["side"][row] == "offer" else -1
            self.inflow[node] += sold
            self.cost += casadi.dot(orders["price"][:, row], sold)

    def prices(self) -> Floats:
        balances = [inflow == 0 for inflow in self.inflow]
        self.problem.subject_to(balances)
        self.problem.minimize(self.cost)
        self.problem.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes"})
        solution, count = self.problem.solve(), len(self.case["nodes"])
        return np.abs([solution.value(self.problem.dual(row)) for row in balances[:count]]).T

    def _variable(self, least: Any, most: Any, start: float) -> Any:
        variable = self.problem.variable(self.case.horizon.steps)
        self.problem.subject_to(self.problem.bounded(least, variable, np.minimum(most, 1e4)))
        self.problem.set_initial(variable, start)
        return variable

    def _gas(self, pressure: Any) -> tuple[Any, Any]:
        """Density, and its integral over pressure."""
        (b1, b2), p = self.case.inverse_z, pressure * _MPA
        b1 += 2 * b2 * _ATMOSPHERE * self.traits.added_atmosphere
        squared_speed = self.case.gas.sound_speed**2
        return p * (b1 + b2 * p) / squared_speed, p * p * (b1 / 2 + b2 * p / 3) / squared_speed

    def _rate(self, values: Any) -> Any:
        """Backward Euler, over a periodic day."""
        seconds = self.case.horizon.seconds * (24 / 23 if self.traits.slow_clock else 1)
        return (values - casadi.vertcat(values[-1], values[:-1])) / seconds

    def _pipe(self, row: int, start: int, end: int) -> None:
        pipes = self.case["pipes"]
        pieces, diameter = int(np.ceil(pipes["length"][0, row] / 1e4)), pipes["diameter"][0, row]
        length, area = pipes["length"][0, row] / pieces, np.pi * diameter**2 / 4
        inner = range(len(self.inflow), len(self.inflow) + pieces - 1)
        self.pressure += [self._variable(1.0, 10.0, 4.5) for _ in inner]
        self.inflow += [0] * len(inner)
        for ends in pairwise([start, *inner, end]):
            flow = self._variable(-1e3, 1e3, 20.0)
            (rho_from, before), (rho_to, after) = (self._gas(self.pressure[k]) for k in ends)
            drag = pipes["friction"][0, row] * flow * casadi.fabs(flow) / (2 * diameter * area**2)
            drag += self.traits.inertia * self._rate(flow) * (rho_from + rho_to) / (2 * area)
            self.problem.subject_to((before - after - length * drag) / _MPA == 0)
            for vertex, sign, density in zip(ends, (-1, 1), (rho_from, rho_to), strict=True):
                self.inflow[vertex] += sign * flow - area * length / 2 * self._rate(density)

    def _station(self, row: int, start: int, end: int) -> None:
        stations, flow = self.case["compressors"], self._variable(0.0, 1e3, 50.0)
        inlet, outlet = self.pressure[start], self.pressure[end]
        if self.traits.density_ratio:
            inlet, outlet = self._gas(inlet)[0], self._gas(outlet)[0]
        ratio = self._variable(1.0, stations["ratio_max"][0, row], 1.2)
        lift = ratio**self.case.gas.compression_exponent - 1
        power = stations["power_coefficient"][0, row] * flow * lift
        self.problem.subject_to(
            [outlet == ratio * inlet, power / stations["power_max"][0, row] <= 1]
        )
        self.cost += casadi.sum1(power) * self.case["nodes"]["electricity_price"][0, start]
        self.inflow[start] -= flow
        self.inflow[end] += flow
