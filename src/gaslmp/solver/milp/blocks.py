"""Groups a presolved program's columns into blocks, one for each arc of the reduced graph.

Presolve leaves one flow for arcs in series or in parallel. A block is such a flow with its
switches, its terms and the equations that only they take part in.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.program import Equations, Program, Terms

_MOST_SWITCHES = 3
"""Switches in series that share a block. Each multiplies its pieces."""
_LEAST_PIVOT = 1e-9
"""An equation with no larger entry left is dropped, which only relaxes the block."""
_PIVOT_PREFERENCE = 1e-6
"""The weight, as a pivot, of a column that had better stay in the basis."""


@dataclass(frozen=True)
class ArcBlock:
    """Its `columns` are variables and then terms. Every other index counts among those."""

    columns: Indices
    terms: Terms
    switches: Indices
    flow: int | None
    is_shared: Flags
    """The columns that something outside the block refers to."""
    basis: Indices
    in_basis: Floats
    """Each column as an affine function of the `basis`: its slopes, and then a constant."""

    @property
    def variables(self) -> int:
        return len(self.columns) - len(self.terms)


@dataclass
class _Group:
    flow: int | None
    switches: list[int]
    columns: set[int]
    rows: set[int]


def find_blocks(
    program: Program, choices: Choices, is_flow: Flags, is_potential: Flags
) -> tuple[list[ArcBlock], Indices]:
    """The blocks, and the equations that are in none of them."""
    equations = program.equations
    groups = _Grouping(equations, choices, is_flow, is_potential).groups()
    inside = [row for group in groups for row in group.rows]
    outside = np.setdiff1d(np.arange(equations.rows), inside)
    uses = np.bincount(equations.matrix[outside].indices, minlength=equations.matrix.shape[1])
    uses[: equations.variables] += (program.cost != 0) | (program.curvature != 0)
    for group in groups:
        uses[list(group.columns)] += 1
    return [_block(group, equations, uses > 1) for group in groups], outside


class _Grouping:
    def __init__(
        self, equations: Equations, choices: Choices, is_flow: Flags, is_potential: Flags
    ) -> None:
        count, terms, matrix = equations.variables, equations.terms, equations.matrix
        self._choices, self._is_flow, self._count = choices, is_flow, count
        self._in_row = [each.tolist() for each in np.split(matrix.indices, matrix.indptr[1:-1])]
        self._rows_of: dict[int, list[int]] = defaultdict(list)
        for row, columns in enumerate(self._in_row):
            if not any(column < count and is_flow[column] for column in columns):
                for column in columns:
                    self._rows_of[column].append(row)
        self._arguments: dict[int, list[int]] = defaultdict(list)
        self._terms_of: dict[int, list[int]] = defaultdict(list)
        for variable, term in zip(terms.argument.tolist(), terms.owner.tolist(), strict=True):
            self._arguments[count + term].append(variable)
            self._terms_of[variable].append(count + term)
        # Potentials and their powers belong to the nodes, and presolve's last variable is zero.
        self._of_nodes = {*np.flatnonzero(is_potential).tolist(), count - 1}
        self._of_nodes |= {
            term for term, own in self._arguments.items() if self._of_nodes.issuperset(own)
        }
        self._owner: dict[int, int] = {}

    def groups(self) -> list[_Group]:
        groups = self._seeds()
        for number, group in enumerate(groups):
            self._owner |= dict.fromkeys(group.columns - self._of_nodes, number)
        for number, group in enumerate(groups):
            self._grow(number, group)
        taken = set().union(*(group.columns for group in groups))
        for term, arguments in self._arguments.items():
            if term not in taken:
                groups.append(_Group(None, [], {term, *arguments}, set()))
        return groups

    def _seeds(self) -> list[_Group]:
        choices, is_flow = self._choices, self._is_flow
        on_flow: dict[int, list[int]] = {
            flow: [] for flow in np.flatnonzero(is_flow).tolist() if flow in self._terms_of
        }
        alone, bounded = [], {}
        for switch in np.unique(choices.switch).tolist():
            bounded[switch] = choices.variable[choices.switch == switch].tolist()
            if flows := [variable for variable in bounded[switch] if is_flow[variable]]:
                on_flow.setdefault(flows[0], []).append(switch)
            else:
                alone.append(_Group(None, [switch], set(bounded[switch]), set()))
        return alone + [
            _Group(flow, some, {flow}.union(*(bounded[each] for each in some)), set())
            for flow, switches in on_flow.items()
            for first in range(0, len(switches) or 1, _MOST_SWITCHES)
            for some in [switches[first : first + _MOST_SWITCHES]]
        ]

    def _grow(self, number: int, group: _Group) -> None:
        """Take in each equation and term of the group's own columns that no other group is in."""
        waiting = sorted(group.columns - self._of_nodes)

        def takes(columns: list[int]) -> bool:
            columns = columns + [each for one in columns for each in self._arguments.get(one, ())]
            own = [each for each in columns if each not in self._of_nodes]
            if any(self._owner.get(each, number) != number and each != group.flow for each in own):
                return False
            waiting.extend(set(own) - group.columns)
            self._owner.update({each: number for each in own if each != group.flow})
            group.columns.update(columns)
            return True

        while waiting:
            column = waiting.pop()
            for term in self._terms_of.get(column, ()):
                takes([term])
            group.rows.update(row for row in self._rows_of[column] if takes(self._in_row[row]))


def _block(group: _Group, equations: Equations, is_shared: Flags) -> ArcBlock:
    columns, rows, whole = np.array(sorted(group.columns)), sorted(group.rows), equations.terms
    terms = whole.subset(columns[columns >= equations.variables] - equations.variables)
    terms = terms.renumbered(columns.searchsorted)
    system, matrix = np.zeros((len(rows), len(columns) + 1)), equations.matrix
    for place, row in enumerate(rows):
        entries = slice(*matrix.indptr[row : row + 2])
        system[place, np.searchsorted(columns, matrix.indices[entries])] = matrix.data[entries]
    system[:, -1] = -equations.rhs[rows]
    stays = is_shared[columns]
    stays[terms.argument] = True
    basis, in_basis = _eliminated(system, np.where(stays, _PIVOT_PREFERENCE, 1.0))
    flow = None if group.flow is None else int(np.searchsorted(columns, group.flow))
    switches = np.array(group.switches, dtype=np.intp)
    return ArcBlock(columns, terms, switches, flow, is_shared[columns], basis, in_basis)


def _eliminated(system: Floats, preference: Floats) -> tuple[Indices, Floats]:
    """Solve system·[x, 1] = 0 for as many columns as it has rows, by Gauss and Jordan's method."""
    pivots: dict[int, int] = {}
    for row, entries in enumerate(system):
        size = np.abs(entries[:-1])
        column = int(np.argmax(np.where(size > _LEAST_PIVOT, size * preference, 0.0)))
        if size[column] > _LEAST_PIVOT:
            scaled = entries / entries[column]
            system -= np.outer(system[:, column], scaled)
            system[row], pivots[column] = scaled, row
    basis = np.setdiff1d(np.arange(len(preference)), list(pivots))
    in_basis = np.zeros((len(preference), len(basis) + 1))
    in_basis[basis, np.arange(len(basis))] = 1.0
    in_basis[list(pivots)] = -system[list(pivots.values())][:, [*basis, -1]]
    return basis, in_basis
