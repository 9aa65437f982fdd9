"""Groups of active arcs whose modes must all be those of one decision.

A decision has a weight w ≥ 0, and a group's weights sum to 1. Each mode of an arc holds at zero the
weights of the decisions that do not permit it. So the weights can sum to 1 just where one decision
permits every arc's mode, and a group needs no switch of its own.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gaslmp.model.bounds import LOWER, UPPER, Owners, Rank
from gaslmp.model.builder import ModelBuilder
from gaslmp.model.network import Mode
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.program import Program


@dataclass(frozen=True)
class Group:
    arcs: Indices
    permitted: Flags
    """Shape (decisions, arcs, modes)."""

    def permits(self, modes: Indices) -> Flags:
        """For each decision, whether it agrees with these modes of all the active arcs."""
        every = np.arange(len(self.arcs))
        return np.asarray(self.permitted[:, every, modes[self.arcs]].all(axis=1))

    def other_decisions(self, modes: Indices, distance: Floats) -> Iterator[Indices]:
        """For each that disagrees with these modes, the nearest modes that it permits."""
        own, every = modes[self.arcs], np.arange(len(self.arcs))
        for permitted in self.permitted[~self.permits(modes)]:
            nearest = np.where(permitted, distance[self.arcs], np.inf).argmin(axis=1)
            (changed := modes.copy())[self.arcs] = np.where(permitted[every, own], own, nearest)
            yield changed

    def keeps_open(self, chosen: Flags) -> Flags:
        """For each decision, whether it closes none of these among all the active arcs."""
        closes = ~self.permitted[:, :, : Mode.CLOSED].any(axis=2)
        return np.asarray(~(closes & chosen[self.arcs]).any(axis=1))


def write_group(model: ModelBuilder, group: Group) -> None:
    """For a group of several decisions. One alone only narrows its arcs' allowed modes."""
    builder, active = model.builder, model.network.active
    switches = np.unique(model.switch, axis=0)
    # The outer bounds here only keep a relaxation finite. No solution is on one but w ≥ 0.
    weights = builder.variables(
        (len(switches), len(group.permitted)), 1.0, 0.0, 2.0, start=1 / len(group.permitted)
    )
    total = builder.rows((len(switches), 1))
    builder.add(total, (1.0, weights))
    builder.add_constant(total, -1.0)
    model.decision_weights.append(weights)
    shares: dict[bytes, Indices] = {}
    for place, mode in np.argwhere(group.permitted.any(axis=0) & ~group.permitted.all(axis=0)):
        arc, permitting = group.arcs[place : place + 1], group.permitted[:, place, mode]
        owners, modes = Owners(active.table, active.row, switches), (Mode(mode),)
        barred = weights[:, ~permitting]
        each = owners.subset(np.repeat(arc, barred.shape[1]))
        model.limits.add(each, "", barred, UPPER, 0.0, modes=modes, rank=Rank.DEFINING)
        # A relaxation could spread the weight thinly, unless a mode also bounds the sum it needs.
        if (key := permitting.tobytes()) not in shares:
            shares[key] = builder.variables(total.shape, 1.0, -1.0, 2.0)
            model.decision_shares.append(shares[key])
            builder.add(builder.equate((-1.0, shares[key])), (1.0, weights[:, permitting]))
        model.limits.add(
            owners.subset(arc), "", shares[key], LOWER, 1.0, modes=modes, rank=Rank.IMPLIED
        )


def with_decisions_taken(program: Program, groups: Sequence[Indices]) -> Program:
    """With each group's weight on the first decision that the modes' bounds leave it."""
    if not groups:
        return program
    lower, upper = program.lower.copy(), program.upper.copy()
    for weights in (period for group in groups for period in group):
        left = weights[upper[weights] > 0]
        upper[weights] = 0.0
        if len(left):
            lower[left[0]] = upper[left[0]] = 1.0
        else:
            # Bounds that cross end a solve at once. At neither do the weights sum to 1.
            lower[weights[0]] = 2.0
    return program.within(lower, upper)
