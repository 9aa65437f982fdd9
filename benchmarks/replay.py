"""A cleared schedule, replayed in an integration that shares nothing with the product.

The state is the pressure in each of many cells, and SciPy's adaptive stiff solver advances

    ∂p/∂t = −a²/A · ∂φ/∂x        ∂p²/∂x = −f·a²/(D·A²) · φ|φ| − 2g·sinθ/a² · p²

Every order and every station's flow is as it was cleared. No pressure is held anywhere.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.integrate import solve_ivp

import gaslmp
from benchmarks.measure import percent, table
from gaslmp import Case, Result
from gaslmp.tables.resolved import Floats, Resolved

GRAVITY = 9.80665
_CELL = 1000.0
_SETTINGS: Mapping[str, Mapping[str, str]] = {
    "None, 15 mi": {},
    "10 min, 5 km": {"substep": "10 min", "segment_length": "5 km"},
    "5 min, 5 km": {"substep": "5 min", "segment_length": "5 km"},
}


def run(quick: bool) -> Iterator[str]:
    headers = ["Substeps, segments", "Median error", "Errors over 1%", "Worst error", "Welfare"]
    yield table(headers, map(_row, list(_SETTINGS)[: 1 if quick else None]))


def _row(name: str) -> list[str]:
    case = gaslmp.read("example:evening-peak", Case.from_frames(settings=_SETTINGS[name]))
    result = gaslmp.clear(case, effort="fast", units="si")
    errors = replay_errors(result).to_numpy()
    figures = np.median(errors), (errors > 0.01).mean(), errors.max()
    return [name, *(percent(float(each)) for each in figures), f"{result.welfare:,.0f}"]


def replay_errors(result: Result) -> pd.DataFrame:
    """Of each node's pressure at the end of each step of a periodic day in SI, as shares."""
    case, pressures = result.case.resolve(), result.nodes["pressure"].unstack()
    replay, inflows = Replay(case), _scheduled_inflows(result)
    last = result.segments[result.segments["time"] == pressures.index[-1]]
    pressure = replay.state(last.groupby("pipe")["pressure"].agg(list).to_dict())
    on_pipes = sorted({*case["pipes"]["from"], *case["pipes"]["to"]})
    fine, found = case.in_substeps(), {}
    for flows, step, seconds in zip(inflows, fine.market_step, fine.horizon.seconds, strict=True):
        pressure = replay.advance(pressure, flows, seconds)
        found[pressures.index[step]] = pressure[np.searchsorted(case["nodes"].ids, on_pipes)]
    replayed = pd.DataFrame.from_dict(found, orient="index", columns=on_pipes)
    return (pressures[on_pipes] / replayed - 1).abs()


def _scheduled_inflows(result: Result) -> Floats:
    """What the orders, storages, stations and regulators bring to each node in each substep."""
    case = result.case.resolve()
    step = case.in_substeps().market_step
    inflows = np.zeros((len(step), len(case["nodes"])))

    def column(name: str, key: str) -> Floats:
        if name in ("compressors", "regulators") and len(rows := result.substeps):
            wide = rows[rows["table"] == name].pivot(index="start", columns="id", values=key)
            return np.asarray(wide[case[name].ids].fillna(0.0))
        frame = getattr(result, name)
        values = frame.get(key, 0.0 * frame.iloc[:, 0].isna())
        return np.asarray(values.unstack()[case[name].ids])[step]

    def add(name: str, link: str, flows: Floats) -> None:
        np.add.at(inflows.T, case[name].links[link], flows.T)

    add(
        "orders", "node", column("orders", "quantity") * (-1.0) ** (case["orders"]["side"] == "bid")
    )
    if len(case["storages"]):
        add("storages", "node", column("storages", "flow"))
    for name in (name for name in ("compressors", "regulators") if len(case[name])):
        add(name, "from", -column(name, "flow") - column(name, "fuel"))
        add(name, "to", column(name, "flow"))
    return inflows


class Replay:
    """Its cells are numbered after the nodes."""

    def __init__(self, case: Resolved) -> None:
        pipes, height = case["pipes"], case["nodes"]["elevation"][0]
        fresh, squared_speed = itertools.count(len(height)), case.gas.sound_speed**2
        self.points: dict[str, list[int]] = {}
        faces: list[tuple[Any, ...]] = []
        for row, id in enumerate(pipes.ids):
            length, diameter, friction = (
                pipes[k][0, row] for k in ("length", "diameter", "friction")
            )
            start, end = pipes.links["from"][row], pipes.links["to"][row]
            count, area = int(np.ceil(length / _CELL)), np.pi * diameter**2 / 4
            self.points[id] = points = [start, *itertools.islice(fresh, count - 1), end]
            drag = friction * length / count * squared_speed / (diameter * area**2)
            lift = 2 * GRAVITY * (height[end] - height[start]) / count / squared_speed
            mass = area * length / count / squared_speed
            faces += [(*pair, drag, lift, mass) for pair in itertools.pairwise(points)]
        left, right, self.drag, self.lift, masses = map(np.array, zip(*faces, strict=True))
        self.left, self.right, self.size = left, right, next(fresh)
        self.held = (
            np.bincount(left, masses, self.size) + np.bincount(right, masses, self.size)
        ) / 2
        self.held[self.held == 0] = np.inf  # A node on no pipe is not followed.
        links = sparse.coo_array((np.ones(len(left)), (left, right)), (self.size, self.size))
        self.pattern = links + links.T + sparse.eye_array(self.size)

    def state(self, profiles: Mapping[Any, Sequence[float]]) -> Floats:
        """From each pipe's pressures at even spaces."""
        pressure = np.ones(self.size)
        for id, points in self.points.items():
            here, known = np.linspace(0, 1, len(points)), np.linspace(0, 1, len(profiles[id]))
            pressure[points] = np.sqrt(np.interp(here, known, np.square(profiles[id])))
        return pressure

    def advance(self, pressure: Floats, inflows: Floats, seconds: float) -> Floats:
        supplied = np.pad(inflows, (0, self.size - len(inflows)))
        options: dict[str, Any] = {"method": "BDF", "rtol": 1e-6, "jac_sparsity": self.pattern}
        found = solve_ivp(
            lambda _, now: self._rate(now, supplied), (0, seconds), pressure, **options
        )
        assert found.success
        return np.asarray(found.y[:, -1])

    def _rate(self, pressure: Floats, supplied: Floats) -> Floats:
        before, after = pressure[self.left] ** 2, pressure[self.right] ** 2
        drive = (before - after - self.lift * (before + after) / 2) / self.drag
        # The root is rounded off below 0.3 kg/s, where its slope would be infinite.
        flow = drive / (drive**2 + 0.1**2) ** 0.25
        gained = np.bincount(self.right, flow, self.size) - np.bincount(self.left, flow, self.size)
        return np.asarray((gained + supplied) / self.held)
