"""A conduit may be held at zero flow only where no pressure could drive gas through it.

That is so when it lies on a loop along which pressure can never rise: through equal pressures,
devices at a ratio of 1, idle conduits, and pressures at their limits.
"""

from __future__ import annotations

import numpy as np

from gaslmp.audit.books import Books
from gaslmp.audit.checks import MASS_TOLERANCE, TOLERANCE
from gaslmp.audit.limits import Limits, Quantity, Side
from gaslmp.case.resolved import Flags, Floats, Indices

_SIDES: tuple[Side, Side] = ("lower", "upper")


def hold_stalled(
    books: Books, limits: Limits, flow: Quantity, ends: tuple[Indices, Indices]
) -> Floats:
    """Enter a table of conduits, and return the terms of their `one_way` limits."""
    (start, end), term = ends, np.zeros(flow.values.shape)
    held = [limits.has(flow.table, "one_way", side) & flow.applies for side in _SIDES]
    idle = flow.applies & (np.abs(flow.values) <= MASS_TOLERANCE * books.flow_scale)
    books.never_below(start, end, idle & ~held[0])
    books.never_below(end, start, idle & ~held[1])
    for side, where in zip(_SIDES, held, strict=True):
        if where.any():
            limited = Quantity(flow.table, flow.values, where, flow.scale)
            term += limits.hold(limited, "one_way", side, np.zeros(where.shape))
            books.stalled.append((flow.table, start, end, where))
    return term


def can_drive(books: Books, start: Indices, end: Indices) -> Flags:
    """Whether the limits on pressure leave room for a flow from `start` to `end`."""
    at_least, at_most = books.at_limits
    level = np.abs(books.pressure[:, start] / books.pressure[:, end] - 1) <= TOLERANCE
    return np.asarray(~(level & at_most[:, start] & at_least[:, end]))


def check_stalled(books: Books) -> None:
    if not books.stalled:
        return
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    steps, count = books.pressure.shape
    offset, limit = (count + 1) * np.arange(steps)[:, None], np.full(count, count)
    at_least, at_most = books.at_limits
    every = np.arange(count)
    edges = [*books.ordered, (every, limit, at_least), (limit, every, at_most)]
    high, low = (np.concatenate([(e[k] + offset)[e[2]] for e in edges]) for k in (0, 1))
    size = steps * (count + 1)
    graph = csr_array((np.ones(len(high)), (high, low)), shape=(size, size))
    loop = connected_components(graph, connection="strong")[1]
    for table, start, end, held in books.stalled:
        free = held & (loop[start + offset] != loop[end + offset])
        books.findings.forbid("shadow prices", free, books.place(table), "gas could flow")
