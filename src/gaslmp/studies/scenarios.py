"""The scenarios of a study. Each is small, and holds all that a worker needs besides the case."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, cast

from gaslmp.case import Case
from gaslmp.case.outages import outages as outages_of
from gaslmp.case.reading.arguments import requested_changes
from gaslmp.formats import gaslib
from gaslmp.formats.source import File, Source
from gaslmp.support.csv_cells import cell_text, unguarded
from gaslmp.support.errors import CaseError, Problem, quoted
from gaslmp.support.text import printable
from gaslmp.tables.change import Factor

Sweep = tuple[str, str, str, Iterable[Any]]
"""A table, an id, a column, and the values to try."""

_MOST_SCENARIOS = 1_000_000


@dataclass(frozen=True)
class Scenario:
    """The case as it stands. Each subclass is one way to change it."""

    name: str

    def applied_to(self, case: Case) -> Case:
        return case

    def content(self) -> bytes:
        """What decides the scenario's answer, for noticing that it has changed."""
        return repr(self).encode()

    def swept(self) -> Iterator[dict[str, Any]]:
        """Its rows of the table `sweep`."""
        return iter(())


class _Stated(Scenario):
    def applied_to(self, case: Case) -> Case:
        return case.scenario(self.name)


@dataclass(frozen=True)
class _Cell(Scenario):
    table: str
    id: str
    column: str
    value: str

    def applied_to(self, case: Case) -> Case:
        return case.with_values(self.table, self.column, {self.id: self.value})


@dataclass(frozen=True)
class _Swept(Scenario):
    cells: tuple[Scenario, ...]
    rows: tuple[tuple[str, float | None, str], ...]

    def applied_to(self, case: Case) -> Case:
        """A stated scenario comes first, so that a swept value wins over it."""
        in_turn = sorted(self.cells, key=lambda cell: isinstance(cell, _Cell))
        return reduce(lambda changed, cell: cell.applied_to(changed), in_turn, case)

    def swept(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(("cell", "value", "unit"), row, strict=True)) for row in self.rows)


@dataclass(frozen=True)
class _Nomination(Scenario):
    """It carries its file's bytes, so a cluster's workers need not see the user's disk."""

    label: str
    text: bytes

    def applied_to(self, case: Case) -> Case:
        file = File("nomination.scn", self.label, partial(bytes, self.text))
        return case.overlay(gaslib.read(Source(Path(self.label), (file,), is_file=True), case))

    def content(self) -> bytes:
        return repr(self.name).encode() + self.text


@dataclass(frozen=True)
class _Unreadable(Scenario):
    problems: tuple[Problem, ...]

    def applied_to(self, case: Case) -> Case:
        raise CaseError(self.problems)


@dataclass(frozen=True)
class Scenarios:
    kind: str
    names: Sequence[str]
    get: Callable[[str], Scenario]
    """Files are read only here, so that a study never holds them all."""


def from_table(case: Case) -> Scenarios:
    if not case.scenario_names:
        remedy = "Add a table scenarios, or choose --nominations, --outages or --sweep."
        raise CaseError(Problem("The case has no scenarios.", remedy))
    return Scenarios("scenarios", case.scenario_names, _Stated)


def nominated(path: str | os.PathLike[str]) -> Scenarios:
    # A file's name may hold control codes, or bytes that are no text at all.
    files = {printable(name): file for name, file in gaslib.Nominations(path, None).files.items()}

    def get(name: str) -> Scenario:
        try:
            return _Nomination(name, printable(files[name].label), files[name].read_bytes())
        except CaseError as error:
            return _Unreadable(name, error.problems)

    return Scenarios("nominations", tuple(files), get)


def outages(case: Case, step: float | None, keep_bypass: bool) -> Scenarios:
    """The case itself, to compare with, and then each of its main elements switched off."""
    tables = "pipes", "compressors", "lines", "generators"
    changes = outages_of(case.resolve(step), tables, keep_bypass)
    cells = (_Cell(*each[:4], each.value or "no") for each in changes)
    return _listed("outages", [Scenario("base"), *cells])


def swept(case: Case, sweep: Sweep | Sequence[Sweep]) -> Scenarios:
    """Every combination of the sweeps' values, in each scenario that the case states."""
    is_one = not len(sweep) or isinstance(sweep[0], str)
    axes = [_axis(case, each) for each in cast(Sequence[Sweep], [sweep] if is_one else sweep)]
    if names := case.scenario_names:
        axes.append([_Swept(name, (_Stated(name),), (("scenario", None, ""),)) for name in names])
    if prod(map(len, axes)) > _MOST_SCENARIOS:
        message = f"The sweeps make more than {_MOST_SCENARIOS:,} scenarios."
        raise CaseError(Problem(message, "Give them fewer values.", "sweep"))
    if len({axis[0].rows[0][0] for axis in axes}) < len(axes):
        raise CaseError(Problem("Two sweeps change the same cell.", "Join their values.", "sweep"))
    scenarios = [
        _Swept(
            "; ".join(each.name for each in point),
            tuple(each.cells[0] for each in point),
            tuple(each.rows[0] for each in point),
        )
        for point in product(*axes)
    ]
    return _listed("sweep", scenarios)


def _axis(case: Case, sweep: Sweep) -> list[_Swept]:
    table, id, column, values = _parsed(sweep)
    if not values or "" in values:
        raise CaseError(Problem("The sweep lacks a value.", "List them, such as 1, 2, 3."))
    if repeated := [value for value, count in Counter(values).items() if count > 1]:
        raise CaseError(Problem(f"The sweep has {quoted(repeated[0])} twice.", "Remove one."))
    cells = [_Cell(value, table, id, column, value) for value in values]
    for cell in cells:
        _check_cell(cell, case)
    return [_Swept(cell.name, (cell,), (_described(cell, case),)) for cell in cells]


def _described(cell: _Cell, case: Case) -> tuple[str, float | None, str]:
    """The cell's name, and its value with the unit that it was taken in."""
    changes = requested_changes(case._input, cell.table, cell.column, {cell.id: cell.value}, None)
    _, table, id, column, value, unit, *_ = changes[0]
    name = ".".join(filter(None, (table, id, column if len(changes) == 1 else "quantity")))
    if isinstance(value, Factor) and value.stated.endswith("%"):
        return name, round(100 * value.size - 100, 9), "%"
    if isinstance(value, Factor):
        return name, value.size, "×"
    return name, value if isinstance(value, float) else None, unit


def _parsed(sweep: Sweep) -> tuple[str, str, str, list[str]]:
    if len(sweep) != 4 or isinstance(sweep[3], str) or not isinstance(sweep[3], Iterable):
        raise TypeError("A sweep is a table, an id, a column and a list of values.")
    table, id, column, values = sweep
    return table, str(id), column, [unguarded(cell_text(value)).strip() for value in values]


def _check_cell(scenario: _Cell, case: Case) -> None:
    """A slip in the sweep is told at once, and not as a folder of invalid scenarios."""
    try:
        scenario.applied_to(case).validated()
    except CaseError as error:
        raise CaseError(Problem(p.message, p.remedy, "sweep") for p in error.problems) from None


def _listed(kind: str, scenarios: Sequence[Scenario]) -> Scenarios:
    by_name = {scenario.name: scenario for scenario in scenarios}
    return Scenarios(kind, tuple(by_name), by_name.__getitem__)
