"""The numeric factorisation, left-looking by supernodes, and the solves with it.

After Ng and Peyton, *Block sparse Cholesky algorithms on advanced uniprocessor computers* (1993).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.compiled import vector_kernel
from gaslmp.solver.linalg.ldl.symbolic import COLUMN, ENTRY, ROW, UPDATE, VALUE, WIDEST_PANEL

_WORTH_BLAS = 400
"""Multiplications in one update, below which calling BLAS costs more than it saves."""
_ROWS_AT_ONCE = 256
"""Rows of a product in one block, so that it is still in the cache when it is scattered."""
_PANELS_AT_ONCE = 64
"""Panels loaded together: enough to share a loop's overhead, few enough to stay in the cache."""
_ROWS_TRANSPOSED = 32
"""Rows of a panel that are solved together: enough to fill the vector units."""
_SPOILT = 1e3
"""A residual of so many times the right side shows that a tiny pivot has ruined the factors."""
_ROUNDING = 1e-13
"""A residual that is this share of the right side is rounding, which no refinement removes."""


class Factors(NamedTuple):
    """A `symbolic.Pattern`, and the numbers that go with it."""

    order: Indices
    panels: Indices
    rows: Indices
    updates: Indices
    entries: Indices
    matrix: Floats
    """The entries of one triangle, as they were numbered. Those in one place add up."""
    lower: Floats
    pivots: Floats


class Scratch(NamedTuple):
    """The working arrays of one thread."""

    place: Indices
    scaled: Floats
    product: Floats

    @classmethod
    def for_size(cls, size: int) -> Scratch:
        return cls(np.empty(size, np.intp), *np.empty((2, WIDEST_PANEL * min(size, _ROWS_AT_ONCE))))


@vector_kernel
def factorise_panels(factors: Factors, scratch: Scratch, first: int | np.intp, last: int) -> int:
    """Return the number of positive pivots, or −1 if one is zero or no number.

    All panels below these in the tree must be done. No others are written to.
    """
    _, panels, rows, updates, entries, matrix, lower, pivots = factors
    place, scaled, product = scratch
    positive, loaded, u = 0, first, np.uintp  # An unsigned index needs no test for wrapping round.
    for s in range(first, last):
        column, top, own = panels[s, COLUMN], panels[s, ROW], panels[s, VALUE]
        width, height = panels[s + 1, COLUMN] - column, panels[s + 1, ROW] - top
        if s == loaded:
            # Many small panels at once, which saves starting a loop for each.
            loaded = min(s + _PANELS_AT_ONCE, last)
            for k in range(own, panels[loaded, VALUE]):
                lower[u(k)] = 0.0
            for k in range(panels[s, ENTRY], panels[loaded, ENTRY]):
                lower[u(entries[u(k), 1])] += matrix[u(entries[u(k), 0])]
        for i in range(height if panels[s, UPDATE] < panels[s + 1, UPDATE] else 0):
            place[u(rows[u(top + i)])] = own + i * width - column

        for update in range(panels[s, UPDATE], panels[s + 1, UPDATE]):
            d, begin, end = updates[update, 0], updates[update, 1], updates[update, 2]
            its_column, bottom = panels[d, COLUMN], panels[d + 1, ROW]
            depth, across = panels[d + 1, COLUMN] - its_column, end - begin
            base = panels[d, VALUE] + (begin - panels[d, ROW]) * depth
            if depth == 1 and across == 1:
                factor, target = lower[u(base)] * pivots[u(its_column)], rows[u(begin)]
                for i in range(bottom - begin):
                    lower[u(place[u(rows[u(begin + i)])] + target)] -= factor * lower[u(base + i)]
                continue
            if depth == 1:
                for j in range(across):
                    factor, target = lower[u(base + j)] * pivots[u(its_column)], rows[u(begin + j)]
                    for i in range(j, bottom - begin):
                        lower[u(place[u(rows[u(begin + i)])] + target)] -= (
                            factor * lower[u(base + i)]
                        )
                continue
            for j in range(across):
                for k in range(depth):
                    scaled[u(j * depth + k)] = (
                        lower[u(base + j * depth + k)] * pivots[u(its_column + k)]
                    )
            for start in range(0, bottom - begin, _ROWS_AT_ONCE):
                down, at = min(_ROWS_AT_ONCE, bottom - begin - start), base + start * depth
                if down * across * depth > _WORTH_BLAS:
                    np.dot(
                        lower[at : at + down * depth].reshape((down, depth)),
                        scaled[: across * depth].reshape((across, depth)).T,
                        product[: down * across].reshape((down, across)),
                    )
                else:
                    for i in range(down):
                        for j in range(across):
                            total = 0.0
                            for k in range(depth):
                                total += lower[u(at + i * depth + k)] * scaled[u(j * depth + k)]
                            product[u(i * across + j)] = total
                is_run = rows[end - 1] - rows[begin] == across - 1
                for i in range(down):
                    row = place[u(rows[u(begin + start + i)])]
                    if is_run:
                        row += rows[begin]
                        for j in range(across):
                            lower[u(row + j)] -= product[u(i * across + j)]
                    else:
                        for j in range(across):
                            lower[u(row + rows[u(begin + j)])] -= product[u(i * across + j)]

        if width == 1:
            total = lower[u(own)]
            if not 0 < abs(total) < np.inf:
                return -1
            pivots[u(column)], positive, factor = total, positive + (total > 0), 1 / total
            for k in range(own + 1, own + height):
                lower[u(k)] *= factor
            continue
        # The square on top, row by row. Its upper triangle is never read.
        for i in range(width):
            row = own + i * width
            for j in range(i + 1):
                total = lower[u(row + j)]
                for k in range(j):
                    total -= scaled[u(k)] * lower[u(own + j * width + k)]
                if j < i:
                    scaled[u(j)], lower[u(row + j)] = total, total / pivots[u(column + j)]
            if not 0 < abs(total) < np.inf:
                return -1
            pivots[column + i], positive = total, positive + (total > 0)
        # The rows below it, turned so that the inner loop runs down a column.
        for start in range(width, height, _ROWS_TRANSPOSED):
            down, at = min(_ROWS_TRANSPOSED, height - start), own + start * width
            for j in range(width):
                for i in range(down):
                    product[u(j * down + i)] = lower[u(at + i * width + j)]
                for k in range(j):
                    factor = lower[u(own + j * width + k)]
                    for i in range(down):
                        product[u(j * down + i)] -= factor * scaled[u(k * down + i)]
                factor = 1 / pivots[u(column + j)]
                for i in range(down):
                    scaled[u(j * down + i)] = product[u(j * down + i)]
                    lower[u(at + i * width + j)] = factor * product[u(j * down + i)]
    return positive


