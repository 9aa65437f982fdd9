"""Mixtures: each gas is conserved, each limit holds, and no other mixture would be worth more."""

from __future__ import annotations

import numpy as np

from gaslmp.audit.blend import SeveralGases
from gaslmp.audit.checks import MASS_TOLERANCE, TOLERANCE, Place
from gaslmp.audit.kkt import KKTResiduals
from gaslmp.audit.limits import Quantity, ShadowPrices, Side
from gaslmp.tables.gases import QUALITY_LIMITS, Measure
from gaslmp.tables.resolved import Floats

CHECK = "mixtures"
_QUALITIES = {"hydrogen", "wobbe", "heating_value", "specific_gravity"}
_DRY = 1e-6
"""A place through which a smaller share of the largest flow passes may count as dry."""


def check_mixing(kkt: KKTResiduals, limits: ShadowPrices) -> None:
    """Every element must have added its terms."""
    if not isinstance(blend := kkt.blend, SeveralGases):
        stated = kkt.market.outcome.tables["nodes"]
        for name in stated.keys() & _QUALITIES:
            kkt.market.findings.forbid("figures", ~np.isnan(stated[name]), kkt.place("nodes"), name)
        return
    findings, place, share = kkt.findings, _places(kkt), blend.share
    findings.residual(CHECK, share.sum(axis=-1) - 1, place, about="shares")
    if kkt.case.mesh is None:  # A scheme of higher order may overshoot.
        findings.excess(CHECK, -share.min(axis=-1), place, about="shares")
    price = np.hstack([kkt.price, *([kkt.outcome.points["price"]] if kkt.outcome.points else [])])
    error = kkt.price_gap((share * blend.price).sum(axis=-1) - price, price)
    findings.residual(CHECK, np.where(np.isnan(price), 0.0, error), place, about="price")
    _check_dry_places(kkt, blend, place)
    _check_limits(kkt, blend, limits)

    # A dry place is a part of the one whose mixture it would have.
    zone, is_own = (blend.steps, np.maximum(blend.head, 0)), ~blend.follows
    entering, slope, size = sums = np.zeros((3, *share.shape))
    for total, parts in zip(sums, (blend.entering, blend.slope, blend.slope_size), strict=True):
        np.add.at(total, zone, parts * (blend.head >= 0)[..., None])
    scale = np.maximum(kkt.flow_scale, 1e-2 * blend.throughput)
    findings.residual(
        "gas balances",
        np.abs(entering).max(axis=-1) / scale,
        place,
        is_own,
        tolerance=MASS_TOLERANCE,
    )
    error = (np.abs(slope) / (size + kkt.money_scale)).max(axis=-1)
    findings.residual("stationarity in mixtures", error, place, is_own)


def _check_dry_places(kkt: KKTResiduals, blend: SeveralGases, place: Place) -> None:
    """Nothing enters a dry place with another mixture, and no gas from it has other prices."""
    findings, head = kkt.findings, (blend.steps, np.maximum(blend.head, 0))
    is_stirred = np.abs(blend.entering).max(axis=-1) > _DRY * kkt.flow_scale
    findings.forbid(CHECK, blend.follows & is_stirred, place, "it is not dry")
    tied = blend.follows & (blend.head >= 0)
    findings.residual(
        CHECK, np.abs(blend.share - blend.share[head]).max(axis=-1), place, tied, "shares"
    )
    premium = blend.price - blend.price[..., :1]
    apart = np.nan_to_num(np.abs(premium - premium[head]).max(axis=-1))
    findings.residual(CHECK, kkt.price_gap(apart, blend.price[..., 0]), place, tied, "prices")
    _check_sources(kkt, blend)


def _check_sources(kkt: KKTResiduals, blend: SeveralGases) -> None:
    """Gas may circle among dry nodes, but none is traded there."""
    orders, nodes = kkt.case["orders"], kkt.case["orders"].links["node"]
    traded = kkt.market.outcome.tables["orders"]["quantity"] / kkt.flow_scale
    is_dry = np.logical_and.reduceat(blend.follows[:, nodes], kkt.case.first_substep)
    if len(orders):
        kkt.market.findings.residual(
            CHECK, traded, kkt.place("orders"), is_dry, "it is not dry", _DRY
        )


