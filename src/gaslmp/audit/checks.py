"""The record that an audit keeps on the way."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.result.audit_report import Audit, Check
from gaslmp.tables.resolved import Flags

TOLERANCE = 1e-6
MASS_TOLERANCE = 1e-8
PRESSURE_ROUNDING = 1e-10
"""The share of p² that is lost when a result is saved to twelve digits, with room to spare."""

# Names a row of an array, such as "pipes 7".
Place = Callable[[int], str]


def whole(name: str) -> Place:
    """The place of a figure that belongs to no row."""
    return lambda _: name


class CheckLog:
    """Keeps the worst residual of each check."""

    def __init__(self, starts: Sequence[datetime], earlier: Audit | None = None) -> None:
        self._starts, self._state = starts, ""
        self._worst = {check.name: check for check in earlier.checks} if earlier is not None else {}

    def at(self, starts: Sequence[datetime]) -> CheckLog:
        """The same record, for figures whose steps start at these times."""
        log = CheckLog(starts)
        log._worst, log._state = self._worst, self._state
        return log

    def after(self, contingency: str) -> CheckLog:
        """The same record, for the figures of the state after a contingency."""
        log = self.at(self._starts)
        log._state = f"after {contingency}"
        return log

    def residual(
        self,
        check: str,
        values: NDArray[Any] | float,
        place: Place,
        where: Flags | None = None,
        about: str = "",
        tolerance: float = TOLERANCE,
    ) -> None:
        """Note residuals, of shape (steps, rows) or less, that should be zero. A NaN fails."""
        sizes = np.abs(values if where is None else np.where(where, values, 0.0))
        if not sizes.size:
            return
        index = int(sizes.argmax())
        worst = float(sizes.flat[index])
        worst = math.inf if math.isnan(worst) else worst
        if check not in self._worst or worst > self._worst[check].residual:
            located = self._locate(sizes.shape, index, place, about) if worst else ""
            self._worst[check] = Check(check, worst, tolerance, located)

    def excess(
        self,
        check: str,
        values: NDArray[Any] | float,
        place: Place,
        where: Flags | None = None,
        about: str = "",
    ) -> None:
        """Note values that should not be above zero."""
        self.residual(check, np.maximum(values, 0.0), place, where, about)

    def forbid(self, check: str, broken: Flags | bool, place: Place, about: str = "") -> None:
        self.residual(check, np.asarray(broken, dtype=float), place, about=about, tolerance=0.0)

    def audit(self) -> Audit:
        return Audit(tuple(self._worst.values()))

    def _locate(self, shape: tuple[int, ...], index: int, place: Place, about: str) -> str:
        step, row = divmod(index, shape[-1]) if shape else (0, 0)
        timed = self._starts and len(shape) == 2
        parts = (place(row), about, self._starts[step].isoformat() if timed else "", self._state)
        return ", ".join(part for part in parts if part)