@vector_kernel
def _substitute(factors: Factors, x: Floats) -> None:
    _, panels, rows, _, _, _, lower, pivots = factors
    u = np.uintp
    for s in range(len(panels) - 1):
        column, top, own = panels[s, COLUMN], panels[s, ROW], panels[s, VALUE]
        width, height = panels[s + 1, COLUMN] - column, panels[s + 1, ROW] - top
        if width == 1:
            total = x[u(column)]
            for i in range(1, height):
                x[u(rows[u(top + i)])] -= total * lower[u(own + i)]
            continue
        for i in range(1, height):
            total = 0.0
            for k in range(min(i, width)):
                total += lower[u(own + i * width + k)] * x[u(column + k)]
            x[u(rows[u(top + i)])] -= total
    for j in range(len(x)):
        x[j] /= pivots[j]
    for s in range(len(panels) - 2, -1, -1):
        column, top, own = panels[s, COLUMN], panels[s, ROW], panels[s, VALUE]
        width, height = panels[s + 1, COLUMN] - column, panels[s + 1, ROW] - top
        if width == 1:
            total = x[u(column)]
            for i in range(1, height):
                total -= x[u(rows[u(top + i)])] * lower[u(own + i)]
            x[u(column)] = total
            continue
        for i in range(height - 1, 0, -1):
            total = x[u(rows[u(top + i)])]
            for k in range(min(i, width)):
                x[u(column + k)] -= total * lower[u(own + i * width + k)]


@vector_kernel
def solve(factors: Factors, rhs: Floats, refinements: int | np.intp) -> Floats:
    """Solve with up to so many rounds of refinement. NaN if those show the factors to be spoilt."""
    order, entries, matrix, u = factors.order, factors.entries, factors.matrix, np.uintp
    x, error, size = np.zeros(len(rhs)), np.empty(len(rhs)), 0.0
    for round_ in range(refinements + 1):
        for j in range(len(rhs)):
            error[j] = rhs[u(order[j])]
        for k in range(len(entries) if round_ else 0):
            value, row, column = matrix[u(entries[k, 0])], u(entries[k, 2]), u(entries[k, 3])
            error[row] -= value * x[column]
            if row != column:
                error[column] -= value * x[row]
        left = 0.0
        for j in range(len(rhs) if refinements else 0):
            left = max(left, abs(error[j]))
        if round_ and left <= _ROUNDING * size:
            break
        if round_ and left > _SPOILT * size:
            return rhs * np.nan
        size = size if round_ else left
        _substitute(factors, error)
        for j in range(len(rhs)):
            x[j] += error[j]
    for j in range(len(rhs)):
        error[u(order[j])] = x[j]
    return error
