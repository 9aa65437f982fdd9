"""Nodes: their pressures, and the sums that all elements have added to."""

from __future__ import annotations

import numpy as np

from gaslmp.audit.checks import MASS_TOLERANCE
from gaslmp.audit.kkt import KKTResiduals
from gaslmp.audit.limits import Quantity, ShadowPrices
from gaslmp.tables.resolved import PRESSURE_CEILING, PRESSURE_FLOOR, Flags


def check_nodes(kkt: KKTResiduals, limits: ShadowPrices) -> None:
    """Check the KKT residuals at the nodes. Every element must have added its terms."""
    _check_pressures(kkt, limits)
    imbalance = kkt.inflow / kkt.flow_scale
    kkt.findings.residual("mass balance", imbalance, kkt.junction, tolerance=MASS_TOLERANCE)
    slope = kkt.slope / (kkt.slope_size + kkt.money_scale)
    kkt.findings.residual("stationarity in pressures", slope, kkt.junction)
    _check_null_prices(kkt)


def _check_pressures(kkt: KKTResiduals, limits: ShadowPrices) -> None:
    nodes, pressure = kkt.case["nodes"], kkt.outcome.tables["nodes"]["pressure"]
    fixed = nodes["in_service"] & np.isfinite(nodes["p_fixed"])
    free = Quantity("nodes", pressure, nodes["in_service"] & ~fixed, pressure)
    ceiling = np.where(np.isfinite(nodes["p_max"]), nodes["p_max"], PRESSURE_CEILING)
    term = limits.hold(free, "p_min", "lower", np.fmax(nodes["p_min"], PRESSURE_FLOOR))
    term += limits.hold(free, "p_max", "upper", ceiling)
    term += limits.between(Quantity("nodes", pressure, fixed, pressure), "p_fixed", "p_fixed")
    kkt.add_slope(np.arange(len(nodes)), term * pressure)


def _check_null_prices(kkt: KKTResiduals) -> None:
    """A price is null where no gas can reach, and only there."""
    priced, nodes = ~np.isnan(kkt.price), len(kkt.case["nodes"])
    surely = reached(kkt, surely=True)
    kkt.findings.forbid("null prices", surely & ~priced, kkt.junction, "gas can reach it")
    if (priced & ~surely)[:, :nodes].any():
        stranded = (priced & ~reached(kkt, surely=False))[:, :nodes]
        kkt.findings.forbid("null prices", stranded, kkt.junction, "no gas can reach it")


def reached(kkt: KKTResiduals, surely: bool) -> Flags:
    """Search from one root, which leads to every source, through all the steps at once."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    steps, count = kkt.price.shape
    root, offset = steps * count, count * np.arange(steps)[:, None]
    tails, heads = [np.array([root])], [np.array([root])]
    for start, end, allowed, usable in kkt.ways:
        tails.append((start + offset)[usable if surely else allowed])
        heads.append((end + offset)[usable if surely else allowed])
    for junctions, present, usable in kkt.sources:
        heads.append((junctions + offset)[usable if surely else present])
        tails.append(np.full(len(heads[-1]), root))
    tail, head = np.concatenate(tails), np.concatenate(heads)
    graph = csr_array((np.ones(len(tail)), (tail, head)), shape=(root + 1, root + 1))
    reached = np.zeros(root + 1, dtype=bool)
    reached[breadth_first_order(graph, root, return_predecessors=False)] = True
    return reached[:-1].reshape(steps, count)
