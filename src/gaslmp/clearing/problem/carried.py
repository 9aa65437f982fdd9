"""A start for one market from the solutions of others that have some of the same elements."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from gaslmp.clearing.problem.mixed import with_mixtures_met
from gaslmp.clearing.problem.solution import Guess
from gaslmp.model.formulation import Formulation
from gaslmp.model.network import Arcs, Mode
from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.tables.resolved import Resolved

Known = dict[tuple[str, str, str], Floats]
"""A figure for each step in SI, or a mode: by what it is, and its element's table and id."""


def known_of(formulation: Formulation, guess: Guess, ending: str = "") -> Known:
    """With an ending added to each id."""
    values, modes = formulation.values(guess.x), guess.modes[formulation.switch]
    arcs = _names(formulation.network.case, formulation.network.active)
    found = {key: sign * values[variables] for key, variables, sign in _variables(formulation)}
    found |= {("mode", *name): own for name, own in zip(arcs, modes.T, strict=True)}
    return {(kind, table, id + ending): own for (kind, table, id), own in found.items()}


def guess_from(known: Mapping[tuple[str, str, str], Floats], formulation: Formulation) -> Guess:
    """What is not known starts as it does in a cold search, or as its neighbours imply."""
    network, allowed = formulation.network, formulation.possible_modes
    start, modes = formulation.values(formulation.start), allowed.argmax(axis=1)
    for key, variables, sign in _variables(formulation):
        start[variables] = sign * known[key] if key in known else start[variables]
    for name, switch in zip(
        _names(network.case, network.active), formulation.switch.T, strict=True
    ):
        own = known.get(("mode", *name), modes[switch]).astype(np.intp)
        modes[switch] = np.where(allowed[switch, own], own, modes[switch])
    potential, active = start[formulation.potential], formulation.active
    rise = potential[:, network.active.end] / potential[:, network.active.start]
    start[active.gap] = potential[:, network.active.start] * (1 - rise)
    for mode, ratio in ((Mode.FORWARD, rise), (Mode.BACKWARD, 1 / rise)):
        works = (active.squared_ratio[mode] >= 0) & (modes[formulation.switch] == mode)
        start[active.squared_ratio[mode][works]] = ratio[works]
    return Guess(modes, with_definitions_met(formulation, start / formulation.scales.variable))


def with_definitions_met(formulation: Formulation, x: Floats) -> Floats:
    equations, x = formulation.bare.equations, with_mixtures_met(formulation, x)
    for definition in formulation.definitions:
        rows = definition.rows.ravel()
        own = (definition.variables if definition.slack is None else definition.slack).ravel()
        slope = equations.jacobian(x)[rows][:, own].diagonal()
        x[own] -= np.divide(
            equations.residual(x)[rows], slope, np.zeros(len(own)), where=slope != 0
        )
    return x


def _names(case: Resolved, arcs: Arcs) -> list[tuple[str, str]]:
    return [(table, case[table].ids[row]) for table, row in arcs.elements()]


def _variables(formulation: Formulation) -> Iterator[tuple[tuple[str, str, str], Indices, float]]:
    """The pressures, flows and quantities, each with its sign in its element's own direction."""
    network, case = formulation.network, formulation.network.case
    for id, variables in zip(case["nodes"].ids, formulation.potential.T, strict=False):
        yield ("potential", "nodes", id), variables, 1.0
    for id, vertex in zip(case["compressors"].ids, network.discharge, strict=True):
        if vertex >= 0:
            yield ("potential", "compressors", id), formulation.potential[:, vertex], 1.0
    for arcs, own in ((network.passive, formulation.passive), (network.active, formulation.active)):
        for name, variables, sign in zip(_names(case, arcs), own.flow.T, arcs.sign, strict=True):
            yield ("flow", *name), variables, sign
    for table in ("orders", "generators", "loads"):
        for id, variables in zip(case[table].ids, formulation.parts[table].accepted.T, strict=True):
            yield ("quantity", table, id), variables, 1.0
