"""A MATPOWER file's matrices, as rows of named numbers."""

from __future__ import annotations

import math
from dataclasses import dataclass

from gaslmp.formats.builder import number
from gaslmp.formats.matlab import Matrix, Script, Token
from gaslmp.support.errors import CaseError, Problem

# MATPOWER's names for the leading columns of each table, and how many of them every file has.
_COLUMNS = {
    "bus": ("bus_i type Pd Qd Gs", 5),
    "gen": ("bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin", 10),
    "branch": ("fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax", 11),
    "gencost": ("model startup shutdown n", 4),
    "dcline": ("fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax a b c d loss0 loss1", 17),
}
_LABELS = ("areas", "gentype", "genfuel", "_name", "_names")


@dataclass(frozen=True)
class MatpowerRow:
    file: str
    cells: list[Token]
    columns: list[str]

    @property
    def line(self) -> int:
        return self.cells[0].line

    def error(self, column: str, message: str, remedy: str) -> CaseError:
        return CaseError(Problem(message, remedy, self.file, self.line, column))

    def at(self, place: int, column: str, finite: bool = True) -> float:
        return number(self.cells[place].text, self.file, self.line, column, finite=finite)

    def __getitem__(self, column: str) -> float:
        return self.at(self.columns.index(column), column)

    def limit(self, column: str) -> float:
        """It may be infinite. Zero if the file's tables are too narrow to have it."""
        place = self.columns.index(column)
        return self.at(place, column, finite=False) if place < len(self.cells) else 0.0

    def bus(self, column: str) -> str:
        if not (value := self[column]).is_integer():
            raise self.error(column, f"{value:g} is not a bus's number.", "Give a whole number.")
        return str(int(value))


class MatpowerFile:
    def __init__(self, script: Script, file: str) -> None:
        self._file, self._asked = file, set[str]()
        # Version 1 has plain variables, where version 2 has the fields of one.
        self._matrices = {name.rpartition(".")[2]: each for name, each in script.matrices.items()}
        scalars = {name.rpartition(".")[2]: each for name, each in script.scalars.items()}
        for name in _COLUMNS.keys() & scalars.keys():
            message = f"{name} is not a table of numbers, and gaslmp runs no MATLAB code."
            remedy = "Save the case with MATPOWER's savecase."
            raise CaseError(Problem(message, remedy, file, scalars[name].line))
        if "baseMVA" not in scalars or not self.rows("bus"):
            remedy = "A MATPOWER case has mpc.baseMVA = 100; and mpc.bus = [ … ];"
            raise CaseError(Problem("It has no baseMVA, or no buses.", remedy, file))
        base = scalars["baseMVA"]
        self.base_power = number(base.text, file, base.line, "baseMVA")

    def rows(self, name: str) -> list[MatpowerRow]:
        self._asked.add(name)
        if (matrix := self._matrices.get(name)) is None:
            return []
        names, least = _COLUMNS[name]
        # Rows of costs differ in length in files that are written for PowerModels.
        width = least if name == "gencost" else max(least, _usual_width(matrix))
        for row in matrix.rows:
            if len(row) < width or (len(row) > width and name != "gencost"):
                message = f"This row of {name} has {len(row)} cells, not {width}."
                remedy = "Look for a missing cell, or for a sum: gaslmp works none out."
                raise CaseError(Problem(message, remedy, self._file, row[0].line))
        return [MatpowerRow(self._file, row, names.split()) for row in matrix.rows]

    def positions(self) -> list[dict[str, float]]:
        """From PowerModels' table `bus_geo`, for each bus."""
        matrix, count = self._matrices.get("bus_geo"), len(self._matrices["bus"].rows)
        is_whole = matrix and len(matrix.rows) == count and {*map(len, matrix.rows)} == {2}
        if matrix is None or not is_whole or matrix.declared != ["latitude", "longitude"]:
            return [{}] * count
        self._asked.add("bus_geo")
        rows = (MatpowerRow(self._file, row, ["lat", "lon"]) for row in matrix.rows)
        return [{name: row[name] for name in row.columns} for row in rows]

    def unread(self) -> list[str]:
        names = (name for name, matrix in self._matrices.items() if matrix.rows)
        return [name for name in names if name not in self._asked and not name.endswith(_LABELS)]


def _usual_width(matrix: Matrix) -> int:
    widths = [len(row) for row in matrix.rows]
    return max(sorted(set(widths)), key=widths.count, default=0)


def megawatts(**cells: float) -> dict[str, float]:
    """Under their headers, without those that are infinite."""
    return {f"{name} [MW]": value for name, value in cells.items() if math.isfinite(value)}


def service(is_on: bool) -> dict[str, bool]:
    return {} if is_on else {"in_service": False}
