"""The derivatives of welfare and of the prices by each cell, on both sides."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from math import inf, nan
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gaslmp.model.state import State
from gaslmp.planning.sensitivity.inputs import Input
from gaslmp.planning.sensitivity.programs import MovedPrograms, OtherFormError
from gaslmp.solver.core.arrays import Floats
from gaslmp.solver.core.tolerances import SAME_PRICE
from gaslmp.solver.duals.multiplier_set import loose_rows
from gaslmp.solver.finish.kkt_point import KKTPoint
from gaslmp.solver.parametric import Parametric
from gaslmp.support.errors import CaseError

_LINEAR = {
    (table, column)
    for table in ("orders", "generators", "loads")
    for column in ("price", "min", "max")
}
"""The cells that are figures of the program themselves, so that it need not be written again."""
_DUST, _PRICE_DUST = 1e-9, 1e-7
"""A smaller change over a cell's whole size, in the program's scale, is rounding."""

Rate = sparse.coo_array | Exception


class Side(NamedTuple):
    """The derivatives as a cell falls, or as it rises, for each of its units. Prices are in SI."""

    welfare: float
    """NaN if there is no derivative."""
    prices: Floats | None = None
    """For each step, of the nodes and then the buses. None if they were not worked out."""
    end: float = nan
    """The cell's value up to which the same limits bind."""


class Differentiator:
    def __init__(self, programs: MovedPrograms, state: State, places: Sequence[int]) -> None:
        """`places` are the columns of the formulation's price rows that are published."""
        formulation, point = state.formulation, state.point
        assert isinstance(point, KKTPoint)
        self._programs, self._point, self._money = programs, point, formulation.scales.objective
        rows, both = (
            formulation.price_rows[:, places],
            zip(state.nodal[:3], state.power[:3], strict=True),
        )
        price, low, high = (np.hstack(each)[:, places] for each in both)
        self._unit = (formulation.price_units * formulation.going_prices)[:, places]
        self._is_firm = (high - low <= SAME_PRICE * formulation.going_prices[places]) & ~np.isnan(
            price
        )
        self._parametric = Parametric(
            point,
            programs.program,
            formulation.hydraulics,
            rows[self._is_firm],
            formulation.splits.two_way,
        )

    def rates(self, inputs: Sequence[Input]) -> dict[Input, list[Rate]]:
        """For each cell, how the program moves as it falls and as it rises."""
        found: dict[Input, list[Rate]] = {each: [] for each in inputs}
        for way in (-1.0, 1.0):
            columns: dict[object, list[Input]] = {}
            for each in inputs:
                if way < 0 and each.value <= each.floor:
                    found[each].append(CaseError(()))
                else:
                    columns.setdefault((each.table, each.columns), []).append(each)
            for column in columns.values():
                for each, rate in self._programs.rates(column, way):
                    found[each].append(rate)
        return found

    def sides(
        self, cell: Input, rates: Sequence[Rate], has_range: bool = True
    ) -> list[Side | None]:
        """None for a side on which the cell would not be valid."""
        return [
            None
            if isinstance(rate, CaseError)
            else Side(nan, None, cell.value)
            if isinstance(rate, Exception)
            else self._side(cell, way, figures, has_range)
            for way, rate, figures in zip((-1.0, 1.0), rates, _centred(rates), strict=True)
        ]

    def _side(self, cell: Input, way: float, rate: Floats, has_range: bool) -> Side:
        room = (cell.value - cell.floor) / cell.size if way < 0 else inf
        found = self._parametric.slopes(rate, self._figures_at(cell, way, rate), room, has_range)
        if found is None:
            return Side(nan, None, cell.value)
        prices = np.full(self._unit.shape, nan)
        prices[self._is_firm] = np.where(np.abs(found.y) < _PRICE_DUST, 0.0, found.y)
        welfare = -found.objective * (abs(found.objective) >= _DUST) * self._money
        end = (
            cell.floor if found.reach == room < inf else cell.value + way * found.reach * cell.size
        )
        per_unit = way / cell.size
        return Side(welfare * per_unit + 0.0, prices * self._unit * per_unit + 0.0, end)

    def _figures_at(
        self, cell: Input, way: float, rate: Floats
    ) -> Callable[[float], Floats | None]:
        def linear(t: float) -> Floats:
            return self._programs.figures + t * rate

        def written_again(t: float) -> Floats | None:
            try:
                return self._programs.at({cell: way * t * cell.size})
            except (CaseError, OtherFormError):
                return None

        return linear if (cell.table, cell.columns[0]) in _LINEAR else written_again

    def envelope(self, rates: dict[Input, list[Rate]]) -> Iterator[tuple[Input, float, bool]]:
        """Each cell's slope of welfare at the published multipliers, and whether it is unique."""
        point, program = self._point, self._programs.program
        equations, x, y = program.equations, point.x, point.y
        lifted, costs = np.append(x, equations.terms.values(x)), program.reduced_costs(x, y)
        is_loose = loose_rows(point.program, point.system, point)
        row, column, _, _ = equations.pattern
        touches = np.bincount(column, is_loose[row], len(x)) > 0
        below, above = point.side < 0, point.side > 0
        weights = y[equations.entry_rows] * lifted[equations.matrix.indices]
        weights = np.concatenate([weights, -y, x, x**2 / 2, costs * below, costs * above, [1.0]])
        in_entries = is_loose[equations.entry_rows] & (lifted[equations.matrix.indices] != 0)
        at_bound = touches & (point.side != 0)
        doubtful = np.concatenate(
            [in_entries, is_loose, x != x, x != x, at_bound, at_bound, [False]]
        )
        for cell, (falling, rising) in rates.items():
            if isinstance(rising, Exception):
                yield cell, nan, False
                continue
            slope = float(weights[rising.col] @ rising.data)
            slope *= -self._money / cell.size * (abs(slope) >= _DUST)
            is_smooth = not isinstance(falling, Exception) and _are_opposite(falling, rising)
            yield cell, slope + 0.0, is_smooth and not doubtful[rising.col].any()


def _are_opposite(falling: sparse.coo_array, rising: sparse.coo_array) -> bool:
    return np.array_equal(falling.col, rising.col) and np.allclose(
        -falling.data, rising.data, 1e-4, 0
    )


def _centred(rates: Sequence[Rate]) -> list[Floats]:
    """Where the two sides agree, their mean is a central difference, which is exact to rounding."""
    falling, rising = (
        np.zeros(0) if isinstance(it, Exception) else it.toarray()[0] for it in rates
    )
    if len(falling) == len(rising):
        mean, agrees = (rising - falling) / 2, np.isclose(-falling, rising, 1e-4, 0)
        return [np.where(agrees, -mean, falling), np.where(agrees, mean, rising)]
    return [falling, rising]
