"""A matgas file's matrices as rows of named cells, with their extension tables joined on."""

from __future__ import annotations

from dataclasses import dataclass, field

from gaslmp.formats.builder import CaseBuilder, number
from gaslmp.formats.matlab import Matrix, Script, Token
from gaslmp.support.errors import CaseError, Problem, suggest

PREFIX = "mgc."

_ENDS = "id fr_junction to_junction"
_LABELS = "name company_name daily_scheduled_flow design_capacity operating_capacity is_firm edi_id"
_WITHDRAWAL = "id junction_id withdrawal_min withdrawal_max withdrawal_nominal is_dispatchable"
_LABELS_AND_BASES = """version year pipeline_name pipeline_id economic_weighting base_pressure
    base_length base_flow base_flux base_time base_density base_velocity base_volume base_mass"""
# The order of each table's columns, where no `%column_names%` line gives another.
COLUMNS = {
    "junction": "id p_min p_max p_nominal junction_type status pipeline_name edi_id lat lon",
    "pipe": f"""{_ENDS} diameter length friction_factor p_min p_max status is_bidirectional
        pipeline_name num_spatial_discretization_points""",
    "compressor": f"""{_ENDS} c_ratio_min c_ratio_max power_max flow_min flow_max inlet_p_min
        inlet_p_max outlet_p_min outlet_p_max status operating_cost directionality
        compressor_station_name pipeline_name total_installed_power num_compressor_units
        compressor_type design_suction_pressure design_discharge_pressure max_compressed_volume
        design_fuel_required design_electric_power_required num_units_for_peak_service peak_year""",
    "short_pipe": f"{_ENDS} status is_bidirectional pipeline_name",
    "resistor": f"{_ENDS} drag diameter status is_bidirectional pipeline_name",
    "loss_resistor": f"{_ENDS} p_loss status is_bidirectional pipeline_name",
    "regulator": f"""{_ENDS} reduction_factor_min reduction_factor_max flow_min flow_max status
        directionality discharge_coefficient design_flow_rate design_inlet_pressure
        design_outlet_pressure pipeline_name""",
    "valve": f"{_ENDS} status flow_coefficient pipeline_name",
    "receipt": f"""id junction_id injection_min injection_max injection_nominal is_dispatchable
        status offer_price {_LABELS}""",
    "delivery": f"{_WITHDRAWAL} status bid_price {_LABELS}",
    "transfer": f"""{_WITHDRAWAL} status bid_price offer_price exchange_point_name pipeline_name
        other_pipeline_name design_pressure meter_capacity daily_scheduled_flow""",
    "storage": """id junction_id well_diameter well_depth well_friction_factor reservoir_p_max
        base_gas_capacity total_field_capacity initial_field_capacity_percent reduction_factor_max
        c_ratio_max status flow_injection_rate_min flow_injection_rate_max flow_withdrawal_rate_min
        flow_withdrawal_rate_max name owner_name storage_type daily_withdrawal_max
        seasonal_withdrawal_max edi_id""",
}


@dataclass(frozen=True)
class MatgasRow:
    file: str
    line: int
    cells: dict[str, Token]
    asked: set[str] = field(default_factory=set)
    """The columns that have been looked up."""

    def error(self, column: str, message: str, remedy: str) -> CaseError:
        line = self.cells[column].line if column in self.cells else self.line
        return CaseError(Problem(message, remedy, self.file, line or None, column))

    def text(self, column: str) -> str:
        self.asked.add(column)
        return self.cells[column].unquoted.strip() if column in self.cells else ""

    def get(self, column: str) -> float | None:
        if (text := self.text(column)).lower() in ("", "nan"):
            return None
        text = {"true": "1", "false": "0"}.get(text.lower(), text)
        return number(text, self.file, self.cells[column].line, column, finite=False)

    def __getitem__(self, column: str) -> float:
        if (value := self.get(column)) is None:
            raise self.error(column, f"There is no {column}.", "Add it.")
        return value

    def name(self, column: str = "id") -> str:
        if not (value := self[column]).is_integer():
            raise self.error(column, f"{value:g} is not an id.", "Ids are whole numbers.")
        text = self.text(column)
        return str(int(text) if text.isdecimal() and len(text) < 40 else int(value))

    def code(self, column: str, choices: tuple[int, ...], default: int) -> int:
        value = self.get(column)
        if value is not None and value not in choices:
            remedy = f"Use one of: {', '.join(map(str, choices))}."
            raise self.error(column, f"{value:g} is not a value of {column}.", remedy)
        return default if value is None else int(value)

    def flag(self, column: str, default: bool) -> bool:
        return bool(self.code(column, (0, 1), default))


