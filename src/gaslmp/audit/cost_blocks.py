"""Generators whose cost rises in steps."""

from __future__ import annotations

import numpy as np

from gaslmp.audit.checks import MASS_TOLERANCE
from gaslmp.audit.kkt import KKTResiduals
from gaslmp.tables.resolved import Floats


def last_blocks(kkt: KKTResiduals, gain: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Of the block that decides each generator's output: its premium, its start and its end.

    Also what all the output costs beyond the generator's own price. `gain` is that from one more
    unit at that price. At an edge, the next block decides if it gains, or is said to be marginal.
    """
    rows, blocks = kkt.case["generators"], kkt.case["cost_blocks"]
    results, edge = kkt.outcome.tables["generators"], MASS_TOLERANCE * kkt.flow_scale
    premium, dearer = np.zeros((2, *gain.shape))
    least, most = rows["min"].copy(), rows["max"].copy()
    starts: dict[int, Floats] = {}
    for block in np.argsort(blocks["above"][0]).tolist():
        own = int(blocks.links["generator"][block])
        if own not in starts:
            starts[own] = blocks["above"][:, block]
            most[:, own] = np.minimum(most[:, own], starts[own])
        start, width = starts[own], blocks["max"][:, block]
        starts[own], beyond = start + width, results["quantity"][:, own] - start
        extra = blocks["price"][:, block] - rows["price"][:, own]
        dearer[:, own] += extra * np.clip(beyond, 0.0, width)
        is_nearer = np.abs(gain[:, own] - extra) < np.abs(gain[:, own] - premium[:, own])
        is_due = (gain[:, own] > extra) | (is_nearer & (results["position"][:, own] == "marginal"))
        decides = ((beyond > edge) | ((beyond >= -edge) & is_due)) & (width > 0)
        premium[decides, own] = extra[decides]
        least[decides, own] = np.maximum(start, rows["min"][:, own])[decides]
        most[decides, own] = np.minimum(starts[own], rows["max"][:, own])[decides]
    return premium, least, most, dearer
