"""Each component of a price is the sum of its causes."""

from __future__ import annotations

import numpy as np

from gaslmp.audit.kkt import KKTResiduals, middle
from gaslmp.result.outcome import Attribution

CHECK = "causes"
_NEGLIGIBLE = 1e-7
"""A cause that adds less than this share of the offers' usual price is not listed."""


def check_causes(
    kkt: KKTResiduals, table: str, components: tuple[str, ...], step: int | None = None
) -> None:
    """Of the nodes, or the buses. Causes with no component are a second view, and add to none."""
    outcome = kkt.outcome
    attribution = outcome.attribution if table == "nodes" else outcome.bus_attribution
    if not (listed := attribution.amounts):
        return
    places = outcome.tables[table]
    stated = np.array([places[name] for name in components])
    number = {name: number for number, name in enumerate(components)} | {"": len(components)}
    part = np.array([number.get(each.component, -1) for each in attribution.causes], np.intp)
    kkt.findings.forbid(CHECK, bool((part < 0).any()), lambda _: table, "an unknown component")
    kkt.findings.forbid(CHECK, not np.isfinite(listed["amount"]).all(), lambda _: table, "a null")
    shape = len(number), *stated.shape[1:]
    cell = np.ravel_multi_index(
        (part[listed["cause"]], listed["step"], listed["node"]), shape, "wrap"
    )
    sums, sizes = (
        np.bincount(cell, each, np.prod(shape)).reshape(shape)[:-1].astype(float)
        for each in (listed["amount"], np.abs(listed["amount"]))
    )
    unexplained = np.maximum(np.abs(sums - stated) - _unlisted(kkt, table, attribution), 0.0)
    error = kkt.price_gap(unexplained, sizes, places["price"]).max(axis=0)
    judged = ~np.isnan(places["price"])
    if step is not None:
        judged[np.arange(len(judged)) != step] = False
    kkt.findings.residual(CHECK, error, kkt.place(table), judged)


def _unlisted(kkt: KKTResiduals, table: str, attribution: Attribution) -> float:
    """The most that the causes which are too slight to list can add up to."""
    orders, generators = kkt.case["orders"], kkt.case["generators"]
    offered = np.abs(orders["price"]) * (orders["side"] == "offer")
    usual = float(np.nanmax(offered, initial=middle(orders["price"], 1.0)))
    if table == "buses":
        asked = np.abs(generators["price"]) + generators["heat_rate"] * usual
        usual = float(np.nanmax(asked, initial=middle(kkt.case["loads"]["price"], 0.0)))
    slight = _NEGLIGIBLE * max(usual, kkt.price_scale)
    count = len(attribution.causes) + len({(e.table, e.id, e.limit) for e in kkt.outcome.limits})
    return slight * (count + 1)
