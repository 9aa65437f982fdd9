"""A MATPOWER file's matrices, as rows of named numbers."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf

from gaslmp.formats.builder import CaseBuilder, number
from gaslmp.formats.ledger import Entry
from gaslmp.formats.matlab import THE_FILE, Matrix, Script, Token
from gaslmp.support.errors import CaseError, Problem

_COST = "model startup shutdown n", 4
# The columns of each table in MATPOWER's manual, and how many of them every file has.
_COLUMNS = {
    "bus": ("bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin lam_P lam_Q mu_max mu_min", 5),
    "gen": (
        """bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin Pc1 Pc2 Qc1min Qc1max Qc2min Qc2max
        ramp_agc ramp_10 ramp_30 ramp_q apf mu_Pmax mu_Pmin mu_Qmax mu_Qmin""",
        10,
    ),
    "branch": (
        """fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax Pf Qf Pt Qt mu_Sf
        mu_St mu_angmin mu_angmax""",
        11,
    ),
    "dcline": (
        """fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1 mu_Pmin
        mu_Pmax mu_QminF mu_QmaxF mu_QminT mu_QmaxT""",
        17,
    ),
    "gencost": _COST,
    "dclinecost": _COST,
}
# What a DC market of one period has no use for: reactive power, voltages, resistance, emergency
# ratings, starts and ramps, labels, and the figures of an earlier solution.
NO_BEARING = {
    THE_FILE: "version areas gentype genfuel *_name *_names success f et iterations",
    "bus": "Qd Bs area V* baseKV zone lam_* mu_*",
    "gen": "Pg Q* Vg mBase Pc? ramp_* apf mu_*",
    "branch": "r b rateB rateC Pf Pt Qf Qt mu_*",
    "dcline": "Pf Pt Q* V* mu_*",
    **dict.fromkeys(("gencost", "dclinecost"), "startup shutdown"),
}


@dataclass(frozen=True)
class MatpowerRow:
    cells: dict[str, Token]
    entry: Entry

    @property
    def line(self) -> int:
        return self.entry.line

    def error(self, column: str, message: str, remedy: str) -> CaseError:
        return CaseError(Problem(message, remedy, self.entry.file, self.line, column))

    def __getitem__(self, column: str) -> float:
        return self._number(column, finite=True)

    def limit(self, column: str) -> float:
        """It may be infinite. Zero if the file's tables are too narrow to have it."""
        return self._number(column, finite=False) if column in self.cells else 0.0

    def _number(self, column: str, finite: bool) -> float:
        self.entry.use(column)
        return number(self.cells[column].text, self.entry.file, self.line, column, finite=finite)

    def terms(self) -> list[float]:
        """The figures of a cost, which follow its `n`."""
        return [self[column] for column in list(self.cells)[_COST[1] :]]

    def bus(self, column: str) -> str:
        if not (value := self[column]).is_integer():
            raise self.error(column, f"{value:g} is not a bus's number.", "Give a whole number.")
        return str(int(value))


class MatpowerFile:
    def __init__(self, script: Script, builder: CaseBuilder) -> None:
        self._builder, self._matrices, file = builder, script.matrices, builder.file
        self._variables = script.variables(builder.ledger, file)
        for name in _COLUMNS.keys() & script.scalars.keys():
            message = f"{name} is not a table of numbers, and gaslmp runs no MATLAB code."
            remedy = "Save the case with MATPOWER's savecase."
            raise CaseError(Problem(message, remedy, file, script.scalars[name].line))
        if "baseMVA" not in script.scalars or not self._matrix("bus"):
            remedy = "A MATPOWER case has mpc.baseMVA = 100; and mpc.bus = [ … ];"
            raise CaseError(Problem("It has no baseMVA, or no buses.", remedy, file))
        base = script.scalars["baseMVA"]
        self._variables.use("baseMVA")
        self.base_power = number(base.text, file, base.line, "baseMVA")

    def _matrix(self, name: str) -> list[list[Token]]:
        self._variables.use(name)
        return self._matrices[name].rows if name in self._matrices else []

    def rows(self, name: str) -> list[MatpowerRow]:
        if not (rows := self._matrix(name)):
            return []
        (names, least), is_cost = _COLUMNS[name], name.endswith("cost")
        # Rows of costs differ in length in files that are written for PowerModels.
        width = least if is_cost else max(least, _usual_width(self._matrices[name]))
        for row in rows:
            if len(row) < width or (len(row) > width and not is_cost):
                message = f"This row of {name} has {len(row)} cells, not {width}."
                remedy = "Look for a missing cell, or for a sum: gaslmp works none out."
                raise CaseError(Problem(message, remedy, self._builder.file, row[0].line))
        columns = names.split()
        columns += [f"cell {place + 1}" for place in range(len(columns), max(map(len, rows)))]
        return [self._row(name, dict(zip(columns, row, strict=False))) for row in rows]

    def _row(self, kind: str, cells: dict[str, Token]) -> MatpowerRow:
        line = next(iter(cells.values())).line
        return MatpowerRow(cells, self._builder.ledger.open(kind, cells, self._builder.file, line))

    def positions(self) -> list[dict[str, float]]:
        """From PowerModels' table `bus_geo`, for each bus."""
        matrix, buses = self._matrices.get("bus_geo"), len(self._matrices["bus"].rows)
        is_whole = matrix and len(matrix.rows) == buses and {*map(len, matrix.rows)} == {2}
        if matrix is None or not is_whole or matrix.declared != ["latitude", "longitude"]:
            return [{}] * buses
        rows = (self._row("bus_geo", {"lat": y, "lon": x}) for y, x in self._matrix("bus_geo"))
        return [{name: row[name] for name in row.cells} for row in rows]


def _usual_width(matrix: Matrix) -> int:
    widths = [len(row) for row in matrix.rows]
    return max(sorted(set(widths)), key=widths.count, default=0)


def megawatts(**cells: float) -> dict[str, float]:
    """Under their headers. An upper limit that is infinite is left empty."""
    stated = (pair for pair in cells.items() if not (pair[0].endswith("max") and pair[1] == inf))
    return {f"{name} [MW]": value for name, value in stated}


def service(is_on: bool) -> dict[str, bool]:
    return {} if is_on else {"in_service": False}
