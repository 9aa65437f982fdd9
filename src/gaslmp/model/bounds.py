"""Every limit as a bound on one variable, with its owner and the modes in which it holds.

The program sees only the tightest bound on each side of a variable. This registry leads back from
that bound, and its multiplier, to the cell of the case that set it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gaslmp.model.network import Mode
from gaslmp.physics.gas_law import GasLaw
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.builder import spread
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.program import Program
from gaslmp.tables.column import ResultColumn

PRESSURE_CONGESTION = ResultColumn(
    "pressure_congestion", "price", "From limits on pressures and ratios, and from linepack"
)
FLOW_CONGESTION = ResultColumn("flow_congestion", "price", "From limits on flows")

QUALITY = ResultColumn("quality", "price", "From the change of mixture on the way", since=4)
UPPER, LOWER = 1, -1
_EVERY_MODE = (1 << len(Mode)) - 1


class Rank(IntEnum):
    """Of bounds that coincide, those of the lowest rank share the multiplier."""

    OWN = 0
    """A node's limit on its own pressure."""
    STATED = 1
    ONE_WAY = 2
    TRADE = 3
    """An order's own quantities, which are no limits of the network."""
    DEFINING = 4
    """Part of what a mode means, and no limit to the user."""
    IMPLIED = 5
    """Follows from the rest. It tightens relaxations, and would only muddle multipliers."""
    COVERED = 6
    """Keeps an open arc's flow from a direction in which an allowed working mode covers it."""


@dataclass(frozen=True)
class Owners:
    """The elements that a block of bounds belongs to, one for each column of its variables."""

    table: NDArray[np.str_] | str
    row: Indices
    switch: Indices | int = -1
    when: Flags | bool = True

    def subset(self, columns: Indices) -> Owners:
        def part(values: Any) -> Any:
            return values[..., columns] if isinstance(values, np.ndarray) else values

        return Owners(part(self.table), self.row[columns], part(self.switch), part(self.when))


@dataclass(frozen=True)
class Bound:
    """One entry of the registry, in the case's terms."""

    table: str
    row: int
    name: str
    step: int
    side: int
    value: float = 0.0
    slope: float = 1.0
    """The change in the variable's bound for each unit of `value`, unsigned."""
    at_to_end: bool = False
    component: str = FLOW_CONGESTION.name


@dataclass(frozen=True)
class _Block:
    owners: Owners
    name: str
    side: int
    as_potential: bool
    at_to_end: bool
    first_step: int
    component: str


class BoundWriter:
    def __init__(self, gas_law: GasLaw) -> None:
        self._gas_law = gas_law
        self._blocks: list[_Block] = []
        self._entries: list[tuple[NDArray[Any], ...]] = []
        self._marks: list[tuple[int, int, int]] = []

    def add(
        self,
        owners: Owners,
        name: str,
        variables: Indices,
        side: int,
        value: ArrayLike,
        *,
        when: Flags | bool = True,
        modes: tuple[Mode, ...] = (),
        rank: Rank = Rank.STATED,
        sign: Floats | float = 1.0,
        as_potential: bool = False,
        at_to_end: bool = False,
        first_step: int = 0,
        component: ResultColumn = PRESSURE_CONGESTION,
    ) -> None:
        """Hold sign × variable on one side of `value`, or of the potential at that pressure.

        What the limit adds to prices counts under `component`.
        """
        shape = variables.shape
        place = np.flatnonzero(spread(np.isfinite(value) & when & owners.when, shape, bool))
        if not len(place):
            return
        stated, signs = spread(value, shape)[place], spread(sign, shape)[place]
        switch = spread(owners.switch if modes else -1, shape, np.intp)[place]
        self._entries.append((variables.ravel()[place], stated, signs, switch, place))
        self._blocks.append(
            _Block(owners, name, side, as_potential, at_to_end, first_step, component.name)
        )
        self._marks.append((len(place), rank, sum(1 << mode for mode in modes) or _EVERY_MODE))

    def pin(self, owners: Owners, variables: Indices, value: float, **where: Any) -> None:
        for side in (LOWER, UPPER):
            self.add(owners, "", variables, side, value, rank=Rank.DEFINING, **where)

    def repeat(
        self,
        element: tuple[str, int],
        switch: int,
        mode: Mode,
        limit: tuple[str, float] | None = None,
    ) -> None:
        """Make an element's limits hold only while a switch has that mode.

        With a `limit`, they stay as they are, and that one also holds at its new value in the mode.
        """
        for number, block in enumerate(list(self._blocks)):
            (variables, stated, signs, own, place), owners = self._entries[number], block.owners
            column = place % len(owners.row)
            tables = np.broadcast_to(owners.table, owners.row.shape)
            is_own = (tables[column] == element[0]) & (owners.row[column] == element[1])
            if not is_own.any() or (limit and block.name != limit[0]):
                continue
            _, rank, modes = self._marks[number]
            values = np.full(len(place), limit[1]) if limit else stated
            self._entries.append(
                tuple(each[is_own] for each in (variables, values, signs, 0 * own + switch, place))
            )
            self._blocks.append(block)
            self._marks.append((int(is_own.sum()), rank, 1 << mode))
            if not limit:
                self._entries[number] = tuple(each[~is_own] for each in self._entries[number])
                self._marks[number] = int((~is_own).sum()), rank, modes

    def finish(self, scale: Floats) -> BoundRegistry:
        variable, stated, sign, switch, place = map(
            np.concatenate, zip(*self._entries, strict=True)
        )
        counts, rank, modes = np.array(self._marks).T
        block = np.repeat(np.arange(len(counts)), counts)
        as_potential = np.array([each.as_potential for each in self._blocks])[block]
        side = np.array([each.side for each in self._blocks])[block]
        bound = np.where(as_potential, self._gas_law.potential(stated), stated)
        return BoundRegistry(
            gas_law=self._gas_law,
            blocks=self._blocks,
            block=block,
            place=place,
            stated=stated,
            variable=variable,
            is_upper=side * sign > 0,
            bound=sign * bound / scale[variable],
            switch=switch,
            modes=modes[block],
            rank=rank[block],
        )


