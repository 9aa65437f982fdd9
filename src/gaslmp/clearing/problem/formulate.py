"""From a resolved case to its graph, and from that to its program, by way of every element."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gaslmp.clearing.problem.configured import configured
from gaslmp.elements import ELEMENTS
from gaslmp.model.active_arcs import write_active_arcs
from gaslmp.model.builder import POWER, ModelBuilder
from gaslmp.model.formulation import Formulation
from gaslmp.model.network import Directions, Network, NetworkBuilder
from gaslmp.model.passive_arcs import write_passive_arcs
from gaslmp.model.scaling import PRICE_SPAN, WORKING_ROOM, Scaling, estimate_scaling
from gaslmp.model.split_flows import SplitFlows
from gaslmp.solver.core.arrays import Floats, Indices, largest
from gaslmp.tables.resolved import Resolved


def build_network(case: Resolved, every_limit: bool = False) -> Network:
    """The graph. Over time, flow limits far above any likely flow need `every_limit` to be in it.

    Each one would need two more vertices in every step. The audit still checks them.
    """
    graph = NetworkBuilder(case, every_limit)
    for element in ELEMENTS.values():
        element.place(graph)
    for element in ELEMENTS.values():
        element.connect(graph)
    network = graph.finish()
    return replace(network, permitted=configured(network, is_held=True))


def with_directions(network: Network, directions: Directions) -> Network:
    return replace(network, directions={**network.directions, **directions})


def formulate(
    network: Network,
    scaling: Scaling | None = None,
    mode_period: Indices | None = None,
    extension: Callable[[ModelBuilder], None] = lambda _: None,
) -> Formulation:
    """Modes are held over the steps that have the same `mode_period`: by default, the case's."""
    scaling = scaling or estimate_scaling(network)
    periods = network.case.mode_period if mode_period is None else mode_period
    model = ModelBuilder(network, scaling, periods)
    model.passive, model.active = write_passive_arcs(model), write_active_arcs(model)
    models = model, model.in_market_steps()
    model.parts = {name: each(models[each.keeps_to_step]) for name, each in ELEMENTS.items()}
    if model.mixing is not None:
        model.mixing.finish(model.room[1] > 0)
    extended = network.extension and network.extension(model)
    extension(model)

    program, scales, start = model.builder.finish()
    limits = model.limits.finish(scales.variable)
    box, gas_equivalent = np.full(len(start), np.inf), np.ones(len(start))
    for flows in (*model.flows, *(t.variables for t in model.trades)):
        box[flows] = scaling.working_flow
    for trade in model.trades:
        gas_equivalent[trade.variables] = trade.share
    for power in (trade.variables for trade in model.trades if trade.commodity == POWER):
        box[power] = WORKING_ROOM * scaling.power.volume
        gas_equivalent[power] *= scaling.power.gas_equivalent
    in_money = Formulation(
        network=network,
        bare=program,
        true_cost=program.cost,
        uncounted_welfare=0.0,
        working_box=box / scales.variable,
        scaling=scaling,
        limits=limits,
        scales=scales,
        start=start,
        potential=model.potential,
        balances=model.balances,
        delivery=model.delivery,
        price_rows=model.price_rows,
        gas_equivalent=gas_equivalent,
        total_rows=np.concatenate([np.zeros(0, np.intp), *model.total_rows], axis=None),
        room=model.room,
        switch=model.switch,
        passive=model.passive,
        active=model.active,
        trades=model.trades,
        definitions=model.definitions,
        real_gas_terms=model.real_gas_terms,
        splits=SplitFlows.joined(model.splits),
        decision_weights=model.decision_weights,
        decision_shares=model.decision_shares,
        parts=model.parts,
        mixing=model.mixing,
        extension=extended,
        blocks=model.builder.blocks,
    )
    return with_scaled_costs(in_money)


def with_scaled_costs(formulation: Formulation) -> Formulation:
    """The formulation with extreme prices capped, and costs in units of a usual trade's value."""
    scaling, splits, bare = formulation.scaling, formulation.splits, formulation.bare
    cost, uncounted, dearest = _capped(formulation)
    # A remote tariff is capped like a remote offer.
    cost[splits.ways] *= scaling.price_cap / np.maximum(splits.tariff, scaling.price_cap)
    price = max(scaling.going_price, dearest / PRICE_SPAN)
    money = price * scaling.usual_trade * float(formulation.step_seconds.mean())
    unit = money / formulation.scales.objective
    curvature, constant = bare.curvature / unit, bare.constant / unit
    return formulation.revised(
        bare=replace(bare, cost=cost / unit, curvature=curvature, constant=constant),
        true_cost=formulation.true_cost / unit,
        uncounted_welfare=uncounted,
        scales=replace(formulation.scales, objective=money),
    )


def _capped(formulation: Formulation) -> tuple[Floats, float, float]:
    """The costs with remote prices capped, the welfare that this leaves out, and the top price.

    A cap only makes it cheaper for an order to leave the bound that its price asks for. So a bound
    on the capped market holds for the true one, and a solution at those bounds solves both.
    """
    program, scales = formulation.limits.unconditional(formulation.bare), formulation.scales
    traders, box = formulation.traded(priced=True), formulation.working_box
    stated, per_price = formulation.true_cost[traders], formulation.mass(traders) / scales.objective
    wanted = np.where(stated > 0, program.lower[traders], program.upper[traders])
    is_limited, is_flat = np.abs(wanted) < box[traders], program.curvature[traders] == 0
    # An unlimited order would trade without end with one that is capped below its own price.
    unlimited = largest((stated / per_price)[~is_limited & is_flat])
    top = max(formulation.scaling.price_cap, 2 * unlimited)
    cap = np.where(is_limited & (is_flat | (wanted == 0)), top, np.inf) * per_price
    capped, cost = np.clip(stated, -cap, cap), formulation.true_cost.copy()
    cost[traders] = capped
    uncounted = (capped - stated)[capped != stated] @ wanted[capped != stated]
    firm = capped + program.curvature[traders] * program.lower[traders]
    return cost, float(uncounted) * scales.objective, largest(np.array([capped, firm]) / per_price)
