"""What a calibration fits: a factor on some cells, for each row or each group of rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from gaslmp.case import Case
from gaslmp.case.own_columns import own_columns
from gaslmp.case.reading.long_tables import find_column
from gaslmp.case.unpriced import unpriced
from gaslmp.planning.sensitivity.inputs import figures_in
from gaslmp.support.errors import CaseError, Problem, Unreadable, quoted, suggest
from gaslmp.tables.resolved import Floats

_FITTED = (("pipes", "friction"), ("pipes", "roughness"), ("resistors", "drag"))
EVERY_ROW = "all"


class FittedCell(NamedTuple):
    table: str
    id: str
    column: str
    value: float
    unit: str
    parameter: int


class Unknowns(NamedTuple):
    names: list[str]
    cells: list[FittedCell]

    def overlay(self, factors: Floats) -> dict[str, list[dict[str, Any]]]:
        """The tables that give each cell its value times its factor."""
        tables: dict[str, list[dict[str, Any]]] = {}
        for cell in self.cells:
            header = f"{cell.column} [{cell.unit}]" if cell.unit else cell.column
            row = {"id": cell.id, header: cell.value * float(factors[cell.parameter])}
            tables.setdefault(cell.table, []).append(row)
        return tables

    def applied(self, case: Case, factors: Floats) -> Case:
        return case.overlay(Case.from_dict(self.overlay(factors)))


def parameters(case: Case, step: Any, fit: Sequence[str], by: str | None) -> Unknowns:
    """A row that is never in service, or whose cell in `by` is empty, keeps its value."""
    resolved, names, cells = unpriced(case).resolve(step), dict[str, int](), []
    columns = dict.fromkeys(map(_column, fit))
    if not columns or len({table for table, _ in columns}) < len(columns):
        remedy = "Name one column of a table, such as pipes.friction or pipes.roughness."
        raise CaseError(Problem("It is not clear what to fit.", remedy, "fit"))
    for table, column in columns:
        rows, groups = resolved[table], _groups(case, table, by)
        serving = set(rows.ids[rows["in_service"].any(axis=0)])
        own = [it for it in figures_in(case, resolved, table, (column,)).values() if it.value > 0]
        if not (own := [each for each in own if each.id in serving and groups.get(each.id)]):
            where = f" and a {by}" if by else ""
            remedy = (
                "Fit pipes.friction, or give them one."
                if column == "roughness"
                else "Give them one."
            )
            raise CaseError(
                Problem(f"No row of {table} in service has a {column}{where}.", remedy, "fit")
            )
        for each in own:
            name = (
                f"{table}.{groups[each.id]}" if by is None or len(columns) > 1 else groups[each.id]
            )
            cells.append(
                FittedCell(
                    table,
                    each.id,
                    column,
                    each.value,
                    each.unit,
                    names.setdefault(name, len(names)),
                )
            )
    return Unknowns(list(names), cells)


def _column(text: str) -> tuple[str, str]:
    remedy = f"Choose from {', '.join(map('.'.join, _FITTED))}."
    try:
        table, column, _ = find_column(*str(text).partition(".")[::2])
    except Unreadable as error:
        raise CaseError(Problem(error.message, remedy, "fit")) from None
    if (table, column.name) not in _FITTED:
        raise CaseError(Problem(f"{quoted(text)} cannot be fitted.", remedy, "fit"))
    return table, column.name


def _groups(case: Case, table: str, by: str | None) -> dict[str, str]:
    """Each row's group, by its id."""
    ids = [id for id in case._input[table].keys.ids if id != "*"]
    if by is None:
        return dict(zip(ids, ids, strict=True))
    own = {
        name.lstrip("#_ ").casefold(): cells
        for name, cells in own_columns(case._input, table).items()
    }
    if (key := by.lstrip("#_ ").casefold()) in own:
        return dict(zip(ids, own[key], strict=True))
    if key == EVERY_ROW:
        return dict.fromkeys(ids, EVERY_ROW)
    remedy = suggest(
        key, own, otherwise=f"Add one, headed #{key}, or give {EVERY_ROW} for one group."
    )
    raise CaseError(Problem(f"{table} has no column {quoted(by)} of your own.", remedy, "by"))
