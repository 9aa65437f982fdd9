"""Whether a trace from a file can be followed: compiled code does not check its indices."""

from __future__ import annotations

import numpy as np

from gaslmp.result.outcome import Trace
from gaslmp.tables.resolved import Resolved


def is_sound(trace: Trace, case: Resolved) -> bool:
    """Its figures are judged later, by whether the causes add up to the audited components."""
    steps, pipes, causes = case.in_substeps().horizon.steps, len(case["pipes"]), len(trace.causes)
    arcs, vertices = _size(trace.arcs.get("start")), _size(trace.vertices.get("reference")) // steps
    step, vertex, cause = range(steps), range(vertices), range(causes)
    # Each part's shape, and the range of each column that holds indices.
    expected = [
        (trace.arcs, (arcs,), {"start": vertex, "end": vertex, "pipe": range(-1, pipes)}, ["sign"]),
        (trace.flows, (steps, arcs), {}, ["carried", "friction", "conductance"]),
        (trace.vertices, (steps, vertices), {"reference": vertex}, ["linepack"]),
    ]
    for flat, indices in (
        (trace.ends, {"step": step, "vertex": vertex, "cause": cause}),
        (trace.direct, {"step": step, "arc": range(arcs), "cause": cause}),
        (trace.falls, {"step": step, "pipe": range(pipes)}),
    ):
        expected.append((flat, (_size(flat.get("step")),), indices, ["amount"]))
    return (vertices >= len(case["nodes"]) and causes >= 2) and all(
        _holds(part.get(name), shape, indices.get(name))
        for part, shape, indices, figures in expected
        for name in (*indices, *figures)
    )


def _size(values: object) -> int:
    return values.size if isinstance(values, np.ndarray) else 0


def _holds(values: object, shape: tuple[int, ...], indices: range | None) -> bool:
    if not isinstance(values, np.ndarray) or values.shape != shape:
        return False
    if indices is None:
        return bool(np.isfinite(values).all())
    return values.dtype == np.intp and bool(
        ((values >= indices.start) & (values < indices.stop)).all()
    )
