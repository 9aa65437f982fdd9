"""The trace of a solution: how its laws' multipliers flow, and where they start and end."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from gaslmp.model.bounds import PRESSURE_CONGESTION, QUALITY
from gaslmp.model.network import Mode, Network
from gaslmp.model.state import State
from gaslmp.pricing.causes import Effects, find_effects
from gaslmp.pricing.shift_factors import conductances
from gaslmp.result.outcome import Cause, Columns, Trace
from gaslmp.solver.core.arrays import sum_at
from gaslmp.solver.core.graphs import components
from gaslmp.solver.finish.newton import ACCEPTED_DUAL
from gaslmp.tables.resolved import Flags, Floats, Indices

_MOST_CELLS = 4_000_000
"""Past this many vertices × causes in a step, the slightest causes are lumped together."""
_NO_FRICTION, _FALL = 1e-12, 1e-6
"""As shares of a usual price: what is only rounding, and the least fall in price that is told."""
_OTHERS = Cause("", "", "others", PRESSURE_CONGESTION.name)
_LINEPACK = Cause("pipes", "", "linepack", PRESSURE_CONGESTION.name)
OTHERS, LINEPACK = 0, 1
"""The places of those two among a trace's causes."""


def traced(state: State, pipe_flow: Floats, difference: Floats) -> Trace:
    """`difference` is each pipe's rise in price."""
    network, usual = state.network, state.formulation.usual_price
    arcs, numbers = _arcs(network), {_OTHERS: OTHERS, _LINEPACK: LINEPACK}
    start, end = arcs["start"], arcs["end"]
    passing = ~np.isnan(state.price[:, start] + state.price[:, end])
    passing[:, len(network.passive) :] &= state.active_modes != Mode.CLOSED
    effects = _with_slight_causes_lumped(state, find_effects(state, numbers), numbers)
    ends, direct = _flat(effects, "vertex"), _flat(effects, "arc")
    carried, drag, outflow, inverse_z = _multipliers(state, start, end)
    ends["amount"] /= inverse_z[ends["step"], ends["vertex"]]
    np.subtract.at(outflow, (ends["step"], ends["vertex"]), ends["amount"])
    friction = drag * carried * passing
    friction *= np.abs(friction).max(axis=1, initial=0.0, keepdims=True) > _NO_FRICTION * usual
    left, is_rounding = _left(state, start, end, friction, direct)
    friction += np.where(is_rounding, left, 0.0) * (friction != 0)
    if (mixing := state.formulation.mixing) is not None:
        mixes = passing & mixing.carriage.crosses & ~is_rounding
        direct = _with_mixing(state, direct, np.where(mixes, left, 0.0), numbers)
    # Only shares of the multipliers matter, and in this unit all steps have one tolerance.
    unit = np.abs(carried).max(axis=1, initial=1e-300, keepdims=True)
    ends["amount"] /= unit[ends["step"], 0]
    flows = {"carried": carried / unit, "friction": friction}
    flows["conductance"] = conductances(drag, passing)
    vertices = {"reference": _references(network, start, end, passing)}
    vertices["linepack"] = outflow / unit * network.case.horizon.intraday
    falls = _falls(pipe_flow, difference, usual)
    return Trace(tuple(numbers), usual, arcs, flows, vertices, ends, direct, falls)


def _flat(effects: Effects, place: str) -> dict[str, Any]:
    on = getattr(effects, place) >= 0
    return {name: getattr(effects, name)[on] for name in ("step", place, "cause", "amount")}


def _arcs(network: Network) -> Columns:
    """The passive arcs and then the active ones. A compressor on a pipe is a part of that pipe."""
    case, passive, active = network.case, network.passive, network.active
    pipe = np.concatenate([np.where(a.table == "pipes", a.row, -1) for a in (passive, active)])
    sign = np.append(passive.sign, active.sign)
    stations = np.flatnonzero(active.table == "compressors")
    host = case["compressors"].links["pipe"][active.row[stations]]
    stations, host = stations[host >= 0], host[host >= 0]
    pipe[len(passive) + stations] = host
    at_from = case["pipes"].links["from"][host] == active.start[stations]
    sign[len(passive) + stations] = np.where(at_from, 1.0, -1.0)
    start, end = np.append(passive.start, active.start), np.append(passive.end, active.end)
    return {"start": start, "end": end, "pipe": pipe, "sign": sign}


