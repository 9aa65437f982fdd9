"""A dispatch as a start for the same market on a finer mesh.

The multipliers are left behind: the interior method takes more steps with them than without.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gaslmp.clearing.problem.formulate import build_network, formulate, with_directions
from gaslmp.clearing.problem.mixed import with_mixtures_met
from gaslmp.elements import keeps_to_step
from gaslmp.elements.order import Orders
from gaslmp.model.formulation import Formulation
from gaslmp.model.network import Network
from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.tables.mesh import Mesh


def carried(
    coarse: Formulation, modes: Indices, x: Floats, mesh: Mesh
) -> tuple[Formulation, Indices, Floats]:
    """The formulation on that mesh, with its modes and a point of its program."""
    before = coarse.network
    network = build_network(
        replace(before.case.market, mesh=mesh).in_substeps(), not before.omits_limits
    )
    old, new = before.case.horizon.seconds, network.case.horizon.seconds
    substep = np.searchsorted(np.cumsum(old), np.cumsum(new) - new / 2)
    is_arc = coarse.switch_arc >= 0
    ways = dict(_directions(before, modes[~is_arc], substep))
    network = with_directions(network, {cell: first for cell, (first, _) in ways.items()})
    fine, taken = formulate(network, coarse.scaling), [ways[cell][1] for cell in network.directions]
    modes = np.append(modes[is_arc], np.array(taken, np.intp))
    return fine, modes, _start(coarse, coarse.values(x), fine, substep)


def _directions(
    network: Network, modes: Indices, substep: Indices
) -> Iterator[tuple[tuple[str, int, int], tuple[bool, int]]]:
    """Each choice of a direction in the finer substeps, with its first way and its mode."""
    for ((table, row, step), first), mode in zip(network.directions.items(), modes, strict=True):
        steps = [step] if table == "orders" else np.flatnonzero(substep == step).tolist()
        for each in steps[: 1 if keeps_to_step(table) else None]:
            yield (table, row, each), (first, int(mode))


def _start(coarse: Formulation, values: Floats, fine: Formulation, substep: Indices) -> Floats:
    """`substep` is the coarse one that each fine one lies in."""
    before, after, start = coarse.network, fine.network, fine.values(fine.start)
    for old, new in zip(_own_blocks(coarse), _own_blocks(fine), strict=True):
        if old.shape[1:] == new.shape[1:]:
            start[new] = values[old if len(old) == len(new) else old[substep]]
    start[fine.potential] = _along_pipes(before, values[coarse.potential], after)[substep]
    start[fine.passive.flow] = values[coarse.passive.flow][substep][:, _arcs(before, after)]
    stated, own = coarse.part(Orders), fine.part(Orders)
    for whole, parts in ((stated.flows, own.flows), (stated.curtailment, own.curtailment)):
        start[parts.in_substeps] = values[whole.in_substeps][substep]
        start[parts.mean] = values[whole.mean]
    ways, law, scales = fine.splits.ways, fine.splits.law, fine.scales
    start[ways] = 0.0
    flow = (fine.bare.equations.residual(start / scales.variable) * scales.row)[law]
    start[ways] = np.maximum([flow, -flow], 0.0)
    return with_mixtures_met(fine, start / scales.variable)


def _own_blocks(formulation: Formulation) -> list[Indices]:
    """Those of mixing differ from mesh to mesh, and follow from the rest."""
    of_mixing = set(map(id, formulation.mixing.mixtures.blocks if formulation.mixing else ()))
    return [block for block in formulation.blocks if id(block) not in of_mixing]


def _arcs(before: Network, after: Network) -> Indices:
    """For each finer passive arc, the one that it lies in. The pipes' segments come first."""
    few, many = (each.layout.pieces[each.layout.rows] for each in (before, after))
    pipe = np.repeat(np.arange(len(many)), many)
    along = (np.arange(len(pipe)) - (np.cumsum(many) - many)[pipe] + 0.5) / many[pipe]
    segments = (np.cumsum(few) - few)[pipe] + (along * few[pipe]).astype(np.intp)
    return np.append(segments, np.arange(few.sum(), len(before.passive)))


def _along_pipes(before: Network, potential: Floats, after: Network) -> Floats:
    """The potentials of each step, at the vertices of a network with other segments."""
    old, new = before.layout, after.layout
    spread = np.empty((len(potential), after.vertices))
    spread[:, _outside_pipes(after)] = potential[:, _outside_pipes(before)]
    place = new.position * old.pieces[new.pipe]
    left = np.minimum(place.astype(np.intp), old.pieces[new.pipe] - 1)
    point = old.first_point[np.searchsorted(old.rows, new.pipe)] + left
    one, other = potential[:, old.vertex[point]], potential[:, old.vertex[point + 1]]
    spread[:, new.vertex] = one + (place - left) * (other - one)
    return spread


def _outside_pipes(network: Network) -> Indices:
    layout = network.layout
    inner = layout.vertex[(layout.position > 0) & (layout.position < 1)]
    return np.delete(np.arange(network.vertices), inner)
