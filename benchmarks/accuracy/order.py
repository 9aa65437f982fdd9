"""The order at which a refined market converges, on meshes of equal pairs of substeps."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp import Case, Market, Result
from gaslmp.tables.mesh import Mesh
from gaslmp.tables.resolved import Floats


def on_even_mesh(case: Case, pairs: int, parts: int = 1) -> Result:
    """Cleared with so many pairs in each step, and each segment cut into so many parts."""
    resolved = case.resolve()
    step = np.repeat(np.arange(resolved.horizon.steps), pairs)
    mesh = Mesh(step, np.full(len(step), 1 / pairs), parts * resolved.segment_counts)
    return Market(case, effort="fast")._clear(case, replace(resolved, mesh=mesh))


def ramping_plant() -> Case:
    """A plant that buys all that one pipe can bring it, for six hours of rising bids."""
    series = [
        {"time": f"2026-01-15 {hour:02}:00", "table": "orders", "id": "plant", "column": "price"}
        | {"value": 0.3 + 0.1 * hour, "unit": "$/kg"}
        for hour in range(6)
    ]
    return Case.from_frames(
        settings={"sound_speed [m/s]": 350, "segment_length [km]": 20},
        nodes=[{"id": "field", "p_fixed [bar]": 70}, {"id": "plant", "p_min [bar]": 45}],
        pipes=[
            {"id": "line", "from": "field", "to": "plant", "friction": 0.01}
            | {"length [km]": 100, "diameter [m]": 0.6}
        ],
        orders=[
            {"id": "supply", "node": "field", "side": "offer", "price [$/kg]": 0.1},
            {"id": "plant", "node": "plant", "side": "bid", "price [$/kg]": 0.3}
            | {"slope [$/kg per kg/s]": 0.004},
        ],
        series=series,
    )


def orders(case: Case, column: str, pairs: tuple[int, ...], share: float = 1.0) -> Floats:
    """From each three meshes in a row, by that quantile of the changes in a column of `nodes`."""
    figures = [on_even_mesh(case, each).nodes[column].to_numpy() for each in pairs]
    changes = np.quantile(np.abs(np.diff(figures, axis=0)), share, axis=1)
    return np.asarray(np.log2(changes[:-1] / changes[1:]))
