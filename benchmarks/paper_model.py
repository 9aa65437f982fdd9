"""The paper's method: problem (21) written directly in CasADi, and solved once by default Ipopt.

It is written as well as a careful user would: vectorised, in squared pressures, and scaled to about
1. It covers what the benchmarks' GasLib-40 and GasLib-135 markets have: level pipes, and stations
with a free drive. Over time, it has the segments and steps of docs/reference/model.md. For the DTU
cases it also has slopes, the stations' fuel shares and a DC grid.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np
from scipy import sparse

from gaslmp import Case
from gaslmp.tables.resolved import Floats, Indices, Resolved

_QUIET: dict[str, Any] = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}
_STATION_LIMITS = ("p_in_min", "p_out_max")


@dataclass(frozen=True)
class Solution:
    status: str
    welfare: float | None


def solve(case: Case, modes: Mapping[Any, str] | None = None, seconds: float = 1e6) -> Solution:
    """Every station runs forward, as in the paper, unless `modes` holds it otherwise."""
    model = _Model(case.resolve(), modes or {})
    variables, low, high, start = _stacked(model.variables)
    laws, least, most = _stacked(model.constraints)
    problem = {"x": variables, "f": -model.welfare, "g": laws}
    solver = casadi.nlpsol("paper", "ipopt", problem, _QUIET | {"ipopt.max_wall_time": seconds})
    found = solver(x0=start, lbx=low, ubx=high, lbg=least, ubg=most)
    welfare = -float(found["f"]) * model.money if solver.stats()["success"] else None
    return Solution(solver.stats()["return_status"], welfare)


def _stacked(blocks: list[tuple[Any, ...]]) -> list[Any]:
    symbols, *figures = zip(*blocks, strict=True)
    return [casadi.veccat(*symbols), *map(np.concatenate, figures)]


class _Model:
    """Each symbol has a row for each element and a column for each step; arrays, the reverse."""

    def __init__(self, case: Resolved, modes: Mapping[Any, str]) -> None:
        if np.ptp(case["nodes"]["elevation"]) or (case["compressors"]["drive"] != "free").any():
            raise ValueError("The paper's model covers level networks with free drives.")
        self.case, self.steps = case, case.horizon.steps
        self.variables: list[tuple[Any, ...]] = []
        self.constraints: list[tuple[Any, ...]] = []
        self.pressure = float(case["nodes"]["p_max"].max())
        self.flow = float(case["orders"]["max"].max()) / 4
        start, end, pipe = self._cut_pipes()
        self.points = max(len(case["nodes"]), int(end.max()) + 1)
        self.squared = self._add_pressures()
        gain = self._add_pipes(start, end, pipe) + self._add_stations(modes) + self._add_orders()
        if len(case["buses"]):
            gain -= self._add_grid()
        if case.horizon.intraday:
            gain -= self._packed(start, end, pipe)
        self._require(gain, 0.0, 0.0)

    def _spread(self, figures: Any, rows: int) -> Floats:
        return np.broadcast_to(np.asarray(figures, dtype=float), (self.steps, rows)).flatten()

    def _add(self, rows: int, low: Any, high: Any, start: Any) -> Any:
        symbol = casadi.MX.sym("x", rows, self.steps)
        self.variables.append((symbol, *(self._spread(each, rows) for each in (low, high, start))))
        return symbol

    def _require(self, law: Any, least: Any, most: Any) -> None:
        rows = law.shape[0]
        self.constraints.append((law, self._spread(least, rows), self._spread(most, rows)))

    def _into(self, points: Indices, count: int = 0) -> Any:
        """The matrix that sums elements' figures at their points."""
        cells = (np.ones(len(points)), (points, np.arange(len(points))))
        return casadi.DM(sparse.csc_matrix(cells, shape=(count or self.points, len(points))))

    def _at(self, points: Indices) -> Any:
        return self.squared[points.tolist(), :]

    def _cut_pipes(self) -> tuple[Indices, Indices, Indices]:
        """Each segment's ends and its pipe. Points within pipes are numbered after the nodes."""
        pipes = self.case["pipes"]
        needed = np.ceil(pipes["length"][0] / self.case.segment_length) * self.case.horizon.intraday
        pipe = np.repeat(np.arange(len(pipes)), np.maximum(needed, 1).astype(int))
        start, end = pipes.links["from"][pipe], pipes.links["to"][pipe]
        cuts = np.flatnonzero(np.diff(pipe) == 0)
        end[cuts] = start[cuts + 1] = len(self.case["nodes"]) + np.arange(len(cuts))
        return start, end, pipe

    def _add_pressures(self) -> Any:
        nodes, pipes = self.case["nodes"], self.case["pipes"]
        low, high = np.full(self.points, 1e3), np.full(self.points, 3e7)
        held = nodes["p_fixed"][0]
        low[: len(nodes)] = np.fmax(nodes["p_min"][0], held)
        high[: len(nodes)] = np.fmin(nodes["p_max"][0], held)
        for end in ("from", "to"):
            np.minimum.at(high, pipes.links[end], pipes["p_max"][0])
        low, high = (low / self.pressure) ** 2, (high / self.pressure) ** 2
        return self._add(self.points, low, high, np.clip(0.7, low, high))

    def _segment(self, pipe: Indices) -> tuple[Floats, Floats]:
        """Each segment's length and cross-section."""
        pipes = self.case["pipes"]
        length = pipes["length"][0] / np.bincount(pipe)
        return length[pipe], np.pi * pipes["diameter"][0, pipe] ** 2 / 4

    def _add_pipes(self, start: Indices, end: Indices, pipe: Indices) -> Any:
        """(21c). Returns the gas that each point gains."""
        pipes, (length, area) = self.case["pipes"], self._segment(pipe)
        drag = pipes["friction"][0, pipe] * length / pipes["diameter"][0, pipe]
        beta = drag * (self.case.gas.sound_speed / area * self.flow / self.pressure) ** 2
        flow = self._add(len(pipe), -np.inf, np.inf, 0.1)
        friction = casadi.DM(beta) * flow * casadi.fabs(flow)
        self._require(self._at(start) - self._at(end) - friction, 0.0, 0.0)
        return (self._into(end) - self._into(start)) @ flow

    def _add_stations(self, modes: Mapping[Any, str]) -> Any:
        """(21f) and (21g)."""
        table = self.case["compressors"]
        mode = np.array([modes.get(id, "active") for id in table.ids])
        rows = np.flatnonzero(mode != "closed")
        start, end, active = (
            table.links["from"][rows],
            table.links["to"][rows],
            mode[rows] == "active",
        )
        least = np.where(active, 0.0, table["flow_min"][0, rows] / self.flow)
        flow = self._add(len(rows), least, table["flow_max"][0, rows] / self.flow, 0.1)
        ratio = self._add(len(rows), 1.0, np.where(active, table["ratio_max"][0, rows], 1.0), 1.0)
        self._require(ratio**2 * self._at(start) - self._at(end), 0.0, 0.0)
        most = table["power_max"][0, rows] / table["power_coefficient"][0, rows] / self.flow
        if limited := np.flatnonzero(active & np.isfinite(most)).tolist():
            power = flow * (ratio**self.case.gas.compression_exponent - 1)
            self._require(power[limited, :], -np.inf, most[limited])
        self._limit_stations(rows[active])
        gain = (self._into(end) - self._into(start)) @ flow
        if (share := table["fuel_share"][0, rows]).any():
            gain -= self._into(table.links["fuel_node"][rows]) @ (casadi.DM(share) * flow)
        return gain

    def _limit_stations(self, rows: Indices) -> None:
        """A running station's pressure limits, as bounds on the pressures at its ends."""
        table = self.case["compressors"]
        low, high = (bounds.reshape(self.steps, -1).T for bounds in self.variables[0][1:3])
        inlet, outlet = ((table[name][:, rows].T / self.pressure) ** 2 for name in _STATION_LIMITS)
        np.maximum.at(low, table.links["from"][rows], inlet)
        np.minimum.at(high, table.links["to"][rows], outlet)

    def _add_orders(self) -> Any:
        """(21a), (21h) and (21i)."""
        orders, seconds = self.case["orders"], self.case.horizon.seconds
        low, high = orders["min"] / self.flow, orders["max"] / self.flow
        quantity = self._add(len(orders), low, high, low)
        sells, price = np.where(orders["side"] == "offer", 1.0, -1.0), orders["price"].max()
        worth = -sells * orders["price"] / price * (seconds / seconds[0])[:, None]
        self.welfare = casadi.dot(casadi.DM(worth.T), quantity)
        self.money = float(price * self.flow * seconds[0])
        if orders["slope"].any():
            self.welfare -= self._worth(orders["slope"] * self.flow**2 / 2, quantity**2)
        return self._into(orders.links["node"]) @ (casadi.DM(sells) * quantity)

    def _worth(self, rates: Floats, amounts: Any) -> Any:
        """Of money each second, in the objective's units."""
        return casadi.dot(casadi.DM(rates.T * self.case.horizon.seconds / self.money), amounts)

    def _add_grid(self) -> Any:
        """A DC grid in per unit. Returns the gas that each point gives to generators."""
        case, base = self.case, self.case.base_power
        buses, lines, generators = len(case["buses"]), case["lines"], case["generators"]
        free = np.where(np.arange(buses), np.inf, 0.0)
        across = self._into(lines.links["from"], buses) - self._into(lines.links["to"], buses)
        flow = casadi.DM(1 / lines["reactance"][0]) * (across.T @ self._add(buses, -free, free, 0))
        self._require(flow, -lines["power_max"] / base, lines["power_max"] / base)
        gain = -across @ flow
        for table, sells in ((case["loads"], -1.0), (generators, 1.0)):
            low, high = table["min"] / base, table["max"] / base
            power = self._add(len(table), low, high, low)
            gain += sells * self._into(table.links["bus"], buses) @ power
            self.welfare -= self._worth(sells * table["price"] * base, power)
            self.welfare -= self._worth(table["slope"] * base**2 / 2, power**2)
        self._require(gain, 0.0, 0.0)
        burnt = casadi.DM(generators["heat_rate"][0] * base / self.flow) * power
        return self._into(np.maximum(generators.links["node"], 0)) @ burnt

    def _packed(self, start: Indices, end: Indices, pipe: Indices) -> Any:
        """The flow into each point's linepack, by backward Euler over a periodic horizon."""
        length, area = self._segment(pipe)
        half = length * area / (2 * self.case.gas.sound_speed**2) * self.pressure / self.flow
        holds = np.bincount(start, half, self.points) + np.bincount(end, half, self.points)
        pressure = casadi.sqrt(self.squared)
        before = casadi.horzcat(pressure[:, -1], pressure[:, :-1])
        return casadi.DM(holds[:, None] / self.case.horizon.seconds) * (pressure - before)
