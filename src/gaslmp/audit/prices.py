"""What is said about each price: its components, its range and its spread."""

from __future__ import annotations

import numpy as np

from gaslmp.audit.checks import whole
from gaslmp.audit.kkt import KKTResiduals
from gaslmp.result.settlement import COMPONENTS

_SPREAD = ("spread_low", "spread_high", "spread_unpriced")


def check_prices(kkt: KKTResiduals, table: str, components: tuple[str, ...]) -> None:
    """Of the nodes, or the buses."""
    nodes, place = kkt.outcome.tables[table], kkt.place(table)
    price, energy = nodes["price"], nodes["energy"]
    priced = ~np.isnan(price)
    parts = [energy, *(nodes[name] for name in components)]
    error = kkt.price_gap(sum(parts, -price), price, *parts)
    kkt.findings.residual("components", error, place, priced)
    reference = nodes["reference"].astype(np.intp)
    at_reference = np.where(reference >= 0, np.take_along_axis(price, reference, axis=1), np.nan)
    error = kkt.price_gap(energy - at_reference, energy)
    kkt.findings.residual("components", error, place, priced, "energy")

    outside = np.maximum(nodes["price_low"] - price, price - nodes["price_high"])
    kkt.findings.excess("price ranges", kkt.price_gap(outside, price), place, priced)
    _check_spreads(kkt, table)


def _check_spreads(kkt: KKTResiduals, table: str) -> None:
    """The other dispatches are not saved, so only what they imply for this one can be checked."""
    nodes, place, findings = kkt.outcome.tables[table], kkt.place(table), kkt.findings
    price, others = nodes["price"], np.array(kkt.outcome.other_welfares)
    low, high, unpriced = (nodes.get(name, np.full(price.shape, np.nan)) for name in _SPREAD)
    if not len(others):
        stated = ~(np.isnan(low) & np.isnan(high) & np.isnan(unpriced))
        findings.forbid("figures", stated, place, "spread")
        return
    compared = unpriced < len(others)
    sound = np.isin(unpriced, np.arange(len(others) + 1))
    sound &= np.where(compared, np.isfinite(high - low), np.isnan(low) & np.isnan(high))
    findings.forbid("figures", ~sound, place, "spread")
    findings.forbid("figures", not np.isfinite(others).all(), whole("other_dispatches"))
    outside = np.fmax(low - high, np.maximum(low - price, price - high))
    findings.excess("price spreads", kkt.price_gap(outside, low), place, compared)


def check_pipe_prices(kkt: KKTResiduals) -> None:
    pipes, results = kkt.case["pipes"], kkt.outcome.tables["pipes"]
    place, difference = kkt.place("pipes"), results["price_difference"]
    before, after = kkt.price[:, pipes.links["from"]], kkt.price[:, pipes.links["to"]]
    priced = pipes["in_service"] & ~np.isnan(before + after)
    error = kkt.price_gap(difference - (after - before), before, after)
    kkt.findings.residual("components", error, place, priced, "price_difference")
    parts = [results[name] for name in COMPONENTS]
    error = kkt.price_gap(sum(parts, -difference), before, after, *parts)
    kkt.findings.residual("components", error, place, priced)