@dataclass(frozen=True)
class BoundRegistry:
    gas_law: GasLaw
    blocks: list[_Block]
    block: Indices
    place: Indices
    stated: Floats
    variable: Indices
    is_upper: Flags
    bound: Floats
    """In the program's scale."""
    switch: Indices
    modes: Indices
    """A bit for each mode."""
    rank: Indices

    def _counted(self, implied: bool) -> Flags:
        return self.rank <= (Rank.IMPLIED if implied else Rank.DEFINING)

    def in_force(self, modes: Indices) -> Flags:
        mode = np.append(modes, 0)[self.switch]
        return np.asarray((self.modes >> mode & 1).astype(bool) & self._counted(implied=False))

    def imposed(self, program: Program, entries: Flags) -> Program:
        lower, upper = program.lower.copy(), program.upper.copy()
        above, below = entries & self.is_upper, entries & ~self.is_upper
        np.minimum.at(upper, self.variable[above], self.bound[above])
        np.maximum.at(lower, self.variable[below], self.bound[below])
        return program.within(lower, upper)

    def unconditional(self, program: Program, implied: bool = False) -> Program:
        return self.imposed(program, (self.switch < 0) & self._counted(implied))

    def choices(self, allowed: Flags, implied: bool = False, among: Flags | bool = True) -> Choices:
        covering = np.where(self.is_upper, Mode.FORWARD, Mode.BACKWARD)
        is_covered = implied & (self.rank == Rank.COVERED)
        is_covered[is_covered] = allowed[self.switch[is_covered], covering[is_covered]]
        kept = np.flatnonzero((self.switch >= 0) & (self._counted(implied) | is_covered) & among)
        span = self.variable.max() + 1
        keys, entry = np.unique(self.switch[kept] * span + self.variable[kept], return_inverse=True)
        holds = (self.modes[kept, None] >> np.arange(len(Mode)) & 1).astype(bool)
        is_upper, bound = self.is_upper[kept, None], self.bound[kept, None]
        lower = np.full((len(keys), len(Mode)), -np.inf)
        upper = -lower
        np.maximum.at(lower, entry, np.where(holds & ~is_upper, bound, -np.inf))
        np.minimum.at(upper, entry, np.where(holds & is_upper, bound, np.inf))
        # An open arc that this leaves no flow can do nothing that a working mode cannot.
        covered = entry[is_covered[kept]]
        is_needless = lower[covered, Mode.OPEN] >= upper[covered, Mode.OPEN]
        (allowed := allowed.copy())[keys[covered[is_needless]] // span, Mode.OPEN] = False
        return Choices(allowed, keys // span, keys % span, lower, upper)

    def shares(
        self, program: Program, modes: Indices, reduced_cost: Floats, up_to: Rank = Rank.ONE_WAY
    ) -> tuple[Indices, Floats]:
        """Split the bounds' multipliers among the entries that set those bounds.

        `reduced_cost` is positive at a lower bound and negative at an upper one.
        """
        towards = np.where(self.is_upper, -1.0, 1.0) * reduced_cost[self.variable]
        entry = np.flatnonzero((towards > 0) & self.in_force(modes))
        variable = self.variable[entry]
        tightest = np.where(self.is_upper[entry], program.upper[variable], program.lower[variable])
        entry = entry[np.abs(self.bound[entry] - tightest) <= 1e-10 * np.abs(tightest)]
        best = np.full(len(reduced_cost), Rank.IMPLIED, dtype=np.intp)
        np.minimum.at(best, self.variable[entry], self.rank[entry])
        entry = entry[self.rank[entry] == best[self.variable[entry]]]
        entry = entry[self.rank[entry] <= up_to]
        sharing = np.bincount(self.variable[entry], minlength=len(reduced_cost))
        return entry, towards[entry] / sharing[self.variable[entry]]

    def restated(self, table: str, name: str, values: Floats, scale: Floats) -> BoundRegistry:
        """With new values for a table's limit on a variable of its own. None comes or goes."""
        stated, bound = self.stated.copy(), self.bound.copy()
        for number, block in enumerate(self.blocks):
            if block.name == name and np.all(block.owners.table == table):
                entries = self.block == number
                stated[entries] = values.ravel()[self.place[entries]]
                bound[entries] = stated[entries] / scale[self.variable[entries]]
        return replace(self, stated=stated, bound=bound)

    def describe(self, entries: Indices) -> Iterator[Bound]:
        for entry in entries.tolist():
            block = self.blocks[self.block[entry]]
            owners, value = block.owners, self.stated[entry]
            step, column = divmod(int(self.place[entry]), len(owners.row))
            table = owners.table if isinstance(owners.table, str) else str(owners.table[column])
            is_loss = table == "resistors" and block.name.startswith("dp_")
            yield Bound(
                table=table,
                row=int(owners.row[column]),
                name="pressure_loss" if is_loss else block.name,
                step=block.first_step + step,
                side=block.side,
                value=float(value),
                slope=float(self.gas_law.potential_slope(value)) if block.as_potential else 1.0,
                at_to_end=block.at_to_end,
                component=block.component,
            )
