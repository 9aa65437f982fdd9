"""Presolve: removes fixed variables and rows in one or two variables, and keeps the postsolve.

These are reductions of Andersen and Andersen, *Presolving in linear programming* (1995), carried
through the nonlinear terms and repeated until none applies. On a network they merge the ends of
short pipes, fold dead ends away, and leave one flow for pipes in series or in parallel.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gaslmp.solver.core.arrays import Flags, Floats, Indices, sum_at
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.evaluation import Structure
from gaslmp.solver.core.program import Equations, Program
from gaslmp.solver.core.tolerances import ZERO_ENTRY
from gaslmp.solver.presolve.reductions import find_substitution, substituted

_SAME_LAW = 1e-14
"""Coefficients that differ by less are the same, but for rounding."""


@dataclass(frozen=True)
class Substitution:
    """old = factor · new[source] + shift. The last new variable is fixed at zero."""

    source: Indices
    factor: Floats
    shift: Floats
    count: int
    """The number of new variables."""

    def then(self, later: Substitution) -> Substitution:
        shift = self.shift + self.factor * later.shift[self.source]
        factor = self.factor * later.factor[self.source]
        return Substitution(later.source[self.source], factor, shift, later.count)

    def restore(self, x: Floats) -> Floats:
        return self.factor * x[self.source] + self.shift

    def reduce(self, x: Floats) -> Floats:
        reduced = np.zeros(self.count)
        reduced[self.source] = (x - self.shift) / self.factor
        return reduced

    def flags(self, old: Indices) -> Flags:
        """The new variables that stand for any of these, unless presolve has fixed it."""
        return np.append(np.isin(np.arange(self.count - 1), self.source[old]), False)

    def costed(self, new: Program, old: Program) -> Program:
        """The program in the new variables, with the objective of one in the old."""
        cost = sum_at(self.source, old.gradient(self.shift) * self.factor, self.count)
        curvature = sum_at(self.source, old.curvature * self.factor**2, self.count)
        cost[-1] = curvature[-1] = 0.0
        return replace(new, cost=cost, curvature=curvature, constant=old.objective(self.shift))

    def bounds(self, old: Indices, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Bounds on old variables as bounds on their sources. The last axis follows `old`."""
        factor, shift = self.factor[old], self.shift[old]
        first, second = (lower - shift) / factor, (upper - shift) / factor
        return np.where(factor > 0, first, second), np.where(factor > 0, second, first)


@dataclass(frozen=True)
class Reduced:
    program: Program
    choices: Choices
    postsolve: Substitution

    def reduce(self, x: Floats) -> Floats:
        return np.clip(self.postsolve.reduce(x), self.program.lower, self.program.upper)


def presolve(program: Program, choices: Choices) -> Reduced:
    """An equivalent program. If the equations contradict the bounds, its bounds cross."""
    program = program.within(*choices.hull(program.lower, program.upper, choices.allowed))
    count = len(program.cost)
    same = Substitution(np.arange(count), np.ones(count), np.zeros(count), count + 1)
    program, postsolve = _shrunk(program, same)
    undecided = np.flatnonzero(choices.allowed.sum(axis=1)[choices.switch] > 1)
    old = choices.variable[undecided]
    lower, upper = postsolve.bounds(old, choices.lower[undecided].T, choices.upper[undecided].T)
    kept = Choices(
        choices.allowed, choices.switch[undecided], postsolve.source[old], lower.T, upper.T
    )
    return Reduced(program, kept, postsolve)


def keep_only(program: Program, kept: Flags, x: Floats) -> tuple[Program, Substitution]:
    """The program presolved with all but the kept variables at `x`, and its postsolve.

    `x` is taken to meet the equations, so that its rounding is no contradiction.
    """
    count = int(kept.sum())
    x = np.where(np.abs(x) < ZERO_ENTRY, 0.0, x)
    source = np.where(kept, np.cumsum(kept) - 1, count)
    step = Substitution(source, np.ones(len(x)), np.where(kept, 0.0, x), count + 1)
    return _shrunk(program.through(x), step)


def _shrunk(program: Program, postsolve: Substitution) -> tuple[Program, Substitution]:
    step = postsolve
    structure = program.equations.structure
    lower = program.lower
    upper = program.upper
    while True:
        structure, lower, upper = substituted(
            structure, lower, upper, step.source, step.factor, step.shift, step.count
        )
        step = Substitution(*find_substitution(structure, lower, upper))
        if step.count < structure.variables:
            postsolve = postsolve.then(step)
        elif not _join_parallel_rows(structure):
            break
    zeros = np.zeros(step.count)
    shrunk = Program(Equations.of(structure), zeros, lower, upper, zeros)
    return postsolve.costed(shrunk, program), postsolve


def _join_parallel_rows(structure: Structure) -> bool:
    """Rows a·x + b·φ|φ| = 0 with the same a·x hold their flows in a fixed proportion.

    Where there are any, all but the first of each set are rewritten in place to say so.
    """
    pointers, indices, data, rhs, terms, count = structure
    entry = pointers[:-1][(pointers[1:] - pointers[:-1] == 3) & (rhs == 0), None] + np.arange(3)
    columns = indices[entry]
    is_law = (
        (columns[:, 1] < count) & (columns[:, 2] >= count) & (columns[:, 2] < count + terms.squares)
    )
    entry, columns = entry[is_law], columns[is_law]
    if len(entry) < 2:
        return False
    values = data[entry] / data[entry[:, :1]]
    keys = columns[:, 0] * count + columns[:, 1]
    _, leader, group = np.unique(keys, return_index=True, return_inverse=True)
    leader = leader[group]
    same = (columns[:, 2] != columns[leader, 2]) & (
        np.abs(values[:, 1] - values[leader, 1]) < _SAME_LAW
    )
    for place, (member, sign) in enumerate(((np.flatnonzero(same), 1.0), (leader[same], -1.0))):
        weight = values[member, 2]
        indices[entry[same, place]] = terms.argument[columns[member, 2] - count]
        data[entry[same, place]] = sign * np.sign(weight) * np.sqrt(np.abs(weight))
    data[entry[same, 2]] = 0.0
    return bool(same.any())
