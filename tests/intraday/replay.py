"""An integration of the gas equations that shares nothing with the product.

The state is the pressure in each of many cells, and SciPy's adaptive stiff solver advances

    ∂p/∂t = −a²/A · ∂φ/∂x        ∂p²/∂x = −f·a²/(D·A²) · φ|φ| − 2g·sinθ/a² · p²

Every order and every station's flow is as it was cleared. No pressure is held anywhere.
"""

import itertools

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

GRAVITY = 9.80665


class Replay:
    """`pipes` maps ids to (from, to, length, diameter, friction, rise), in SI."""

    def __init__(self, nodes, pipes, sound_speed, cell=1000.0):
        self.index = {id: place for place, id in enumerate(nodes)}
        fresh, self.points, faces = itertools.count(len(nodes)), {}, []
        for id, (start, end, length, diameter, friction, rise) in pipes.items():
            count, area = int(np.ceil(length / cell)), np.pi * diameter**2 / 4
            inner = list(itertools.islice(fresh, count - 1))
            self.points[id] = points = [self.index[start], *inner, self.index[end]]
            drag = friction * length / count * sound_speed**2 / (diameter * area**2)
            lift = 2 * GRAVITY * rise / count / sound_speed**2
            mass = area * length / count / sound_speed**2
            faces += [(*pair, drag, lift, mass) for pair in itertools.pairwise(points)]
        left, right, self.drag, self.lift, mass = map(np.array, zip(*faces, strict=True))
        self.left, self.right, self.size = left, right, next(fresh)
        self.held = (np.bincount(left, mass, self.size) + np.bincount(right, mass, self.size)) / 2
        self.held[self.held == 0] = np.inf  # A node on no pipe is not followed.
        links = sparse.coo_array((np.ones(len(left)), (left, right)), (self.size, self.size))
        self.pattern = links + links.T + sparse.eye_array(self.size)

    def state(self, profiles):
        """From each pipe's pressures at even spaces."""
        pressure = np.ones(self.size)
        for id, points in self.points.items():
            here, known = np.linspace(0, 1, len(points)), np.linspace(0, 1, len(profiles[id]))
            pressure[points] = np.sqrt(np.interp(here, known, np.square(profiles[id])))
        return pressure

    def advance(self, pressure, inflows, seconds):
        supplied = np.zeros(self.size)
        for id, flow in inflows.items():
            supplied[self.index[id]] = flow
        solution = solve_ivp(
            lambda _, now: self._rate(now, supplied),
            (0, seconds),
            pressure,
            "BDF",
            rtol=1e-6,
            jac_sparsity=self.pattern,
        )
        assert solution.success
        return solution.y[:, -1]

    def _rate(self, pressure, supplied):
        before, after = pressure[self.left] ** 2, pressure[self.right] ** 2
        drive = (before - after - self.lift * (before + after) / 2) / self.drag
        # The root is rounded off below 0.3 kg/s, where its slope would be infinite.
        flow = drive / (drive**2 + 0.1**2) ** 0.25
        gained = np.bincount(self.right, flow, self.size) - np.bincount(self.left, flow, self.size)
        return (gained + supplied) / self.held
