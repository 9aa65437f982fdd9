"""The gas law, with 1/Z = b1 + b2·p. For a constant compressibility, b1 is 1 and b2 is 0."""

from __future__ import annotations

from typing import NamedTuple

from gaslmp.tables.resolved import Floats, Resolved


class OfPressure(NamedTuple):
    value: Floats
    slope: Floats
    """p·∂value/∂p."""


def inverse_z(case: Resolved, p: Floats) -> OfPressure:
    b1, b2 = case.inverse_z
    return OfPressure(b1 + b2 * p, b2 * p)


def density(case: Resolved, p: Floats) -> OfPressure:
    """p/Z: the density times the squared speed of sound."""
    value, slope = inverse_z(case, p)
    return OfPressure(p * value, p * (value + slope))


def pseudo_pressure(case: Resolved, p: Floats) -> OfPressure:
    """2∫p/Z dp."""
    b1, b2 = case.inverse_z
    return OfPressure(p * p * (b1 + 2 * b2 * p / 3), 2 * p * density(case, p).value)


def extra_weight(case: Resolved, p: Floats) -> OfPressure:
    """(p/Z)² less the pseudo-pressure."""
    heavy, pseudo = density(case, p), pseudo_pressure(case, p)
    return OfPressure(heavy.value**2 - pseudo.value, 2 * heavy.value * heavy.slope - pseudo.slope)