def _check_limits(kkt: KKTResiduals, blend: SeveralGases, limits: ShadowPrices) -> None:
    nodes, gases, place = kkt.case["nodes"], blend.gases, kkt.place("nodes")
    every, per = np.arange(len(nodes)), np.maximum(nodes["measure"], Measure.MASS)
    share, standing = blend.share[:, : len(nodes)], blend.at(every)
    mass, volume, wet = (
        standing.mass,
        standing.volume,
        nodes["in_service"] & ~blend.follows[:, : len(nodes)],
    )
    # Per Sm3, the heating value is H·G·ρ(air), and G is mass over volume.
    heating_value, gravity = gases.usual_heating_value / mass, gases.usual_gravity * mass / volume
    per_volume = heating_value * gravity * 101_325.0 * 0.0289647 / (8.314462618 * 288.15)
    due: dict[str, Floats] = {
        "hydrogen": (share * gases.volume) @ gases.mole_hydrogen / volume,
        "wobbe": np.asarray(per_volume / np.sqrt(gravity)),
        "heating_value": np.asarray(heating_value),
        "specific_gravity": np.asarray(gravity),
    }
    limited = due | {"heating_value": np.asarray(gases.usual_heating_value / standing.size(per))}
    terms = {quality: np.zeros(wet.shape) for quality in due}
    for name, (quality, sign) in QUALITY_LIMITS.items():
        side: Side = "upper" if sign > 0 else "lower"
        quantity = Quantity("nodes", limited[quality], wet, np.maximum(limited[quality], 1.0))
        terms[quality] += limits.hold(quantity, name, side, nodes[name])
    by_hydrogen = (terms["hydrogen"] / volume)[..., None] * (
        gases.hydrogen - due["hydrogen"][..., None] * gases.volume
    )
    blend.add_slope(every, by_hydrogen)
    standing.push(Measure.MASS, -terms["wobbe"] * due["wobbe"] / (2 * mass))
    standing.push(Measure.VOLUME, -terms["wobbe"] * due["wobbe"] / (2 * volume))
    standing.push(per, -terms["heating_value"] * limited["heating_value"] / standing.size(per))

    last = kkt.case.first_substep + kkt.case.substep_counts - 1
    flows = (wet & (blend.throughput[:, : len(nodes)] > _DRY * kkt.flow_scale))[last]
    for name, values in due.items():
        stated = kkt.market.outcome.tables["nodes"][name]
        error = (stated - values[last]) / np.maximum(values[last], 1.0)
        error = np.where(np.isnan(stated), flows, np.where(wet[last], error, 1.0))
        kkt.market.findings.residual(CHECK, error, place, about=name)


def check_gas_ranges(kkt: KKTResiduals) -> None:
    """Each gas's price lies in its range. `kkt` keeps to the market's steps."""
    if not isinstance(blend := kkt.blend, SeveralGases):
        return
    mixtures, nodes, fine = kkt.outcome.mixtures, len(kkt.case["nodes"]), blend.case
    price = np.add.reduceat(
        blend.price[:, :nodes] * fine.share_of_step[..., None], fine.first_substep
    )
    outside = np.maximum(mixtures["price_low"] - price, price - mixtures["price_high"])
    error = np.where(np.isnan(price), 0.0, outside / np.maximum(np.abs(price), kkt.price_scale))
    kkt.findings.residual(
        "price ranges", np.maximum(error, 0).max(axis=-1), kkt.place("nodes"), tolerance=TOLERANCE
    )


def _places(kkt: KKTResiduals) -> Place:
    junctions = len(kkt.price[0])

    def place(row: int) -> str:
        return (
            kkt.junction(row)
            if row < junctions
            else kkt.place("pipes")(kkt.outcome.points["pipe"][row - junctions])
        )

    return place
