"""Writes a program in natural units, a block of variables or rows at a time, and scales it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from gaslmp.solver.core.arrays import Floats, Indices, sum_at
from gaslmp.solver.core.program import Equations, Program, Terms

# Until the variables are all counted, a term's column is its kind's offset plus its number.
_KIND_OFFSET = 1 << 40
_SQUARE, _POWER, _PRODUCT = 1, 2, 3
_WHOLE_NUMBERS = ("row", "column", "constant_row", "squared", "base", "left", "right")
_PERIODS = ("variable_period", "row_period")
_OF_VARIABLES = ("scale", "lower", "upper", "cost", "start", "curvature")
_REAL_NUMBERS = (*_OF_VARIABLES, "coefficient", "constant", "exponent")


@dataclass(frozen=True)
class Scales:
    """What one unit of the scaled program is in natural units."""

    variable: Floats
    row: Floats
    objective: float


def spread(values: ArrayLike, shape: tuple[int, ...], dtype: type = np.float64) -> NDArray[Any]:
    """`values` broadcast to `shape`, and flattened."""
    filled: NDArray[Any] = np.empty(shape, dtype)
    filled[...] = values
    return filled.ravel()


def _joined(parts: list[NDArray[Any]], dtype: type = np.float64) -> NDArray[Any]:
    return np.concatenate(parts) if parts else np.zeros(0, dtype)


class Builder:
    def __init__(self, *timelines: Indices) -> None:
        """A block whose last axis but one is as long as a timeline has that timeline's periods."""
        self._periods: dict[tuple[int, ...], Indices] = {
            (len(each),): each[:, None] for each in timelines if len(each) > 1
        }
        self.constant = 0.0
        """A cost that no variable changes."""
        self.blocks: list[Indices] = []
        """The variables, as they were made."""
        self._listed_periods: Indices | None = None
        self._variables = 0
        self._rows = 0
        self._columns: dict[str, list[NDArray[Any]]] = {
            name: [] for name in (*_WHOLE_NUMBERS, *_REAL_NUMBERS, *_PERIODS)
        }

    def _extend(self, shape: tuple[int, ...], **values: ArrayLike) -> None:
        for name, value in values.items():
            self._columns[name].append(spread(value, shape))

    def _note_periods(self, name: str, shape: tuple[int, ...]) -> None:
        if self._periods:
            listed = self._listed_periods
            self._extend(
                shape, **{name: self._periods.get(shape[-2:-1], -1) if listed is None else listed}
            )

    @contextmanager
    def in_periods(self, periods: Indices) -> Iterator[None]:
        """Within it, each block is a flat list of items that lie in these periods."""
        self._listed_periods = periods
        yield
        self._listed_periods = None

    def variables(
        self,
        shape: tuple[int, ...],
        scale: ArrayLike,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        cost: ArrayLike = 0.0,
        start: ArrayLike = 0.0,
        curvature: ArrayLike = 0.0,
    ) -> Indices:
        """New variables, whose typical size is `scale`. Each costs cost·x + ½ curvature·x²."""
        self._extend(shape, scale=scale, lower=lower, upper=upper, start=start)
        self._extend(shape, cost=cost, curvature=curvature)
        self._note_periods("variable_period", shape)
        first = self._variables
        self._variables += math.prod(shape)
        self.blocks.append(np.arange(first, self._variables).reshape(shape))
        return self.blocks[-1]

    def rows(self, shape: tuple[int, ...]) -> Indices:
        """New rows, each of which says that its left side is zero."""
        self._note_periods("row_period", shape)
        first = self._rows
        self._rows += math.prod(shape)
        return np.arange(first, self._rows).reshape(shape)

    def add_constant(self, rows: Indices, constant: ArrayLike) -> None:
        self._columns["constant_row"].append(rows.ravel())
        self._extend(rows.shape, constant=constant)

    def add(self, rows: Indices, *entries: tuple[ArrayLike, Indices]) -> None:
        """Add coefficient × column to the rows' left sides. A column is a variable or a term."""
        for coefficient, columns in entries:
            if columns.size:
                self._columns["row"].append(spread(rows, columns.shape, np.intp))
                self._columns["column"].append(columns.ravel())
                self._extend(columns.shape, coefficient=coefficient)

    def equate(self, *entries: tuple[ArrayLike, Indices]) -> Indices:
        """New rows: Σ coefficient × column = 0."""
        rows = self.rows(entries[0][1].shape)
        self.add(rows, *entries)
        return rows

    def _terms(self, kind: int, name: str, arguments: Indices) -> Indices:
        first = kind * _KIND_OFFSET + sum(map(len, self._columns[name]))
        self._columns[name].append(arguments.ravel())
        return np.arange(first, first + arguments.size).reshape(arguments.shape)

    def signed_square(self, x: Indices) -> Indices:
        return self._terms(_SQUARE, "squared", x)

    def power(self, x: Indices, exponent: float) -> Indices:
        self._extend(x.shape, exponent=exponent)
        return self._terms(_POWER, "base", x)

    def product(self, left: Indices, right: Indices) -> Indices:
        self._columns["right"].append(right.ravel())
        return self._terms(_PRODUCT, "left", left)

    def finish(self, objective_scale: float = 1.0) -> tuple[Program, Scales, Floats]:
        """The program with variables and rows of size about 1, its scales, and a start."""
        got = {
            name: _joined(parts, np.intp if name in _WHOLE_NUMBERS else np.float64)
            for name, parts in self._columns.items()
        }
        scale = got["scale"]
        terms = Terms(got["squared"], got["base"], got["exponent"], got["left"], got["right"])
        kind, number = np.divmod(got["column"], _KIND_OFFSET)
        column = number + np.cumsum([0, len(scale), len(terms.squared), len(terms.base)])[kind]
        entries = got["coefficient"] * np.concatenate([scale, terms.values(scale)])[column]
        row_scale = np.zeros(self._rows)
        np.maximum.at(row_scale, got["row"], np.abs(entries))
        row_scale[row_scale == 0] = 1.0
        matrix = sparse.csr_array(
            (entries / row_scale[got["row"]], (got["row"], column)),
            shape=(self._rows, len(scale) + len(terms)),
        )
        matrix.eliminate_zeros()
        rhs = -sum_at(got["constant_row"], got["constant"], self._rows)
        period = np.concatenate([got[name] for name in _PERIODS]).astype(np.intp)
        program = Program(
            Equations(matrix, rhs / row_scale, terms, period if len(period) else None),
            cost=got["cost"] * scale / objective_scale,
            lower=got["lower"] / scale,
            upper=got["upper"] / scale,
            curvature=got["curvature"] * scale**2 / objective_scale,
            constant=self.constant / objective_scale,
        )
        return program, Scales(scale, row_scale, objective_scale), got["start"] / scale
