"""The meshes of a refined result as it saves them, from the first to the one that it is on."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from gaslmp.case.validation.size import MAX_SIZE
from gaslmp.tables.mesh import Mesh
from gaslmp.tables.resolved import Resolved


def saved_meshes(case: Resolved) -> list[dict[str, Any]]:
    """Each has the shares of every step's pairs of substeps, and the segments of every pipe."""
    return [
        {
            "pairs": [each.tolist() for each in np.split(mesh.share, _later_steps(mesh))],
            "segments": dict(zip(case["pipes"].ids, mesh.segments.tolist(), strict=True)),
        }
        for mesh in (case.mesh.lineage if case.mesh else ())
    ]


def with_saved_meshes(case: Resolved, saved: list[Any]) -> Resolved | None:
    """The case on the last of these meshes. None if they are not meshes of this case."""
    mesh = None
    for each in saved:
        try:
            counts = list(map(len, each["pairs"]))
            share = np.concatenate(each["pairs"], dtype=float)
            segments = np.array([each["segments"][id] for id in case["pipes"].ids])
        except (KeyError, TypeError, ValueError):
            return None
        mesh = Mesh(np.repeat(np.arange(len(counts)), counts), share, segments, mesh)
        fits = case.horizon.intraday and len(counts) == case.horizon.steps and all(counts)
        if not (fits and _is_sound(mesh)):
            return None
    return replace(case, mesh=mesh) if mesh else case


def _later_steps(mesh: Mesh) -> Any:
    return np.flatnonzero(np.diff(mesh.step)) + 1


def _is_sound(mesh: Mesh) -> bool:
    if mesh.segments.dtype.kind != "i" or mesh.segments.ndim != 1 or mesh.share.ndim != 1:
        return False
    is_small = len(mesh.step) * mesh.segments.sum(dtype=float) <= MAX_SIZE
    is_positive = (mesh.share > 0).all() and (mesh.segments > 0).all()
    sums = np.bincount(mesh.step, mesh.share)
    return bool(is_small and is_positive and np.allclose(sums, 1, 0, 1e-9))
