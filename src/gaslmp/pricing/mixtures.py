"""What a solution of several gases says of each: its share, its price, and that price's range."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from gaslmp.clearing.problem.dry_zones import wet_in_pattern
from gaslmp.model.mixing.blend import Blend
from gaslmp.model.mixing.zones import ways_by_mode
from gaslmp.model.network import Mode
from gaslmp.model.state import State
from gaslmp.result.outcome import Columns
from gaslmp.solver.core.tolerances import SAME_PRICE
from gaslmp.solver.duals.combinations import combination_ranges
from gaslmp.tables.resolved import Indices


def blend_of(state: State) -> Blend:
    formulation, network = state.formulation, state.network
    mixing, arcs = formulation.mixing, len(network.passive)
    assert mixing is not None
    modes = np.hstack([np.full((network.steps, arcs), Mode.OPEN), state.modes])
    passes = np.take_along_axis(ways_by_mode(network), modes[None, None], axis=0)[0]
    flow = state.values[(carriage := mixing.carriage).flow]
    backwards = np.where(passes[0] & passes[1], flow < 0, passes[1])
    backwards = np.where(carriage.crosses & ~carriage.is_split, carriage.is_backward, backwards)
    is_wet = wet_in_pattern(formulation, state.point.x)
    return Blend.of(mixing, state.values, state.multipliers, state.price, is_wet, backwards)


def mixture_columns(state: State) -> Columns:
    """An outcome's `mixtures`. There are none with one gas."""
    if (blend := state.blend) is None or (zones := state.network.zones) is None:
        return {}
    vertex = _places(state)
    place = np.full(state.network.vertices + 2 * len(blend.gases), -1)
    place[vertex[vertex >= 0]] = np.flatnonzero(vertex >= 0)
    # A vertex inside a resistor is no place, and has the mixture of the node that feeds it.
    hidden = np.flatnonzero(place[: state.network.vertices] < 0)
    place[hidden] = state.network.home[hidden]
    head = zones.head[:, vertex]
    is_frozen = np.take_along_axis(
        ~np.isnan(zones.frozen[..., 0]), head % state.network.vertices, 1
    )
    is_frozen &= head < state.network.vertices
    return {
        "share": blend.shares[:, vertex],
        "price": np.where(vertex[:, None] >= 0, blend.price[:, vertex], np.nan),
        "head": np.where(is_frozen | (vertex < 0), -1, place[head]),
    }


def _places(state: State) -> Indices:
    """The vertex of each place of an outcome; −1 in a pipe that is never in service."""
    network, layout = state.network, state.network.layout
    pipe = np.repeat(
        np.arange(len(layout.pieces)), (layout.pieces + 1) * network.case.horizon.intraday
    )
    points = np.full(len(pipe), -1)
    points[np.isin(pipe, layout.rows)] = layout.vertex[: len(pipe)]
    return np.concatenate(
        [np.arange(len(network.case["nodes"])), network.discharge[network.discharge >= 0], points]
    )


def gas_ranges(state: State) -> Columns:
    """Each gas's `price_low` and `price_high`, for each of the market's steps and each node.

    A gas that is absent cannot be taken, so its price has no upper end.
    """
    formulation, blend, case = state.formulation, state.blend, state.network.case
    if blend is None or (mixing := formulation.mixing) is None:
        return {}
    nodes, mixtures, gases = len(case["nodes"]), mixing.mixtures, len(blend.gases)
    share, price, of_gases = (
        blend.shares[:, :nodes],
        blend.price[:, :nodes],
        mixtures.coordinates.of_gases,
    )
    mean = case.step_means(price.reshape(len(price), -1)).reshape(-1, nodes, gases)
    # A gas's price is its mixture's, plus each coordinate's multiplier times the gas's difference.
    rows = np.concatenate(
        [formulation.balance[None, :, :nodes], mixing.transport.rows[:, mixtures.zone[:, :nodes]]]
    )
    apart = np.moveaxis(of_gases - (share @ of_gases)[:, :, None], -1, 0)
    weight = np.concatenate([np.ones((1, *share.shape)), apart]) * (rows >= 0)[..., None]
    unit = formulation.multipliers(np.ones(len(state.multipliers))) / formulation.usual_price
    weight *= (unit[rows] * blend.is_wet[:, :nodes] / formulation.step_seconds[case.market_step])[
        ..., None
    ]
    cell, rows = np.broadcast_arrays(
        np.arange(mean.size).reshape(mean.shape)[case.market_step], rows[..., None]
    )
    kept = weight != 0
    weights = sparse.csr_array((weight[kept], (cell[kept], rows[kept])), (mean.size, len(unit)))
    room = combination_ranges(
        state.multiplier_set, state.point.y, weights, formulation.policy
    ).reshape(2, *mean.shape)
    low, high = mean + np.where(np.abs(room) > SAME_PRICE, room, 0.0) * formulation.usual_price
    is_absent = np.logical_or.reduceat(share <= 0, case.first_substep)
    return {"price_low": low, "price_high": np.where(is_absent, np.inf, high)}
