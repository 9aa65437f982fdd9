"""The quadratic and biquadratic fits in which a `.cs` file describes its machines."""

from __future__ import annotations

import math
from typing import NamedTuple

from gaslmp.formats.gaslib.document import XmlElement


class Quadratic(NamedTuple):
    """a + b·x + c·x²."""

    a: float
    b: float
    c: float

    def at(self, x: float) -> float:
        return self.a + x * (self.b + x * self.c)

    def peak(self, low: float, high: float) -> float:
        """Its greatest value from `low` to `high`."""
        vertex = min(high, max(low, -self.b / (2 * self.c))) if self.c else low
        return max(self.at(x) for x in (low, vertex, high))

    def crossings(self, other: Quadratic) -> list[float]:
        """Where the two are equal."""
        a, b, c = (own - others for own, others in zip(self, other, strict=True))
        if not (discriminant := b * b - 4 * a * c) >= 0:
            return []
        # This form keeps its accuracy for a straight line, whose c is rounding noise in the files.
        half = -(b + math.copysign(math.sqrt(discriminant), b)) / 2
        return [above / below for above, below in ((a, half), (half, c)) if below]


def states(element: XmlElement, name: str) -> bool:
    """Whether it has any coefficient of that curve."""
    return any(child.tag.startswith(f"{name}_coeff_") for child in element.children)


def quadratic(element: XmlElement, name: str, row: int = 0) -> Quadratic:
    return Quadratic(*(element.require(f"{name}_coeff_{3 * row + k}") for k in (1, 2, 3)))


class Biquadratic(NamedTuple):
    """first(y) + second(y)·x + third(y)·x²."""

    first: Quadratic
    second: Quadratic
    third: Quadratic

    def at_y(self, y: float) -> Quadratic:
        return Quadratic(*(row.at(y) for row in self))

    def at_x(self, x: float) -> Quadratic:
        return Quadratic(*(Quadratic(*column).at(x) for column in zip(*self, strict=True)))


def biquadratic(element: XmlElement, name: str) -> Biquadratic:
    return Biquadratic(*(quadratic(element, name, row) for row in range(3)))
