"""One round of presolve, compiled: find variables that others determine, and substitute them."""

from __future__ import annotations

import numpy as np

from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.compiled import kernel
from gaslmp.solver.core.evaluation import Structure, TermArrays, term_values
from gaslmp.solver.core.tolerances import PINNED

SLACK = 1e-9
"""Bounds that cross by less, and residuals that are less, are rounding and no contradiction."""
_CANCELLED = 1e-12
"""A sum below this share of its parts is zero. A merely tiny one may multiply a huge value."""
_TINY_ROW = 1e-5
"""A row with smaller coefficients is not divided through, which would magnify its rounding."""
_ZERO_SIDE = 1e-14
"""A smaller right side is what rounding has left of zero."""

_WIDEST_FACTOR = 1e4
"""A substitution by more would magnify rounding too much."""
_FREE, _KEPT, _GONE, _FIXED = range(4)


@kernel
def find_substitution(
    structure: Structure, lower: Floats, upper: Floats
) -> tuple[Indices, Floats, Floats, int]:
    """Find substitutions from bounds that meet and from short rows. They do not chain."""
    pointers, columns, values, rhs, terms, count = structure
    lists, factor, shift = np.zeros((4, count), np.intp), np.empty(count), np.zeros(count)
    state, source, number, role = lists[0], lists[1], lists[2], lists[3]
    for j in range(count):
        source[j], factor[j] = j, 1.0
        if abs(upper[j] - lower[j]) <= PINNED:
            state[j], shift[j] = _FIXED, lower[j]
    for k in range(len(terms.argument)):
        role[terms.argument[k]] |= 3 if terms.squares <= k < terms.curves else 1

    for row in range(len(rhs)):
        k = pointers[row]
        if (
            pointers[row + 1] == k + 1
            and abs(values[k]) > _TINY_ROW
            and columns[k] < count + terms.squares
        ):
            j, level = columns[k], rhs[row] / values[k]
            if j >= count:
                j, level = terms.argument[j - count], np.sign(level) * np.sqrt(abs(level))
            if lower[j] - SLACK <= level <= upper[j] + SLACK:
                state[j], shift[j] = _FIXED, min(max(level, lower[j]), upper[j])

    for row in range(len(rhs)):
        k = pointers[row]
        if (
            pointers[row + 1] != k + 2
            or columns[k + 1] >= count
            or abs(values[k]) + abs(values[k + 1]) <= _TINY_ROW
        ):
            continue
        # The variable with the larger scale stays, where it can, so that no factor is tiny.
        smaller = k if abs(values[k]) < abs(values[k + 1]) else k + 1
        for one in (smaller, 2 * k + 1 - smaller):
            gone, kept = columns[one], columns[2 * k + 1 - one]
            slope, offset = -values[2 * k + 1 - one] / values[one], rhs[row] / values[one]
            # An argument of a term can only be scaled, and the base of a power not turned over.
            if (
                abs(slope) > _WIDEST_FACTOR
                or (role[gone] and offset != 0)
                or (role[gone] > 1 and slope < 0)
            ):
                continue
            if state[gone] == _FREE and state[kept] <= _KEPT:
                state[gone], state[kept] = _GONE, _KEPT
                source[gone], factor[gone], shift[gone] = kept, slope, offset
            if abs(slope) != 1 or state[gone] != _KEPT:
                break

    left = 0
    for j in range(count):
        number[j], left = left, left + (state[j] <= _KEPT)
    for j in range(count):
        source[j] = left if state[j] == _FIXED else number[source[j]]
    return source, factor, shift, left + 1


