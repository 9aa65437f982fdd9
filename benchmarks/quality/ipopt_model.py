"""The markets of `markets`, written afresh in masses for Ipopt, from their tables alone.

It is solved once for each pattern of the pipes' directions. Money is in $/s.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import casadi
import numpy as np

from benchmarks.quality.markets import Row
from gaslmp.tables.resolved import Floats

_R, _AIR, _ADIABATIC = 8.314462618, 0.0289647, 0.4 / 1.4
_MOLES_IN_SM3 = 101_325 / (_R * 288.15)
_OPTIONS: dict[str, Any] = {
    "print_level": 0,
    "sb": "yes",
    "max_iter": 200,
    "bound_relax_factor": 1e-10,
}
_OPTIONS |= {"tol": 1e-9, "constr_viol_tol": 1e-9, "compl_inf_tol": 1e-10, "acceptable_iter": 0}
_NEAR = {"mu_init": 1e-6, "bound_push": 1e-6, "bound_frac": 1e-6}
"""Keeps a solve by the optimum that it starts from."""


@dataclass(frozen=True)
class Dispatch:
    welfare: float
    forwards: tuple[bool, ...]
    x: Floats
    shares: Floats
    """By node and gas."""
    inflow: Floats


class Model:
    """A probe withdraws, at each node, some kg/s of each gas and then some of the mixture."""

    def __init__(self, tables: dict[str, Any]) -> None:
        self._tables, settings, gases = tables, tables["settings"], tables["gases"]
        self._node = {row["id"]: number for number, row in enumerate(tables["nodes"])}
        self._gas = {row["id"]: number for number, row in enumerate(gases)}
        self._heat = np.array([row["heating_value [MJ/kg]"] for row in gases])
        self._moles = np.array([1 / (_AIR * row["specific_gravity"]) for row in gases])
        self._hydrogen = self._moles * [row["hydrogen"] for row in gases]
        emitted = self._heat * [row["carbon [kg/GJ]"] for row in gases] / 1e6
        self._carbon_cost = emitted * settings["carbon_price [$/t]"]
        self._zrt = settings["compressibility"] * _R * settings["temperature [K]"]
        self._variables: list[tuple[Any, float, float, float]] = []
        self._rows: list[tuple[Any, float]] = []
        self._welfare: Any = 0
        count, nodes = len(gases), tables["nodes"]
        self._ways = [[self._new(0, np.inf, 10) for _ in range(2)] for _ in tables["pipes"]]
        self._share = [
            casadi.vertcat(*(self._new(-0.02, 1.02, float(not gas)) for gas in range(count)))
            for _ in nodes
        ]
        self._square = [
            self._new(row["p_min [bar]"] ** 2 / 1e3, row["p_max [bar]"] ** 2 / 1e3, 2.7)
            for row in nodes
        ]
        probe = casadi.SX.sym("probe", count + 1, len(nodes))
        self._entering = [-probe[:count, node] for node in range(len(nodes))]
        self._leaving = [probe[count, node] for node in range(len(nodes))]
        self._write_pipes()
        for row in tables.get("compressors", ()):
            self._write_compressor(row)
        for row in tables["orders"]:
            self._write_order(row)
        for number, row in enumerate(nodes):
            self._write_node(number, row)
        x, *bounds = zip(*self._variables, strict=True)
        self._lower, self._upper, self._start = map(np.array, bounds)
        rows, self._most = zip(*self._rows, strict=True)
        problem: dict[str, Any] = {
            "x": casadi.vertcat(*x),
            "p": casadi.vec(probe),
            "g": casadi.vertcat(*rows),
        }
        problem["f"], quiet = -self._welfare, {"print_time": False, "show_eval_warnings": False}
        self._cold, self._warm = (
            casadi.nlpsol("gases", "ipopt", problem, quiet | {"ipopt": _OPTIONS | more})
            for more in ({}, _NEAR)
        )
        shown: list[Any] = [casadi.horzcat(*self._share).T, casadi.vertcat(*self._leaving)]
        self._shown = casadi.Function("shown", [problem["x"], problem["p"]], shown)

    def optima(self) -> list[Dispatch]:
        """Those from a start that knows nothing of the answer."""
        found = (self.solved(forwards) for forwards in self._patterns())
        return list(filter(None, found))

    def around(self, flows: Floats, shares: Floats, bars: Floats, rest: Floats) -> list[Dispatch]:
        """The optima by a dispatch, with each idle pipe either way.

        The `rest` is the compressor's flow and ratio, and each order in GW or in kg/s.
        """
        ways = np.maximum([flows, -flows], 0.0).T
        x = np.concatenate([ways, shares, bars**2 / 1e3, rest], axis=None)
        choices = [(True, False) if abs(flow) < 1e-6 else (bool(flow > 0),) for flow in flows]
        return list(filter(None, (self.solved(forwards, x) for forwards in product(*choices))))

    def solved(
        self, forwards: tuple[bool, ...], near: Floats | None = None, probe: Floats | float = 0.0
    ) -> Dispatch | None:
        solver, start = (self._cold, self._start) if near is None else (self._warm, near)
        upper, probe = self._upper.copy(), np.ravel(probe)
        upper[2 * np.arange(len(forwards)) + forwards] = 0.0
        found = solver(x0=start, p=probe, lbx=self._lower, ubx=upper, lbg=0, ubg=self._most)
        if not solver.stats()["success"]:
            return None
        shares, inflow = (each.full() for each in self._shown(found["x"], probe))
        return Dispatch(-float(found["f"]), forwards, found["x"].full(), shares, inflow.ravel())

    def _patterns(self) -> Iterator[tuple[bool, ...]]:
        """Those in which no pipes make a circle."""
        ends = np.array([self._ends(row) for row in self._tables["pipes"]])
        for forwards in product([True, False], repeat=len(ends)):
            leads = np.zeros((len(self._node),) * 2)
            leads[tuple(np.where(forwards, ends.T, ends.T[::-1]))] = 1
            if not np.linalg.matrix_power(leads, len(leads)).any():
                yield forwards

    def _new(self, lower: float, upper: float, start: float) -> Any:
        self._variables.append((casadi.SX.sym("x"), lower, upper, start))
        return self._variables[-1][0]

    def _ends(self, row: Row) -> tuple[int, int]:
        return self._node[row["from"]], self._node[row["to"]]

    def _of(self, node: int, trait: Floats) -> Any:
        """For each kg of a node's mixture."""
        return casadi.dot(self._share[node], casadi.DM(trait))

    def _carry(self, flow: Any, start: int, end: int) -> None:
        self._leaving[start] += flow
        self._entering[end] += flow * self._share[start]

    def _write_pipes(self) -> None:
        for row, (onward, back) in zip(self._tables["pipes"], self._ways, strict=True):
            (start, end), width = self._ends(row), row["diameter [m]"]
            drag = (
                row["friction"] * 1e3 * row["length [km]"] / (width * (np.pi * width**2 / 4) ** 2)
            )
            push = onward**2 * self._of(start, self._moles) - back**2 * self._of(end, self._moles)
            loss = drag * self._zrt * push / 1e13
            self._rows.append((self._square[start] - self._square[end] - loss, 0.0))
            self._carry(onward, start, end)
            self._carry(back, end, start)

    def _write_compressor(self, row: Row) -> None:
        (start, end), flow = self._ends(row), self._new(0, np.inf, 10)
        ratio = self._new(1, row["ratio_max"], 1.1)
        work = row.get("power_coefficient [J/kg]")
        if work is None:
            work = self._zrt * self._of(start, self._moles) / (_ADIABATIC * row["efficiency"])
        megawatts = work * flow * (ratio**_ADIABATIC - 1) / 1e6
        self._rows.append((self._square[end] - ratio**2 * self._square[start], 0.0))
        self._rows.append((row["power_max [MW]"] - megawatts, np.inf))
        self._welfare -= megawatts * self._tables["settings"]["electricity_price [$/GJ]"] / 1e3
        self._carry(flow, start, end)

    def _write_order(self, row: Row) -> None:
        node, slope = self._node[row["node"]], row.get("slope [$/GJ per MW]", 0.0)
        if "max [kg/s]" in row:
            mass = self._new(0, row["max [kg/s]"], 1)
            value = row["price [$/kg]"] * mass
        else:
            gigawatts = self._new(0, row["max [MW]"] / 1e3, 0.1)
            sign = 1 if row["side"] == "offer" else -1
            value = (row["price [$/GJ]"] + sign * slope * 1e3 * gigawatts / 2) * gigawatts
            heat = self._heat[self._gas[row["gas"]]] if sign > 0 else self._of(node, self._heat)
            mass = 1e3 * gigawatts / heat
        if row["side"] == "offer":
            self._entering[node] += mass * casadi.DM.eye(len(self._gas))[:, self._gas[row["gas"]]]
            self._welfare -= value
        else:
            self._leaving[node] += mass
            self._welfare += value - mass * self._of(node, self._carbon_cost)

    def _write_node(self, node: int, row: Row) -> None:
        share, flow, moles = self._share[node], self._leaving[node], self._of(node, self._moles)
        self._rows += [
            (each, 0.0) for each in casadi.vertsplit(self._entering[node] - flow * share)
        ]
        self._rows.append((casadi.sum1(share) - 1, 0.0))
        heat = self._of(node, self._heat) / moles * _MOLES_IN_SM3
        qualities = {
            "hydrogen": self._of(node, self._hydrogen) / moles,
            "wobbe": heat * casadi.sqrt(moles * _AIR),
            "heating_value": heat,
        }
        for column, limit in row.items():
            quality, _, side = column.split(" [")[0].rpartition("_")
            if quality in qualities:
                room = (limit - qualities[quality]) * (1 if side == "max" else -1)
                # Weighted by the flow, so that it does not bind a dry node.
                self._rows.append((flow * room, np.inf))
