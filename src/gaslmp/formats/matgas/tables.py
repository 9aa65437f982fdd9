"""A matgas file's matrices as rows of named cells, with their extension tables joined on."""

from __future__ import annotations

from dataclasses import dataclass

from gaslmp.formats.builder import CaseBuilder, number
from gaslmp.formats.ledger import Entry
from gaslmp.formats.matlab import THE_FILE, Matrix, Script, Token
from gaslmp.support.errors import CaseError, Problem

PREFIX = "mgc."

_ENDS = "id fr_junction to_junction"
_LABELS = "name company_name daily_scheduled_flow design_capacity operating_capacity is_firm edi_id"
_WITHDRAWAL = "id junction_id withdrawal_min withdrawal_max withdrawal_nominal is_dispatchable"
# A price that is not a number is asked for later. A limit that is none would go unnoticed.
_MAY_BE_NAN = ("lat", "lon", "_price", "operating_cost")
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
    "ne_pipe": f"{_ENDS} diameter length friction_factor p_min p_max status construction_cost",
    "ne_compressor": f"""{_ENDS} c_ratio_min c_ratio_max power_max flow_min flow_max inlet_p_min
        inlet_p_max outlet_p_min outlet_p_max status construction_cost operating_cost
        directionality""",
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
# Labels, design figures that GasModels does not use either, and cells that another makes idle:
# the range of an order that is not dispatchable, or the nominal pressure of a plain junction.
NO_BEARING = {
    THE_FILE: "version year pipeline_id sources economic_weighting base_*",
    "*": f"{_LABELS} *_name design_* meter_capacity",
    "junction": "p_nominal",
    "pipe": "num_spatial_discretization_points",
    "compressor": """total_installed_power num_compressor_units compressor_type peak_year
        max_compressed_volume num_units_for_peak_service""",
    "regulator": "discharge_coefficient directionality",
    "valve": "flow_coefficient",
    "receipt": "injection_min injection_max injection_nominal offer_price",
    "delivery": "withdrawal_min withdrawal_max withdrawal_nominal bid_price",
    "transfer": "withdrawal_min withdrawal_max withdrawal_nominal bid_price offer_price",
    "storage": "storage_type daily_withdrawal_max seasonal_withdrawal_max",
}


@dataclass(frozen=True)
class MatgasRow:
    cells: dict[str, Token]
    entry: Entry

    @property
    def file(self) -> str:
        return self.entry.file

    @property
    def line(self) -> int:
        return self.entry.line

    def error(self, column: str, message: str, remedy: str) -> CaseError:
        line = self.cells[column].line if column in self.cells else self.line
        return CaseError(Problem(message, remedy, self.file, line or None, column))

    def text(self, column: str) -> str:
        self.entry.use(column)
        return self.cells[column].unquoted.strip() if column in self.cells else ""

    def get(self, column: str) -> float | None:
        text = self.text(column)
        if not text or (text.lower() == "nan" and column.endswith(_MAY_BE_NAN)):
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


def parameters(script: Script, builder: CaseBuilder) -> MatgasRow:
    """The file's scalars, as one row. Its entry also holds the names of the tables."""
    return MatgasRow(script.scalars, script.variables(builder.ledger, builder.file))


def tables(script: Script, variables: Entry, builder: CaseBuilder) -> dict[str, list[MatgasRow]]:
    found: dict[str, list[MatgasRow]] = {kind: [] for kind in COLUMNS}
    for kind in (kind for kind in COLUMNS if kind not in script.scalars):
        variables.use(kind)
        with builder.checking():
            if matrix := script.matrices.get(kind):
                columns = _columns(kind, matrix, builder.file)
                for cells in _rows(PREFIX + kind, matrix, columns, builder.file):
                    entry = builder.ledger.open(kind, cells, builder.file, cells[columns[0]].line)
                    found[kind].append(MatgasRow(cells, entry))
    builder.raise_problems()
    for name, matrix in script.matrices.items():
        kind = next((kind for kind in COLUMNS if name.startswith(f"{kind}_")), "")
        if kind and matrix.rows:
            variables.use(name)
            _extend(found[kind], PREFIX + name, matrix, builder.file)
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


def _rows(name: str, matrix: Matrix, columns: list[str], file: str) -> list[dict[str, Token]]:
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
    return [dict(zip(columns, row, strict=False)) for row in matrix.rows]


def _extend(rows: list[MatgasRow], name: str, matrix: Matrix, file: str) -> None:
    def error(message: str, remedy: str) -> CaseError:
        return CaseError(Problem(message, remedy, file, matrix.line))

    if not matrix.declared:
        raise error(f"{name} does not name its columns.", "Put a %column_names% line above it.")
    if len(matrix.rows) != len(rows):
        message = f"{name} has {len(matrix.rows)} rows, and the table it extends has {len(rows)}."
        raise error(message, "Give one row for each, in the same order.")
    for row, more in zip(rows, _rows(name, matrix, matrix.declared, file), strict=True):
        if shared := row.cells.keys() & more.keys():
            raise error(f"{name} repeats the column {min(shared)}.", "Keep it in one table.")
        row.cells.update(more)
        row.entry.unread.update(more)
