"""A relaxation's weight for each mode of each undecided switch, and the bounds that they mix."""

from __future__ import annotations

import numpy as np

from gaslmp.solver.core.arrays import Flags, Floats
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.tolerances import LEAST_VIOLATION
from gaslmp.solver.presolve.propagation import Box


class ModeWeights:
    """Each switch's weights sum to 1. A variable keeps within the same mix of its modes' bounds."""

    def __init__(self, choices: Choices, root: Box, first_column: int) -> None:
        is_undecided = root.allowed.sum(axis=1) > 1
        self._is_live = root.allowed & is_undecided[:, None]
        self.per_switch = root.allowed[is_undecided].sum(axis=1)
        self.columns = first_column + np.arange(self.per_switch.sum())
        column = np.full(root.allowed.shape, -1)
        column[self._is_live] = self.columns

        live, variable = self._is_live[choices.switch], choices.variable[:, None]
        below = (live & (choices.lower > root.lower[variable] + LEAST_VIOLATION)).any(axis=1)
        above = (live & (choices.upper < root.upper[variable] - LEAST_VIOLATION)).any(axis=1)
        entry = np.concatenate([np.flatnonzero(below), np.flatnonzero(above)])
        self._variable = variable[entry]
        self._sense = np.repeat([1.0, -1.0], [below.sum(), above.sum()])[:, None]
        self._bound = np.concatenate([choices.lower[below], choices.upper[above]])
        self.mixed = np.hstack([self._variable, column[choices.switch[entry]]])
        """For each row, the columns of its variable and its weights."""
        self.mixes = self.mixed >= 0

    def __len__(self) -> int:
        return len(self.columns)

    def most(self, box: Box) -> Flags:
        return np.asarray(box.allowed[self._is_live])

    def rows(self, box: Box) -> tuple[Floats, Floats]:
        """The entries in the `mixed` columns, and each row's floor."""
        bound = np.clip(self._bound, box.lower[self._variable], box.upper[self._variable])
        entries = self._sense * np.hstack([np.ones(self._variable.shape), -bound])
        unbounded = np.isinf(entries) & self.mixes
        entries[unbounded | ~self.mixes] = 0.0
        return entries, np.where(unbounded.any(axis=1), -np.inf, 0.0)
