"""The intact market and the states after some contingencies, in one program.

    −redispatch_max ≤ what a trader gets in a state − what it gets intact ≤ redispatch_max

The states stand side by side, so Newton's matrix has a block for each, joined only at the traders.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gaslmp.case.contingencies import OF_THE_MARKET, REDISPATCHED
from gaslmp.case.restating import side_by_side, with_tables, without
from gaslmp.clearing.problem.formulate import build_network, formulate
from gaslmp.model.bounds import Owners
from gaslmp.model.builder import GAS, POWER, ModelBuilder, Trade
from gaslmp.model.formulation import Formulation
from gaslmp.model.network import Network
from gaslmp.model.scaling import Scaling
from gaslmp.solver.core.arrays import Indices
from gaslmp.tables.resolved import Resolved

_TIE_SHARE = 1e-3
"""Ties go to the least redispatch, but only after the rules for the intact dispatch."""


class Coupling(NamedTuple):
    names: tuple[str, ...]
    """Those of the contingencies, in the order of their states."""
    laws: Mapping[str, Indices]
    """By table, with a row for each contingency: the equations that give each trader's move."""


def ending(name: str) -> str:
    """What the ids of a contingency's state end in."""
    return f" after {name}"


def joint_formulation(
    intact: Resolved, states: Mapping[str, Resolved], scaling: Scaling
) -> Formulation:
    return formulate(joint_network(intact, states), scaling)


def joint_network(intact: Resolved, states: Mapping[str, Resolved]) -> Network:
    case = without(intact, *OF_THE_MARKET)
    parts = {"": without(case, "configuration"), **{ending(k): v for k, v in states.items()}}
    joint = with_tables(side_by_side(parts), configuration=case["configuration"])
    return replace(build_network(joint), extension=partial(_couple, names=tuple(states)))


def _couple(model: ModelBuilder, names: tuple[str, ...]) -> Coupling:
    states = len(names) + 1
    model.trades = [_intact_part(model, each, states) for each in model.trades]
    laws = {name: _write_moves(model, name, states) for name in REDISPATCHED}
    orders = model.parts["orders"]
    is_intact = orders.curtailable < len(model.case["orders"]) // states
    model.builder.add(
        laws["orders"][:, orders.curtailable[is_intact]],
        (1.0, np.tile(orders.curtailed[:, is_intact], (states - 1, 1))),
    )
    # Lost load has a value only in the intact market. A state must serve what is firm.
    model.limits.pin(Owners("orders", orders.curtailable, when=~is_intact), orders.curtailed, 0.0)
    _write_price_rows(model, states)
    return Coupling(names, laws)


def _intact_part(model: ModelBuilder, trade: Trade, states: int) -> Trade:
    """What a state trades has no price and breaks no tie, so it is only a flow."""
    is_intact = trade.owners.row < len(model.case[str(trade.owners.table)]) // states
    if trade.commodity == GAS:
        model.flows.append(trade.variables[:, ~is_intact])
    owners = trade.owners.subset(np.flatnonzero(is_intact))
    return replace(trade, owners=owners, variables=trade.variables[:, is_intact], share=1.0)


def _write_moves(model: ModelBuilder, table: str, states: int) -> Indices:
    """A trader that a contingency puts out of service is not held to its limit."""
    rows, commodity = model.case[table], GAS if table == "orders" else POWER
    quantity = model.parts[table].accepted.reshape(states, -1)
    most = np.where(rows["in_service"], rows["redispatch_max"], np.inf).reshape(states, -1)[1:]
    scale = model.flow_scale(rows["max"], commodity).reshape(states, -1).max(axis=0)
    move = model.builder.variables(most.shape, scale, -most, most)
    if move.size:
        owners = Owners(table, np.arange(len(scale), len(rows)))
        model.trades.append(Trade(owners, "max", move.reshape(1, -1), None, commodity, _TIE_SHARE))
    intact = np.broadcast_to(quantity[0], move.shape)
    return model.builder.equate((1.0, quantity[1:]), (-1.0, intact), (-1.0, move))


def _write_price_rows(model: ModelBuilder, states: int) -> None:
    """A firm unit enters every state, so the row that holds it at zero has the summed price."""
    rows, first = model.price_rows.copy(), 0
    for commodity, balance in ((GAS, model.delivery), (POWER, model.balances[POWER])):
        by_state = balance.reshape(states, -1)
        scale = model.flow_scale(np.zeros(by_state.shape[1]), commodity)
        firm = model.builder.variables(scale.shape, scale)
        model.builder.add(by_state, (1.0, np.broadcast_to(firm, by_state.shape)))
        rows[0, first : first + len(firm)] = model.builder.equate((-1.0, firm))
        first += balance.size
    model.price_rows = rows
