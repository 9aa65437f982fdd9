"""The plain model of a steady market in SCIP. It shares nothing with gaslmp's solver.

It covers pipes, compressors of every drive and mode, and orders. Pressures are squared, and
pressures, flows and prices are each scaled to about 1.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
from pyscipopt import Model, quicksum

from gaslmp import Case
from gaslmp.case.resolved import (
    GRAVITY,
    PRESSURE_CEILING,
    PRESSURE_FLOOR,
    SECONDS_PER_DAY,
    Resolved,
    Table,
)

# With SCIP 10.0's defaults, the bilinear inequalities of bound tightening cut off feasible points.
SOUND_SETTINGS = {"propagating/obbt/createbilinineqs": False, "propagating/obbt/freq": 1}
_STATUSES = {"optimal": "optimal", "gaplimit": "optimal", "infeasible": "infeasible"}
_NOT_COVERED = ("valves", "regulators", "resistors", "short_pipes", "storages")


def solve(case: Case, gap: float = 1e-4, seconds: float = 600.0) -> tuple[str, float, float]:
    """The status (`optimal`, `infeasible` or `stopped`), and welfare and its bound per day.

    Welfare is NaN if no solution was found.
    """
    plain = _PlainModel(case.resolve())
    scip = plain.scip
    scip.setParams(SOUND_SETTINGS | {"limits/gap": gap, "limits/time": seconds})
    scip.optimize()
    status = _STATUSES.get(scip.getStatus(), "stopped")
    welfare = scip.getObjVal() * plain.money if scip.getNSols() else math.nan
    bound = -math.inf if status == "infeasible" else scip.getDualbound() * plain.money
    return status, welfare, bound


def _rows(table: Table) -> Iterator[tuple[int, SimpleNamespace]]:
    """The rows in service. A link is the index of its row, and an arc has `start` and `end`."""
    for index in np.flatnonzero(table["in_service"][0]).tolist():
        cells = {name: column[..., index].item() for name, column in table.columns.items()}
        cells |= {name: int(link[index]) for name, link in table.links.items()}
        yield index, SimpleNamespace(start=cells.get("from"), end=cells.get("to"), **cells)


class _PlainModel:
    def __init__(self, case: Resolved) -> None:
        if case.horizon.intraday or any(len(case[name]) for name in _NOT_COVERED):
            raise ValueError("The plain model covers steady markets of pipes and compressors.")
        self.case, self.scip = case, Model()
        self.scip.hideOutput()
        orders = case["orders"]
        offered = orders["max"][0, orders["side"] == "offer"].sum()
        sizes = orders["max"][np.isfinite(orders["max"])]
        self.flow = float(sizes.max(initial=0.0)) or 100.0
        self.most_flow = min(float(offered) / self.flow, 1e3)
        self.pressure = float(np.median(np.minimum(case["nodes"]["p_max"], 1e7)))
        self.price = float(np.abs(orders["price"]).max()) or 1.0
        self.money = self.price * self.flow * SECONDS_PER_DAY
        self.squared: dict[Any, Any] = {}
        self.inflows: dict[Any, list[Any]] = defaultdict(list)
        self.welfare: list[Any] = []
        self._add_elements()
        for inflows in self.inflows.values():
            self.scip.addCons(quicksum(inflows) == 0)
        self.scip.setObjective(quicksum(self.welfare), "maximize")

    def _add_elements(self) -> None:
        for index, node in _rows(self.case["nodes"]):
            held = not math.isnan(node.p_fixed)
            self._add_point(index, *([node.p_fixed] * 2 if held else [node.p_min, node.p_max]))
        stations = self.case["compressors"].links
        for inside in zip(stations["node"].tolist(), stations["pipe"].tolist(), strict=True):
            if inside[1] >= 0 and inside not in self.squared:
                self._add_point(inside, PRESSURE_FLOOR, PRESSURE_CEILING)
        pipes = sum(self._add_pipe(index, pipe) for index, pipe in _rows(self.case["pipes"]))
        # Gas may go round a loop, so a station can carry more than is offered.
        self.most_flow = max(self.most_flow, min(pipes, 1e3))
        for _, station in _rows(self.case["compressors"]):
            self._add_station(station)
        for _, order in _rows(self.case["orders"]):
            self._add_order(order)

    def _square(self, pressure: float) -> float:
        return (pressure / self.pressure) ** 2

    def _add_point(self, name: Any, least: float, most: float) -> None:
        self.squared[name] = self.scip.addVar(lb=self._square(least), ub=self._square(most))

    def _add_flow(self, start: Any, end: Any, least: float, most: float) -> Any:
        flow = self.scip.addVar(lb=least, ub=most)
        self.inflows[start].append(-flow)
        self.inflows[end].append(flow)
        return flow

    def _add_pipe(self, index: int, pipe: SimpleNamespace) -> float:
        """e^−s·p_from² − p_to² = β·(1 − e^−s)/s·φ|φ|. Returns the most that it can carry."""
        heights, speed = self.case["nodes"]["elevation"][0], self.case.gas.sound_speed
        s = 2 * GRAVITY * float(heights[pipe.end] - heights[pipe.start]) / speed**2
        area = math.pi * pipe.diameter**2 / 4
        beta = speed**2 * pipe.friction * pipe.length / (pipe.diameter * area**2)
        beta *= (-math.expm1(-s) / s if s else 1.0) * (self.flow / self.pressure) ** 2
        ends = [(n, index) if (n, index) in self.squared else n for n in (pipe.start, pipe.end)]
        start, end = (self.squared[name] for name in ends)
        for point in (start, end):
            self._cap(point, self._square(pipe.p_max))
        gain = math.exp(-s)
        backward, forward = (
            math.copysign(math.sqrt(abs(drop) / beta), drop) if beta else math.copysign(1e3, drop)
            for drop in (
                gain * start.getLbOriginal() - end.getUbOriginal(),
                gain * start.getUbOriginal() - end.getLbOriginal(),
            )
        )
        flow = self._add_flow(ends[0], ends[1], min(backward, 0.0), max(forward, 0.0))
        self._keep(flow, pipe.flow_min / self.flow, pipe.flow_max / self.flow)
        self.scip.addCons(gain * start - end == beta * flow * abs(flow))
        return max(-backward, forward)

    def _cap(self, variable: Any, most: float) -> None:
        if variable.getLbOriginal() <= most < variable.getUbOriginal():
            self.scip.chgVarUb(variable, most)
        elif most < variable.getLbOriginal():
            self.scip.addCons(variable <= most)

    def _keep(self, expression: Any, least: float, most: float, when: Any = 1.0) -> None:
        if least > -math.inf:
            self.scip.addCons(expression - least * when >= 0)
        if most < math.inf:
            self.scip.addCons(expression - most * when <= 0)

    def _if(self, mode: Any, expression: Any, largest: float) -> None:
        """`expression` ≤ 0 in this mode, and at most `largest` in any other."""
        self.scip.addCons(expression <= max(largest, 0.0) * (1 - mode))

    def _add_station(self, station: SimpleNamespace) -> None:
        on_pipe = station.pipe >= 0
        start = station.node if on_pipe else station.start
        end = (start, station.pipe) if on_pipe else station.end
        two_way = station.reverse == "compress"
        forwards = station.can_bypass
        backwards = station.reverse == "bypass" or (two_way and forwards)
        modes = []
        if station.mode in ("free", "active"):
            modes.append(self._add_active(station, start, end, 1.0))
            if two_way:
                modes.append(self._add_active(station, end, start, -1.0))
        if station.mode == "bypass" or (station.mode == "free" and (forwards or backwards)):
            forwards |= station.mode == "bypass"
            modes.append(self._add_bypass(station, start, end, forwards, backwards))
        if station.mode == "closed" or (station.mode == "free" and station.can_close):
            modes.append(self.scip.addVar(vtype="B"))
        self.scip.addCons(quicksum(modes) == 1)

    def _add_switched_flow(
        self, station: SimpleNamespace, start: Any, end: Any, sign: float, reach: tuple[bool, bool]
    ) -> tuple[Any, Any]:
        """A mode, and a flow that is zero in any other. `reach`: may it go back, and forward?"""
        least, most = -self.most_flow * reach[0], self.most_flow * reach[1]
        mode, flow = self.scip.addVar(vtype="B"), self._add_flow(start, end, least, most)
        self._keep(flow, least, most, mode)
        self._keep(sign * flow, station.flow_min / self.flow, station.flow_max / self.flow, mode)
        return mode, flow

    def _add_bypass(
        self, station: SimpleNamespace, start: Any, end: Any, forwards: bool, backwards: bool
    ) -> Any:
        mode, _ = self._add_switched_flow(station, start, end, 1.0, (backwards, forwards))
        first, second = self.squared[start], self.squared[end]
        self._if(mode, first - second, first.getUbOriginal() - second.getLbOriginal())
        self._if(mode, second - first, second.getUbOriginal() - first.getLbOriginal())
        return mode

    def _add_active(self, station: SimpleNamespace, suction: Any, outlet: Any, sign: float) -> Any:
        mode, flow = self._add_switched_flow(station, suction, outlet, sign, (False, True))
        low, high = self.squared[suction], self.squared[outlet]
        least = station.ratio_min**2
        most = max(least, min(station.ratio_max**2, high.getUbOriginal() / low.getLbOriginal()))
        ratio = self.scip.addVar(lb=least, ub=most)  # Squared, as the pressures are.
        self._if(mode, ratio * low - high, least * low.getUbOriginal() - high.getLbOriginal())
        self._if(mode, high - ratio * low, high.getUbOriginal() - least * low.getLbOriginal())
        self._keep(low, self._square(station.p_in_min), math.inf, mode)
        if station.p_out_max < math.inf:
            cap = self._square(station.p_out_max)
            self._if(mode, high - cap, high.getUbOriginal() - cap)
        self._add_power(station, suction, flow, ratio)
        return mode

    def _add_power(self, station: SimpleNamespace, suction: Any, flow: Any, ratio: Any) -> None:
        """power = coefficient·φ·(ratio^x − 1), in units of the coefficient times a flow of 1."""
        watts = station.power_coefficient * self.flow
        if not watts:
            return
        power = self.scip.addVar(ub=min(station.power_max / watts, self.scip.infinity()))
        self.scip.addCons(power == flow * (ratio ** (self.case.gas.compression_exponent / 2) - 1))
        node = suction[0] if isinstance(suction, tuple) else suction
        if station.drive == "gas":
            source = station.fuel_node if station.fuel_node >= 0 else node
            self.inflows[source].append(-station.fuel_rate * watts / self.flow * power)
        elif station.drive == "electric":
            price = float(self.case["nodes"]["electricity_price"][0, node])
            self.welfare.append(-price * watts / (self.price * self.flow) * power)

    def _add_order(self, order: SimpleNamespace) -> None:
        least = max(order.min, order.total_min / SECONDS_PER_DAY) / self.flow
        most = min(order.max, order.total_max / SECONDS_PER_DAY) / self.flow
        quantity = self.scip.addVar(lb=least, ub=min(most, self.scip.infinity()))
        sells = 1.0 if order.side == "offer" else -1.0
        self.inflows[order.node].append(sells * quantity)
        self.welfare.append(-sells * order.price / self.price * quantity)
        lost_load = self.case.value_of_lost_load
        if order.side == "bid" and not math.isnan(lost_load):
            curtailed = self.scip.addVar(ub=order.min / self.flow)
            self.inflows[order.node].append(curtailed)
            self.welfare.append(-lost_load / self.price * curtailed)