def parameters(script: Script, file: str) -> MatgasRow:
    """The file's scalars, as one row."""
    cells = {name.removeprefix(PREFIX): token for name, token in script.scalars.items()}
    return MatgasRow(file, 0, cells)


def tables(script: Script, builder: CaseBuilder) -> dict[str, list[MatgasRow]]:
    found: dict[str, list[MatgasRow]] = {kind: [] for kind in COLUMNS}
    others = {}
    for name, matrix in script.matrices.items():
        kind = name.removeprefix(PREFIX)
        if kind in COLUMNS:
            with builder.checking():
                found[kind] = _rows(
                    name, matrix, _columns(kind, matrix, builder.file), builder.file
                )
        elif matrix.rows and kind != "sources":
            others[kind] = matrix
    builder.raise_problems()
    for name in list(others):
        if kind := next((kind for kind in COLUMNS if name.startswith(f"{kind}_")), ""):
            _extend(found[kind], PREFIX + name, others.pop(name), builder.file)
    builder.left_out("tables that a market does not use", [PREFIX + name for name in others])
    return found


def _columns(kind: str, matrix: Matrix, file: str) -> list[str]:
    """GasModels' manual lets a plain comment name the columns, but its parser ignores one."""
    if matrix.declared:
        return matrix.declared
    standard = COLUMNS[kind].split()
    width = max(map(len, matrix.rows), default=0)
    remark = matrix.remark if matrix.remark[:1] == ["id"] else []
    for said, usual in zip(remark[:width], standard, strict=False):
        if said != usual and said in standard:
            message = f"The comment above the table has {said} where matgas has {usual}."
            remedy = "Start the comment with %column_names% if it is right, or else remove it."
            raise CaseError(Problem(message, remedy, file, matrix.line, said))
    return standard


def _rows(name: str, matrix: Matrix, columns: list[str], file: str) -> list[MatgasRow]:
    if twice := [column for column in set(columns) if columns.count(column) > 1]:
        message = f"{name} has two columns of this name."
        raise CaseError(Problem(message, "Rename one.", file, matrix.line, min(twice)))
    widths = [len(row) for row in matrix.rows]
    usual = min(len(columns), max(sorted(set(widths)), key=widths.count, default=0))
    remedy = "Look for a missing cell, or for a name with a space and no quotation marks."
    # A missing or an extra cell would shift the rest of its row into other columns.
    if ragged := [row for row in matrix.rows if len(row) != usual]:
        raise CaseError(
            Problem(
                f"This row of {name} has {len(row)} cells, not {usual}.", remedy, file, row[0].line
            )
            for row in ragged
        )
    return [
        MatgasRow(file, row[0].line, dict(zip(columns, row, strict=False))) for row in matrix.rows
    ]


def _extend(rows: list[MatgasRow], name: str, matrix: Matrix, file: str) -> None:
    def error(message: str, remedy: str) -> CaseError:
        return CaseError(Problem(message, remedy, file, matrix.line))

    if not matrix.declared:
        raise error(f"{name} does not name its columns.", "Put a %column_names% line above it.")
    if len(matrix.rows) != len(rows):
        message = f"{name} has {len(matrix.rows)} rows, and the table it extends has {len(rows)}."
        raise error(message, "Give one row for each, in the same order.")
    for row, more in zip(rows, _rows(name, matrix, matrix.declared, file), strict=True):
        if shared := row.cells.keys() & more.cells.keys():
            raise error(f"{name} repeats the column {min(shared)}.", "Keep it in one table.")
        row.cells.update(more.cells)


def warn_of_unused(
    builder: CaseBuilder, parameters: MatgasRow, found: dict[str, list[MatgasRow]]
) -> None:
    """Name what is not part of matgas and has not been asked for: it may be a misspelling."""
    _warn_of_unasked(builder, "the variable {}", [parameters], _LABELS_AND_BASES.split())
    for kind, rows in found.items():
        _warn_of_unasked(builder, f"the column {{}} of {PREFIX}{kind}", rows, COLUMNS[kind].split())


def _warn_of_unasked(
    builder: CaseBuilder, what: str, rows: list[MatgasRow], standard: list[str]
) -> None:
    known = sorted({*standard, *(column for row in rows for column in row.asked)})
    for name in rows[0].cells if rows else ():
        if name not in known:
            builder.warn(
                f"Left out: {what.format(name)}.", suggest(name, known, "It has no effect.")
            )
