"""Nodes: their pressures, and the sums that all elements have added to."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from gaslmp.audit.blend import SeveralGases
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
    """Search from every source, through all the steps at once.

    SciPy's graph module would add a tenth to the time that the command takes to start.
    """
    steps, count = kkt.price.shape
    offset, waiting = count * np.arange(steps)[:, None], list[int]()
    onward: dict[int, list[int]] = defaultdict(list)
    for start, end, allowed, usable in kkt.ways:
        tails, heads = ((each + offset)[usable if surely else allowed] for each in (start, end))
        for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
            onward[tail].append(head)
    for junctions, present, usable in kkt.sources:
        waiting += (junctions + offset)[usable if surely else present].tolist()
    found = np.zeros(steps * count, dtype=bool)
    if surely and isinstance(kkt.blend, SeveralGases):
        refusing = set(np.flatnonzero(kkt.blend.may_refuse[:, :count]).tolist())
        waiting = [each for each in waiting if each not in refusing]
        onward = {
            tail: [each for each in heads if each not in refusing] for tail, heads in onward.items()
        }
    while waiting:
        found[waiting] = True
        waiting = [head for tail in waiting for head in onward.pop(tail, ())]
    return found.reshape(steps, count)
