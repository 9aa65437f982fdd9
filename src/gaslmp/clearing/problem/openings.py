"""The changes of mode that would let gas reach a node, and what plainly rules one out."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from gaslmp.model.formulation import Formulation
from gaslmp.model.network import Mode
from gaslmp.model.reach import reached
from gaslmp.solver.core.arrays import Flags, Indices
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.graphs import components
from gaslmp.solver.core.program import Program
from gaslmp.solver.presolve.propagation import Box, Propagator

_CROSSED = 1e-7
"""Limits cross if they are this share apart the wrong way, which no solve's tolerance bridges."""


@dataclass(frozen=True)
class Opening:
    modes: Indices
    arcs: tuple[int, ...]
    """The active arcs whose mode it changes, in the order in which gas passes them."""
    reaches: Flags
    """Whether gas then reaches each vertex in each step."""


def ways(formulation: Formulation, modes: Flags) -> tuple[Flags, Flags]:
    """Whether each active arc passes gas forwards, and backwards, in any of its switch's modes."""
    own = modes[formulation.switch].any(axis=0).T
    forward, backward = formulation.network.active.directions()
    return np.any(forward & own, axis=0), np.any(backward & own, axis=0)


def ever_reached(formulation: Formulation) -> Flags:
    """Whether any choice of modes could bring gas to each vertex in each step."""
    network = formulation.network
    forward, backward = ways(formulation, formulation.possible_modes)
    active = replace(network.active, opens_forward=forward, opens_backward=backward)
    return reached(replace(network, active=active), np.full(formulation.switch.shape, Mode.OPEN))


def openings(
    formulation: Formulation, modes: Indices, island: Flags, most: int
) -> tuple[list[Opening], bool]:
    """Each chain of changes that leads gas further into these vertices, the shortest first.

    At most so many are looked at. The flag says whether that was all of them.
    """
    network, switch, arcs = formulation.network, formulation.switch, formulation.network.active
    sides = list(
        zip((arcs.start, arcs.end), (arcs.end, arcs.start), arcs.directions(), strict=True)
    )
    found: list[Opening] = []
    waiting, seen = deque([Opening(modes, (), reached(network, modes[switch]))]), set[bytes]()
    while waiting:
        last = waiting.popleft()
        for tail, head, passes in sides:
            edge = last.reaches[:, tail] & ~last.reaches[:, head] & island[head] & arcs.in_service
            if last.arcs:  # Changes at the island's edge are rivals, and not links of one chain.
                edge &= island[tail]
            usable = edge[:, :, None] & passes.T & formulation.possible_modes[switch]
            for step, arc, mode in np.argwhere(usable).tolist():
                changed = last.modes.copy()
                changed[switch[step, arc]] = mode
                if changed.tobytes() in seen:
                    continue
                if len(seen) >= most:
                    return found, False
                seen.add(changed.tobytes())
                reaches = reached(network, changed[switch])
                if reaches[step, head[arc]]:
                    found.append(Opening(changed, (*last.arcs, arc), reaches))
                    waiting.append(found[-1])
    return found, True


def crossed_pressures(formulation: Formulation, modes: Indices, program: Program) -> list[int]:
    """Two nodes that open arcs hold at one pressure, though the first needs more than the second
    may have. Empty if there are none.
    """
    network = formulation.network
    arcs = formulation.network.active
    potential = formulation.potential
    step, arc = np.nonzero((modes[formulation.switch] == Mode.OPEN) & arcs.in_service)
    first = step * network.vertices
    level = components(potential.size, first + arcs.start[arc], first + arcs.end[arc])
    lower, upper = (
        formulation.values(end)[potential.ravel()] for end in (program.lower, program.upper)
    )
    ceiling = np.full(potential.size, np.inf)
    np.minimum.at(ceiling, level, upper)
    high = int((lower / ceiling[level]).argmax())
    if lower[high] <= ceiling[level[high]] * (1 + _CROSSED):
        return []
    low = int(np.where(level == level[high], upper, np.inf).argmin())
    return [int(network.home[each % network.vertices]) for each in (high, low)]


def breaks_decisions(formulation: Formulation, program: Program) -> bool:
    return any((program.lower > program.upper)[each].any() for each in formulation.decision_weights)


def is_ruled_out(formulation: Formulation, modes: Indices) -> bool:
    """Whether interval arithmetic proves that no dispatch has these modes."""
    program = formulation.limits.unconditional(formulation.bare)
    choices = replace(formulation.choices, allowed=formulation.choices.only(modes))
    return Propagator(program, choices, Budget()).narrowed(Box.around(program, choices)) is None
