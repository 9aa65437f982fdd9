"""The laws of arcs without friction. A mode only sets bounds, so the equations serve all modes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from gaslmp.model.bounds import FLOW_CONGESTION, LOWER, UPPER, Owners, Rank
from gaslmp.model.builder import ActiveVariables, Definition, ModelBuilder
from gaslmp.model.network import ActiveArcs, Mode, Network
from gaslmp.solver.core.arrays import Flags, Floats, Indices

_CARRYING = (Mode.FORWARD, Mode.BACKWARD, Mode.OPEN)


@dataclass(frozen=True)
class Direction:
    """The active arcs as they work in one direction."""

    mode: Mode
    sign: float
    inlet: Indices
    outlet: Indices
    suction_node: Indices

    @classmethod
    def of(cls, active: ActiveArcs, mode: Mode) -> Direction:
        if mode == Mode.FORWARD:
            return cls(mode, 1.0, active.start, active.end, active.start)
        return cls(mode, -1.0, active.end, active.start, active.site)

    def fuel_node(self, active: ActiveArcs) -> Indices:
        return np.where(active.fuel_node >= 0, active.fuel_node, self.suction_node)


def write_active_arcs(model: ModelBuilder) -> ActiveVariables:
    active, limits = model.network.active, model.limits
    potential = model.potential
    owners = Owners(active.table, active.row, model.switch, active.in_service)
    flow, _ = model.arc_flows(active, owners, model.scaling.flow, _CARRYING)
    gap = model.builder.variables(flow.shape, _potential_size(model))
    law = model.builder.equate(
        (1.0, potential[:, active.start]), (-1.0, potential[:, active.end]), (-1.0, gap)
    )
    limits.pin(_while_out_of_service(active), flow, 0.0)
    limits.pin(owners, flow, 0.0, modes=(Mode.CLOSED,), when=active.allowed[Mode.CLOSED])
    _write_open(model, owners, flow, gap)

    ratios = np.full((2, *flow.shape), -1)
    for mode in (Mode.FORWARD, Mode.BACKWARD):
        if active.allowed[mode].any():
            direction = Direction.of(active, mode)
            _write_working(model, owners, direction, flow, gap)
            _write_ratios(model, owners, direction, ratios[mode])
    _write_drops(model, owners)
    return ActiveVariables(flow, law, gap, ratios)


def _potential_size(model: ModelBuilder) -> Floats:
    active, typical = model.network.active, model.usual_potential
    return np.maximum(typical[active.start], typical[active.end])


def _has_least_drop(active: ActiveArcs) -> Flags:
    return np.asarray((active.dp_min > 0) | (active.dp_min == active.dp_max))


def _while_out_of_service(active: ActiveArcs) -> Owners:
    return Owners(active.table, active.row, when=~active.in_service)


def _write_open(model: ModelBuilder, owners: Owners, flow: Indices, gap: Indices) -> None:
    active, limits, modes = model.network.active, model.limits, (Mode.OPEN,)
    opens = active.allowed[Mode.OPEN]
    limits.pin(owners, gap, 0.0, modes=modes, when=opens)
    for side, passes in ((UPPER, active.opens_forward), (LOWER, active.opens_backward)):
        _one_way(model, owners, flow, side, opens & ~passes, Mode.OPEN)


def _one_way(
    model: ModelBuilder, owners: Owners, flow: Indices, side: int, when: Flags, mode: Mode
) -> None:
    kind: dict[str, Any] = {"rank": Rank.ONE_WAY, "component": FLOW_CONGESTION}
    model.limits.add(owners, "one_way", flow, side, 0.0, when=when, modes=(mode,), **kind)


def works_at_equal_pressures(network: Network, direction: Direction) -> Flags:
    """Where the working mode can do all that the open one does in its direction."""
    active, nodes = network.active, network.case["nodes"]
    inlet, outlet = (np.minimum(end, len(nodes)) for end in (direction.inlet, direction.outlet))
    p_min = np.append(nodes["p_min"].min(axis=0), 0.0)
    p_max = np.append(nodes["p_max"].max(axis=0), np.inf)
    unhindered = (
        (active.ratio_min <= 1)
        & (active.ratio_max >= 1)
        & (active.dp_min <= 0)
        & (active.p_in_min <= np.maximum(p_min[inlet], p_min[outlet]))
        & (active.p_out_max >= np.minimum(p_max[inlet], p_max[outlet]))
    )
    return np.asarray(active.allowed[direction.mode] & ~active.open_apart & unhindered.all(axis=0))


def _write_working(
    model: ModelBuilder, owners: Owners, direction: Direction, flow: Indices, gap: Indices
) -> None:
    active, limits, modes = model.network.active, model.limits, (direction.mode,)
    works = active.allowed[direction.mode]
    behind = LOWER if direction.sign > 0 else UPPER
    _one_way(model, owners, flow, behind, works, direction.mode)
    rise = np.where(active.compresses, -direction.sign, direction.sign)
    dropping = _has_least_drop(active)
    for rank, when in ((Rank.DEFINING, works & ~dropping), (Rank.IMPLIED, works & dropping)):
        limits.add(owners, "", gap, LOWER, 0.0, when=when, modes=modes, sign=rise, rank=rank)
    for name, end, side, stated in (
        ("p_in_min", direction.inlet, LOWER, active.p_in_min),
        ("p_out_max", direction.outlet, UPPER, active.p_out_max),
    ):
        variables, when = model.potential[:, end], works & (stated > 0)
        limits.add(owners, name, variables, side, stated, when=when, modes=modes, as_potential=True)
    # A search need not look twice at points that two modes share. But a bypass that is held over
    # several steps may carry gas both ways, which no working mode can.
    shared = works_at_equal_pressures(model.network, direction) & active.allowed[Mode.OPEN]
    shared = shared & (np.bincount(model.switch.ravel())[model.switch] == 1)
    limits.add(owners, "", flow, -behind, 0.0, when=shared, modes=(Mode.OPEN,), rank=Rank.COVERED)


def _write_ratios(
    model: ModelBuilder, all_owners: Owners, direction: Direction, into: Indices
) -> None:
    """p_out² = ratio²·p_in² while the arc works. In other modes the ratio rests at 1."""
    active, builder, limits = model.network.active, model.builder, model.limits
    has_min = active.ratio_min > np.where(active.compresses, 1.0, 0.0)
    has_max = active.ratio_max < np.where(active.compresses, np.inf, 1.0)
    needed = (has_min | has_max).any(axis=0) | active.needs_ratio
    chosen = np.flatnonzero(active.allowed[direction.mode] & needed)
    if not len(chosen):
        return

    owners, compresses = all_owners.subset(chosen), active.compresses[chosen]
    lowest, highest = model.potential_range
    widest = highest / lowest
    shape = model.shape(len(chosen))
    ratio = builder.variables(
        shape, 1.0, np.where(compresses, 0.5, -1.0), np.where(compresses, widest, 2.0), start=1.0
    )
    rest = builder.variables(shape, _potential_size(model)[chosen])
    inlet, outlet = (model.potential[:, e[chosen]] for e in (direction.inlet, direction.outlet))
    law = builder.equate((1.0, outlet), (-1.0, builder.product(ratio, inlet)), (-1.0, rest))
    model.definitions.append(Definition(ratio, law, rest, None))
    into[:, chosen] = ratio

    working, resting = (direction.mode,), tuple(mode for mode in Mode if mode != direction.mode)
    limits.pin(owners, rest, 0.0, modes=working)
    limits.pin(owners, ratio, 1.0, modes=resting)
    limits.pin(_while_out_of_service(active).subset(chosen), ratio, 1.0)
    for name, side, stated in (("ratio_min", LOWER, has_min), ("ratio_max", UPPER, has_max)):
        value, when = getattr(active, name)[:, chosen], stated[:, chosen]
        limits.add(owners, name, ratio, side, value, when=when, modes=working, as_potential=True)
    limits.add(owners, "", ratio, LOWER, 1.0, when=compresses, rank=Rank.IMPLIED)


def _write_drops(model: ModelBuilder, all_owners: Owners) -> None:
    """Limits on p_start − p_end, for the arcs whose nodes could reach them."""
    active, nodes = model.network.active, model.case["nodes"]
    start, end = (model.network.home[each] for each in (active.start, active.end))
    p_min, p_max = nodes["p_min"], nodes["p_max"]
    widest = np.maximum(p_max[:, start] - p_min[:, end], p_max[:, end] - p_min[:, start])
    closed_dp_max = np.where(active.allowed[Mode.CLOSED], active.closed_dp_max, np.inf)
    has_least = _has_least_drop(active)
    reachable = has_least | (np.minimum(active.dp_max, closed_dp_max) < widest)
    chosen = np.flatnonzero(reachable.any(axis=0))
    if not len(chosen):
        return

    owners, add = all_owners.subset(chosen), model.limits.add
    size = model.network.gas_law.pressure(_potential_size(model)[chosen])
    drop = model.builder.variables(model.shape(len(chosen)), size)
    model.define(drop, (1.0, model.pressure(start[chosen])), (-1.0, model.pressure(end[chosen])))
    least, most = active.dp_min[:, chosen], active.dp_max[:, chosen]
    for mode, sign in ((Mode.FORWARD, 1.0), (Mode.BACKWARD, -1.0)):
        add(
            owners,
            "dp_min",
            drop,
            LOWER,
            least,
            when=has_least[:, chosen],
            modes=(mode,),
            sign=sign,
        )
        add(owners, "dp_max", drop, UPPER, most, modes=(mode,), sign=sign)
        add(
            owners, "dp_max", drop, UPPER, closed_dp_max[:, chosen], modes=(Mode.CLOSED,), sign=sign
        )
