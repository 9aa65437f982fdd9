"""What each binding limit and each running cost does to the prices.

Each is a force on one variable of the program. The chain rule carries it through the program's own
derivatives to flows and potentials. On a flow it is a rise in price along that arc. On a potential
it starts or ends some of the laws' multipliers, which form a flow conserved at vertices by (23c).
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gaslmp.elements.arc import TARIFF
from gaslmp.elements.fuel_share import COMPRESSION
from gaslmp.model.state import State
from gaslmp.result.outcome import Cause
from gaslmp.solver.core.arrays import Floats, Indices, row_entries, sum_at

CHARGES = {"tariff": TARIFF, "fuel_share": COMPRESSION}
"""The causes that are charged on the size of a flow, and their components."""

Force = tuple[int, int, float, Cause]
"""A step, a variable, and what one more unit of it costs in that step on account of the cause."""


class Effects(NamedTuple):
    """Flat arrays. Each effect is on a vertex or on an arc, and has −1 for the other."""

    step: Indices
    vertex: Indices
    arc: Indices
    """Among the passive arcs and then the active ones."""
    cause: Indices
    amount: Floats


def find_effects(state: State, numbers: dict[Cause, int]) -> Effects:
    """A cause that is not yet among the `numbers` is given the next one."""
    formulation, forces = state.formulation, list(_limits(state))
    forces += [*_running_costs(state, forces), *_charges(state)]
    if not forces:
        none = np.zeros(0, np.intp)
        return Effects(none, none, none, none, np.zeros(0))
    steps, variables, amounts, causes = zip(*forces, strict=True)
    vertex, arc = np.full((2, len(state.values)), -1)
    flows = np.hstack([formulation.passive.flow, formulation.active.flow])
    vertex[formulation.potential] = np.arange(state.network.vertices)
    arc[flows] = np.arange(flows.shape[1])
    force, variable, amount = _carried(state, np.array(variables), np.array(amounts))
    if formulation.mixing is not None and state.blend is not None:
        # Between two mixtures, a force comes to rest on the way that carries the gas.
        carriage, backwards = (
            formulation.mixing.carriage,
            state.blend.sender != state.network.ends[0],
        )
        ways = np.where(backwards, carriage.ways[1], carriage.ways[0])
        arc[ways[carriage.is_split]] = np.nonzero(carriage.is_split)[1]
        amount = np.where(np.isin(variable, carriage.ways[1]), -amount, amount)
    step = np.array(steps)[force]
    cause = np.array([numbers.setdefault(each, len(numbers)) for each in causes])[force]
    kept = (vertex[variable] >= 0) | (arc[variable] >= 0)
    found = step, vertex[variable], arc[variable], cause, amount / state.seconds[step, 0]
    return Effects._make(each[kept] for each in found)


def _limits(state: State) -> Iterator[Force]:
    for binding in state.bindings:
        if (bound := binding.bound).table != "settings":
            name = state.network.case[bound.table].ids[bound.row]
            amount = binding.multiplier if binding.is_upper else -binding.multiplier
            yield (
                bound.step,
                binding.variable,
                amount,
                Cause(bound.table, name, bound.name, bound.component),
            )


def _running_costs(state: State, limits: list[Force]) -> Iterator[Force]:
    """A defining row's multiplier is all the force on its variable, of which limits take a part."""
    limited = np.array([force[1] for force in limits], dtype=np.intp)
    taken = sum_at(limited, np.array([force[2] for force in limits]), len(state.values))
    for definition in state.formulation.definitions:
        if (cost := definition.cost) is not None:
            variables, rows, table = definition.variables, definition.rows, str(cost.owners.table)
            amounts = state.multipliers[rows] * state.slopes(rows, variables) - taken[variables]
            ids = state.network.case[table].ids[cost.owners.row]
            for step, item in zip(*np.nonzero(amounts * cost.owners.when), strict=True):
                cause = Cause(table, ids[item], cost.name, cost.component)
                yield step, variables[step, item], amounts[step, item], cause


def _charges(state: State) -> Iterator[Force]:
    """A flow pays its whole tariff. On an idle arc, fuel explains only what the tariff cannot."""
    splits, case = state.formulation.splits, state.network.case
    forwards, backwards = splits.used(state.values / state.formulation.scales.variable)
    total = state.multipliers[splits.law] * state.slopes(splits.law, splits.ways[0])
    most = splits.tariff * state.seconds[splits.step, 0]
    tariff = np.select([forwards, backwards], [most, -most], np.clip(total, -most, most))
    parts = tariff, (total - tariff) * (splits.burns & (splits.table != "lines"))
    for (name, component), amounts in zip(CHARGES.items(), parts, strict=True):
        for k in np.flatnonzero(amounts):
            table = str(splits.table[k])
            cause = Cause(table, case[table].ids[splits.row[k]], name, component.name)
            yield splits.step[k], splits.ways[0, k], amounts[k], cause


def _carried(state: State, variable: Indices, amount: Floats) -> tuple[Indices, Indices, Floats]:
    """The chain rule: each force, a variable that it reaches, and how much of it arrives there."""
    count, jacobian = len(state.values), state.jacobian
    row, force, keys, parts = np.full(count, -1), np.arange(len(variable)), [], []
    for each in state.formulation.definitions:
        row[each.variables] = (
            each.rows if each.slack is None else np.where(state.held[each.slack], each.rows, -1)
        )
    while len(force):
        keys.append(force * count + variable)
        parts.append(amount)
        is_defined = row[variable] >= 0
        force, variable, amount = force[is_defined], variable[is_defined], amount[is_defined]
        amount = -amount / state.slopes(row[variable], variable)
        place, entry = row_entries(jacobian.indptr, row[variable])
        onward = jacobian.indices[entry] != variable[place]
        place, entry = place[onward], entry[onward]
        force, variable = force[place], jacobian.indices[entry]
        amount = amount[place] * jacobian.data[entry]
    reached, place = np.unique(np.concatenate(keys), return_inverse=True)
    total = sum_at(place, np.concatenate(parts), len(reached))
    force, variable = np.divmod(reached[total != 0], count)
    return force, variable, total[total != 0]
