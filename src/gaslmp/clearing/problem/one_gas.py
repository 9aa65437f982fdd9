"""A market of one gas that stands in for one of several, to give a start and its modes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.case.restating import with_cells
from gaslmp.clearing.problem.plain_market import plain_market
from gaslmp.model.formulation import Formulation
from gaslmp.model.mixing.zones import meets_limits
from gaslmp.tables.gases import QUALITY_LIMITS
from gaslmp.tables.resolved import Resolved

_SHARES = np.geomspace(1e-4, 1.0, 41)


def one_gas_market(formulation: Formulation) -> Resolved:
    """Each gas is offered only up to the share of it that half of the nodes with limits accept."""
    case, mixing = formulation.network.case, formulation.mixing
    assert mixing is not None
    nodes, orders, pure = case["nodes"], case["orders"], np.eye(len(mixing.mixtures.gases))
    stated = [
        nodes[name][0] != (np.inf if side > 0 else 0) for name, (_, side) in QUALITY_LIMITS.items()
    ]
    limited, usual = (
        np.flatnonzero(np.any(stated, axis=0)),
        pure[mixing.mixtures.coordinates.basis[0]],
    )
    blends = usual + _SHARES[:, None, None, None] * (pure[:, None] - usual)
    accepted = 2 * meets_limits(case, np.array(0), limited, blends).sum(axis=2) >= len(limited)
    # Where the usual gas is itself refused, the limits say nothing of how much of another will do.
    share = np.where(accepted[-1] | ~accepted[0], np.inf, (accepted * _SHARES[:, None]).max(axis=0))
    gas, sells, volume = orders.links["gas"], orders["side"] == "offer", formulation.scaling.volume
    most = np.minimum(orders["max"], volume) * sells * orders["in_service"]
    allowed = (share * volume)[gas] * most / np.bincount(gas, most[0], len(pure))[gas]
    capped = with_cells(
        case, "orders", sells & (allowed < most), max=np.maximum(allowed, orders["min"])
    )
    return plain_market(replace(capped, gases=None), np.zeros(len(orders), bool))
