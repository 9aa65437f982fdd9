"""Short pipes, valves and resistors."""

from __future__ import annotations

import numpy as np

from gaslmp.audit.arcs import ArcChecks
from gaslmp.audit.blend import push_friction
from gaslmp.audit.gas import pseudo_pressure
from gaslmp.audit.kkt import KKTResiduals, known
from gaslmp.audit.limits import ShadowPrices
from gaslmp.audit.stalled import check_flows, hold_stalled
from gaslmp.tables.resolved import Flags, Floats


def check_short_pipes(kkt: KKTResiduals, limits: ShadowPrices) -> None:
    arcs = ArcChecks(kkt, limits, "short_pipes")
    arcs.join(arcs.in_service)
    arcs.add_law_slope(arcs.in_service)
    arcs.carry(arcs.in_service, arcs.in_service)


def check_valves(kkt: KKTResiduals, limits: ShadowPrices) -> None:
    arcs = ArcChecks(kkt, limits, "valves")
    is_open, closed = arcs.is_in("open"), arcs.is_in("closed")
    allowed = (is_open & arcs.may_choose("open")) | (closed & arcs.may_choose("closed"))
    arcs.allow_modes(allowed, closed)
    arcs.join(is_open)
    arcs.add_law_slope(is_open)
    arcs.carry(is_open, is_open)
    _limit_difference(arcs, "dp_max", closed & arcs.in_service)


def check_resistors(kkt: KKTResiduals, limits: ShadowPrices) -> None:
    arcs = ArcChecks(kkt, limits, "resistors")
    fixed_loss = np.isfinite(arcs.table["pressure_loss"])
    dragging = arcs.in_service & ~fixed_loss
    forward, backward, idle = (arcs.is_in(mode) for mode in ("forward", "backward", "idle"))
    plain = arcs.is_in("") | arcs.is_in("open")
    allowed = np.where(fixed_loss, forward | backward | idle, plain)
    arcs.allow_modes(allowed, arcs.is_in("closed") | arcs.is_in(""))

    area = np.pi * arcs.table["diameter"] ** 2 / 4
    resistance = known(arcs.table["drag"] * kkt.case.gas.sound_speed**2 / area**2)
    resistance = resistance * arcs.carried.mass * arcs.carried.volume
    push_friction(arcs.carried, arcs.multiplier * resistance * arcs.flow * np.abs(arcs.flow))
    before, at_from = pseudo_pressure(kkt.case, arcs.p_from)
    after, at_to = pseudo_pressure(kkt.case, arcs.p_to)
    error = (before - after - resistance * arcs.flow * np.abs(arcs.flow)) / np.fmax(before, after)
    kkt.findings.residual("element laws", error, arcs.place, dragging)
    kkt.findings.residual("multiplier signs", arcs.law_worth(), arcs.place, ~dragging)
    arcs.add_slope(arcs.multiplier * at_from, -arcs.multiplier * at_to)
    kkt.unscaled(arcs.multiplier * (at_from - 2 * before - (at_to - 2 * after)))
    cost = 2 * resistance * np.abs(arcs.flow) * arcs.multiplier
    flow = arcs.quantity(arcs.flow, dragging, kkt.flow_scale)
    loss = resistance * (arcs.flow / arcs.p_high) ** 2
    cost -= hold_stalled(kkt, limits, flow, (arcs.start, arcs.end), loss)
    check_flows(kkt, arcs.flow, (before, after, resistance), arcs.place, dragging)
    arcs.carry(dragging | forward, dragging | backward, cost, idle, has_friction=dragging)

    _fix_difference(arcs, forward | backward, np.where(backward, -1.0, 1.0))
    _limit_difference(arcs, "pressure_loss", idle)


def _limit_difference(arcs: ArcChecks, column: str, where: Flags) -> None:
    difference = arcs.p_from - arcs.p_to
    size = arcs.quantity(np.abs(difference), where, arcs.p_high)
    term = arcs.limits.hold(size, column, "upper", arcs.table[column])
    arcs.add_difference_slope(term, np.sign(difference))
    arcs.order(where, 1.0, -arcs.table[column], arcs.table[column])


def _fix_difference(arcs: ArcChecks, where: Flags, sense: Floats) -> None:
    fall = arcs.quantity(sense * (arcs.p_from - arcs.p_to), where, arcs.p_high)
    arcs.add_difference_slope(arcs.limits.between(fall, "pressure_loss", "pressure_loss"), sense)
    arcs.order(where, sense, arcs.table["pressure_loss"], arcs.table["pressure_loss"])
