"""The values and derivatives of a program's equations, compiled."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.compiled import kernel


class TermArrays(NamedTuple):
    """The terms, in this order: x·|x|, x^exponent, and left·right."""

    argument: Indices
    """Each term's first argument, and then the products' second."""
    exponent: Floats
    squares: int
    curves: int
    count: int  # type: ignore[assignment]


class Structure(NamedTuple):
    """matrix · [x, terms(x)] = rhs, with the matrix in compressed rows."""

    pointers: Indices
    columns: Indices
    values: Floats
    rhs: Floats
    terms: TermArrays
    variables: int


class Derivatives(NamedTuple):
    slopes: Floats
    """The derivative of each term in each of its arguments, in the order of `argument`."""
    second: Floats
    """The second derivative of each curve."""
    weights: Floats
    """The weight of each term in the Lagrangian."""


@kernel
def power(x: float, exponent: float) -> float:
    return math.sqrt(x) if exponent == 0.5 else math.pow(x, exponent)


@kernel
def term_values(terms: TermArrays, x: Floats, smoothing: float) -> Floats:
    """With `smoothing` ε, |x| becomes √(x² + ε²), which gives x·|x| a slope at zero."""
    argument, exponent, squares, curves, count = terms
    values = np.empty(count)
    for k in range(squares):
        flow = x[argument[k]]
        values[k] = flow * np.sqrt(flow * flow + smoothing * smoothing)
    for k in range(squares, curves):
        values[k] = power(x[argument[k]], exponent[k - squares])
    for k in range(curves, count):
        values[k] = x[argument[k]] * x[argument[k + count - curves]]
    return values


@kernel
def term_derivatives(terms: TermArrays, x: Floats, smoothing: float) -> tuple[Floats, Floats]:
    """The slopes and the second derivatives."""
    argument, exponent, squares, curves, count = terms
    slopes, second = np.empty(len(argument)), np.empty(curves)
    for k in range(squares):
        flow = x[argument[k]]
        size = np.sqrt(flow * flow + smoothing * smoothing)
        direction = flow / (size + 1e-300)
        slopes[k], second[k] = size + flow * direction, direction * (3 - direction * direction)
    for k in range(squares, curves):
        base, degree = x[argument[k]], exponent[k - squares]
        slopes[k] = degree * base ** (degree - 1)
        second[k] = slopes[k] * (degree - 1) / base
    for k in range(curves, count):
        slopes[k], slopes[k + count - curves] = x[argument[k + count - curves]], x[argument[k]]
    return slopes, second


@kernel
def residual(structure: Structure, x: Floats, smoothing: float) -> Floats:
    pointers, columns, values, rhs, terms, variables = structure
    lifted, found, u = np.empty(variables + terms.count), np.empty(len(rhs)), np.uintp
    for j in range(variables):
        lifted[j] = x[j]
    for k, value in enumerate(term_values(terms, x, smoothing)):
        lifted[u(variables + k)] = value
    for row in range(len(rhs)):
        total = 0.0
        # An unsigned index needs no test for wrapping round.
        for k in range(u(pointers[row]), u(pointers[row + 1])):
            total += values[k] * lifted[u(columns[k])]
        found[row] = total - rhs[row]
    return found


@kernel
def peak(values: Floats) -> float:
    """The largest size, or NaN if there is one."""
    most = 0.0
    for value in values:
        if not abs(value) <= most:
            if value != value:
                return np.nan
            most = abs(value)
    return most


@kernel
def transposed_product(
    structure: Structure, y: Floats, slopes: Floats
) -> tuple[Floats, Floats, Floats]:
    """Jᵀy, the sizes of the parts that cancel in it, and the weight that y puts on each term."""
    pointers, columns, values, rhs, terms, variables = structure
    lifted, sizes = np.zeros(variables + terms.count), np.zeros(variables + terms.count)
    for row in range(len(rhs)):
        for k in range(np.uintp(pointers[row]), np.uintp(pointers[row + 1])):
            column, part = np.uintp(columns[k]), values[k] * y[row]
            lifted[column] += part
            sizes[column] += abs(part)
    for k in range(len(slopes)):
        term = variables + (k if k < terms.count else k - terms.count + terms.curves)
        lifted[terms.argument[k]] += lifted[term] * slopes[k]
        sizes[terms.argument[k]] += sizes[term] * abs(slopes[k])
    return lifted[:variables], sizes[:variables], lifted[variables:]


@kernel
def fill_jacobian(structure: Structure, slopes: Floats, entries: Floats) -> None:
    """Write a Jacobian entry for each entry of the matrix, then one for each second factor."""
    _, columns, values, _, terms, variables = structure
    second = len(columns)
    for k in range(len(columns)):
        term = columns[k] - variables
        entries[k] = values[k] * slopes[term] if term >= 0 else values[k]
        if term >= terms.curves:
            entries[second], second = (
                values[k] * slopes[term + terms.count - terms.curves],
                second + 1,
            )