def _multipliers(
    state: State, start: Indices, end: Indices
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each law's multiplier and its slope in the flow; each vertex's net outflow, and its 1/Z.

    Multipliers are conserved as those of laws in the pseudo-pressure.
    """
    network, formulation = state.network, state.formulation
    laws = np.hstack([formulation.passive.law, formulation.active.law])
    flows = np.hstack([formulation.passive.driving, formulation.active.flow])
    variables = np.array([formulation.potential[:, start], formulation.potential[:, end], flows])
    slopes = state.slopes(np.broadcast_to(laws, variables.shape), variables)
    slopes[2, :, : len(network.passive)] *= state.bulk
    gas, carried = network.gas_law, state.per_second(laws)
    inverse_z = gas.b1 + gas.b2 * state.pressure
    offset = network.vertices * np.arange(network.steps)[:, None]
    places = np.array([start + offset, end + offset])
    outflow = sum_at(places.ravel(), (carried * slopes[:2]).ravel(), inverse_z.size)
    carried[:, len(network.passive) :] /= inverse_z[:, network.active.start]
    return carried, -slopes[2], outflow.reshape(inverse_z.shape) / inverse_z, inverse_z


def _left(
    state: State, start: Indices, end: Indices, friction: Floats, direct: Columns
) -> tuple[Floats, Flags]:
    """What is left of each arc's rise in price, and whether that is only a solve's error.

    Such errors would add up along a path.
    """
    before, after = state.price[:, start], state.price[:, end]
    left = after - before - friction
    np.subtract.at(left, (direct["step"], direct["arc"]), direct["amount"])
    scale = np.fmax(np.abs(after), state.formulation.usual_price)
    return left, np.asarray(np.abs(left) <= 2 * ACCEPTED_DUAL * scale)


def _with_mixing(
    state: State, direct: Columns, rise: Floats, numbers: dict[Cause, int]
) -> dict[str, Any]:
    """Gas that arrives is worth more or less than the mixture that it joins, by this `rise`."""
    network, case, (step, arc) = state.network, state.network.case, np.nonzero(rise)
    assert state.blend is not None
    receiver = network.ends[:, arc].sum(axis=0) - state.blend.sender[step, arc]
    names = [("nodes", id) for id in case["nodes"].ids[network.home]]
    for vertex, pipe in zip(network.layout.vertex, network.layout.pipe, strict=True):
        names[vertex] = (
            names[vertex] if vertex < len(case["nodes"]) else ("pipes", case["pipes"].ids[pipe])
        )
    places, place = np.unique(receiver, return_inverse=True)
    causes = [
        numbers.setdefault(Cause(*names[each], "mixing", QUALITY.name), len(numbers))
        for each in places
    ]
    added = {
        "step": step,
        "arc": arc,
        "cause": np.array(causes, np.intp)[place],
        "amount": rise[step, arc],
    }
    return {name: np.append(direct[name], added[name]) for name in direct}


def _with_slight_causes_lumped(
    state: State, effects: Effects, numbers: dict[Cause, int]
) -> Effects:
    most, is_end = max(_MOST_CELLS // (2 * state.network.vertices), 8), effects.vertex >= 0
    crowded = np.flatnonzero(np.bincount(effects.step[is_end]) > most)
    if not len(crowded):
        return effects
    lumps = [replace(_OTHERS, component=each.component) for each in numbers]
    lump = np.array([numbers.setdefault(each, len(numbers)) for each in lumps])
    weight = np.abs(effects.amount) * state.pressure[effects.step, effects.vertex] ** 2 * is_end
    cause = effects.cause.copy()
    for step in crowded:
        own = cause[now := effects.step == step]
        weights = sum_at(own, weight[now], len(lump))
        slight = np.argsort(-weights, kind="stable")[most : np.count_nonzero(weights)]
        cause[now] = np.where(np.isin(own, slight), lump[own], own)
    return effects._replace(cause=cause)


def _references(network: Network, start: Indices, end: Indices, passing: Flags) -> Indices:
    """On each island: the stated reference, else its cheapest offer's node, else its first."""
    case, orders, count = network.case, network.case["orders"], network.vertices
    step, arc = np.nonzero(passing)
    island = components(network.steps * count, step * count + start[arc], step * count + end[arc])
    price = np.full((network.steps, count), np.inf)
    step, offer = np.nonzero((orders["side"] == "offer") & orders["in_service"])
    np.minimum.at(price, (step, orders.links["node"][offer]), orders["price"][step, offer])
    if case.reference_node >= 0:
        price[:, case.reference_node] = -np.inf
    ranked = np.argsort(price.ravel(), kind="stable")
    first = ranked[np.unique(island[ranked], return_index=True)[1]]
    return np.asarray(first[island].reshape(price.shape) % count)


def _falls(flow: Floats, difference: Floats, usual: float) -> Columns:
    flowing = np.abs(flow) > 1e-6 * np.abs(flow).max(axis=1, initial=0.0, keepdims=True)
    step, pipe = np.nonzero(flowing & (-np.sign(flow) * difference > _FALL * usual))
    return {"step": step, "pipe": pipe, "amount": difference[step, pipe]}
