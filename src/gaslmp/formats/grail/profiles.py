"""GRAIL's `input_ts_*` or `input_int_*` files, as values for each step of the market."""

from __future__ import annotations

from datetime import datetime, timedelta

import numpy as np

from gaslmp.formats import limits
from gaslmp.formats.foreign_csv import CsvLine
from gaslmp.formats.grail.folder import Folder, Parameters
from gaslmp.support.errors import CaseError, Problem
from gaslmp.tables.resolved import Floats

# GRAIL counts hours from zero, and a series needs a date.
_START = datetime(2000, 1, 1)


class Profiles:
    def __init__(self, folder: Folder, parameters: Parameters) -> None:
        self._folder = folder
        self._prefix = "int" if parameters.intervals else "ts"
        self._points = None if parameters.intervals else self._read_points(parameters.hours)
        self._rows = parameters.intervals if self._points is None else len(self._points)
        steps = 1 if parameters.steady_only else parameters.intervals or parameters.steps
        self.step_hours = parameters.hours / steps
        self._starts = np.arange(steps) * self.step_hours
        self.skips_points = False
        """Whether a series that was read has a bend between the starts of two steps."""

    @property
    def times(self) -> list[datetime]:
        """The starts of the steps; a steady market has one."""
        return [_START + timedelta(hours=hours) for hours in self._starts.tolist()]

    def label(self, name: str) -> str:
        return self._folder.label(f"{self._prefix}_{name}")

    def of_traders(self, name: str, count: int) -> list[Floats]:
        """From a file with a column for each gnode and no header."""
        file = f"{self._prefix}_{name}"
        lines = self._folder.lines(file, count) if count or self._folder.has(file) else []
        if lines and not count:
            message = "It has columns for gnodes, but input_network_gnodes.csv lists none."
            raise lines[0].error("", message, "List them there, or empty this file.")
        return self._columns(name, lines, count, "gnode") if count else []

    def of_nodes(self, name: str, allowed: list[str], kind: str) -> dict[str, Floats]:
        """From a file whose first row lists node ids, which must be those `allowed`."""
        lines = self._folder.lines(f"{self._prefix}_{name}", len(allowed))
        if not lines:
            raise CaseError(
                Problem("It is empty.", f"List the {kind}s in its first row.", self.label(name))
            )
        header = lines[0]
        ids = [f"{header.number(at, str(at + 1)):.15g}" for at in range(len(header.cells))]
        if sorted(ids) != sorted(allowed):
            remedy = "List each once. They follow from slack_bool in input_network_nodes.csv."
            raise header.error("", f"This row does not list exactly the {kind}s.", remedy)
        return dict(zip(ids, self._columns(name, lines[1:], len(ids), kind), strict=True))

    def _columns(self, name: str, lines: list[CsvLine], count: int, kind: str) -> list[Floats]:
        if len(lines) != self._rows:
            source = "input_param.csv asks for" if self._points is None else "input_ts_tpts.csv has"
            message = f"It has {len(lines)} rows of values, and {source} {self._rows}."
            raise CaseError(Problem(message, "Give one row for each.", self.label(name)))
        limits.enforce(count * len(self._starts), limits.MAX_ROWS, "values", self.label(name))
        return [
            self._per_step(column) for column in _matrix(lines, count, f"one for each {kind}").T
        ]

    def _per_step(self, values: Floats) -> Floats:
        """As GRAIL does: the mean over time if steady, and else the value at each step's start."""
        if np.ptp(values) == 0:
            return np.full(len(self._starts), values[0])
        if self._points is None:
            return values if len(self._starts) > 1 else values.mean(keepdims=True)
        if len(self._starts) > 1:
            sampled = np.asarray(np.interp(self._starts, self._points, values))
            edges = np.append(self._starts, self._points[-1]), np.append(sampled, values[-1])
            self.skips_points |= not np.allclose(np.interp(self._points, *edges), values, 1e-3, 0)
            return sampled
        return np.array([np.trapezoid(values, self._points) / np.ptp(self._points)])

    def _read_points(self, hours: float) -> Floats:
        lines = self._folder.lines("ts_tpts", 1)
        points = _matrix(lines, 1, "one time in hours")[:, 0]
        for late in np.flatnonzero(np.diff(points) <= 0):
            raise lines[late + 1].error("", "The times do not rise.", "Sort them, each once.")
        if not len(points) or points[0] != 0 or not np.isclose(points[-1], hours):
            message = f"The times do not run from 0 to the horizon, {hours:g} h."
            remedy = "Correct them, or the horizon in input_param.csv."
            raise CaseError(Problem(message, remedy, self.label("tpts")))
        return points


def _matrix(lines: list[CsvLine], width: int, what: str) -> Floats:
    for line in lines:
        line.expect(width, what)
    values = [[line.number(at, str(at + 1)) for at in range(width)] for line in lines]
    return np.array(values, dtype=float).reshape(len(lines), width)