@kernel
def _substituted_terms(terms: TermArrays, source: Indices, zero: int) -> tuple[TermArrays, Indices]:
    """The terms that remain, and the new column of each old one."""
    argument, exponent, squares, curves, count = terms
    column, latest = np.empty(count, np.intp), np.zeros((2, zero + 1), np.intp)
    first, second, degree = (
        np.empty(len(argument), np.intp),
        np.empty(count, np.intp),
        exponent.copy(),
    )
    left = left_squares = left_curves = 0
    for k in range(count):
        one = source[argument[k]]
        other = source[argument[k + count - curves]] if k >= curves else one
        kind = 0 if k < squares else 1
        twin = latest[kind, one] - 1 if k < curves else -1
        if one == zero or other == zero:
            column[k] = min(one, other)
        elif twin >= 0 and (k < squares or degree[twin - left_squares] == exponent[k - squares]):
            column[k] = zero + 1 + twin
        else:
            if squares <= k < curves:
                degree[left - left_squares] = exponent[k - squares]
            column[k], first[left], second[left], latest[kind, one] = (
                zero + 1 + left,
                one,
                other,
                left + 1,
            )
            left, left_squares, left_curves = (
                left + 1,
                left_squares + (k < squares),
                left_curves + (k < curves),
            )
    for k in range(left_curves, left):
        first[k + left - left_curves] = second[k]
    kept = first[: 2 * left - left_curves], degree[: left_curves - left_squares]
    return TermArrays(kept[0], kept[1], left_squares, left_curves, left), column


@kernel
def substituted(
    structure: Structure,
    lower: Floats,
    upper: Floats,
    source: Indices,
    factor: Floats,
    shift: Floats,
    count: int,
) -> tuple[Structure, Floats, Floats]:
    """Substitute old = factor · new[source] + shift, and drop the rows that then say 0 = 0.

    Rows are only ever scaled down. Scaling one up could turn its rounding into a statement.
    """
    pointers, columns, values, rhs, terms, variables = structure
    zero, size, floor, ceiling = count - 1, factor.copy(), np.empty(count), np.empty(count)
    for j in range(count):
        floor[j], ceiling[j] = -np.inf, np.inf
    for j in range(variables):
        ends = (lower[j] - shift[j]) / factor[j], (upper[j] - shift[j]) / factor[j]
        floor[source[j]] = max(floor[source[j]], ends[0] if factor[j] > 0 else ends[1])
        ceiling[source[j]] = min(ceiling[source[j]], ends[1] if factor[j] > 0 else ends[0])
        size[j] = shift[j] if source[j] == zero else factor[j]
    floor[zero] = ceiling[zero] = 0.0
    for j in range(count):
        if 0 < floor[j] - ceiling[j] <= SLACK:
            ceiling[j] = floor[j]

    remaining, term_column = _substituted_terms(terms, source, zero)
    term_factor = term_values(terms, size, 0.0)
    starts, places = np.zeros(len(rhs) + 1, np.intp), np.empty(len(columns), np.intp)
    entries, sides, rows = np.empty(len(columns)), np.empty(len(rhs)), 0
    for row in range(len(rhs)):
        begin = end = starts[rows]
        side = rhs[row]
        for k in range(pointers[row], pointers[row + 1]):
            j = columns[k]
            column = source[j] if j < variables else term_column[j - variables]
            entry = values[k] * (factor[j] if j < variables else term_factor[j - variables])
            side -= values[k] * shift[j] if j < variables else entry if column == zero else 0.0
            if column != zero:
                at, end = end, end + 1
                while at > begin and places[at - 1] > column:
                    places[at], entries[at], at = places[at - 1], entries[at - 1], at - 1
                places[at], entries[at] = column, entry
        write, total, parts, most = begin, 0.0, 0.0, 1.0
        for k in range(begin, end):
            total, parts = total + entries[k], parts + abs(entries[k])
            if k + 1 == end or places[k + 1] != places[k]:
                if abs(total) > _CANCELLED * parts:
                    places[write], entries[write], write, most = (
                        places[k],
                        total,
                        write + 1,
                        max(most, abs(total)),
                    )
                total = parts = 0.0
        for k in range(begin, write):
            entries[k] /= most
        if write > begin or abs(side) > SLACK:
            sides[rows], rows = side / most if abs(side) > _ZERO_SIDE else 0.0, rows + 1
            starts[rows] = write
    end = starts[rows]
    return (
        Structure(starts[: rows + 1], places[:end], entries[:end], sides[:rows], remaining, count),
        floor,
        ceiling,
    )
