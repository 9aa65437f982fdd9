"""Writes the manual's reference tables from the package's declarations: `make docs`.

Each stands under a comment such as `<!-- generated: case pipes -->`.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from gaslmp.case import schema
from gaslmp.planning.calibration import answer as calibration
from gaslmp.planning.capacity import answer as capacity
from gaslmp.planning.investment import answer as plan
from gaslmp.planning.sensitivity import answer as sensitivity
from gaslmp.result import comparison, layout
from gaslmp.result.settlement import LINES
from gaslmp.tables.column import Column, ResultColumn
from gaslmp.tables.plausibility import usual_range
from gaslmp.tables.units import DIMENSIONS, Basis, parse_unit

_MARKED = re.compile(r"^(<!-- generated: (\w+) (\w+) -->\n)(?:\|.*\n)*", re.MULTILINE)
# Defaults are SI. Each is shown in the first of these units that it reaches.
_UNITS = {
    "pressure": ((1e5, "bar"), (1e3, "kPa")),
    "length": ((1e3, "km"),),
    "duration": ((3600.0, "h"),),
    "electric_power": ((1e6, "MW"),),
}
_TABLES = {
    "result": layout.TABLES,
    "comparison": comparison.TABLES,
    "sensitivity": sensitivity.TABLES,
    "capacity": capacity.TABLES,
    "plan": plan.TABLES,
    "calibration": calibration.TABLES,
}
_GAS = Basis(0.75, 50e6)
_RANGE_UNITS = {
    **dict.fromkeys(("pressure", "pressure_difference"), "bar"),
    **dict.fromkeys(("power", "electric_power"), "MW"),
    **dict.fromkeys(("heating_value", "power_coefficient"), "MJ/kg"),
    **dict.fromkeys(("heat_rate", "fuel_rate"), "MWh/MWh"),
    **{"mass": "t", "angle": "deg", "power_ramp": "MW per s"},
}


def regenerated(page: str) -> str:
    return _MARKED.sub(lambda match: match[1] + _table(match[2], match[3]), page)


def _table(kind: str, name: str) -> str:
    if kind == "ranges":
        return _markdown(("Column", "From", "To", "Unit"), _ranges())
    if kind == "words":
        return _markdown(("Name", "Also"), _words())
    if kind == "case":
        first = "Setting" if name == "settings" else "Column"
        rows = map(_case_row, schema.TABLES[name].values())
        return _markdown((first, "Holds", "Default", "In a series", "Meaning"), rows)
    tables = _TABLES[kind]
    first, columns = ("Line", LINES) if name == "settlement" else ("Column", tables[name])
    return _markdown((first, "Holds", "Meaning"), map(_result_row, columns))


def _ranges() -> Iterator[list[str]]:
    """Columns with one range share a row. Rates of fuel are for a gas of 50 MJ/kg."""
    names: dict[tuple[str, ...], dict[str, None]] = {}
    columns = [(name, each) for name, table in schema.TABLES.items() for each in table.values()]
    for table, column in columns:
        ends, unit = usual_range(column, _GAS), _RANGE_UNITS.get(column.dimension or "", "")
        if ends != (0.0, math.inf):
            unit = unit or DIMENSIONS.get(column.dimension or "", "")
            shown = (
                parse_unit(unit, column.dimension).from_si(e, _GAS) if unit else e for e in ends
            )
            key = (*(f"{float(f'{end:.3g}'):,.12g}".replace("inf", "any") for end in shown), unit)
            ranges = {usual_range(each, _GAS) for _, each in columns if each.name == column.name}
            label = f"`{column.name}`" + f" of {table}" * (len(ranges) > 1)
            names.setdefault(key, {})[label] = None
    return ([", ".join(labels), *key] for key, labels in names.items())


def _words() -> Iterator[list[str]]:
    """A column that has the same words in several tables is listed once."""
    yield from (
        [f"The table `{k}`", each.words] for k, each in schema.DECLARED.items() if each.words
    )
    tables: dict[tuple[str, str], list[str]] = {}
    for table, columns in schema.TABLES.items():
        for column in (each for each in columns.values() if each.words):
            tables.setdefault((column.name, " ".join(column.words.split())), []).append(table)
    for (name, words), holders in tables.items():
        yield [f"`{name}`" + f" of {', '.join(holders)}" * (len(holders) < 3), words]


def _markdown(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    first, *rest = (
        "| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |\n"
        for row in (headers, *rows)
    )
    return first + "|---" * len(headers) + "|\n" + "".join(rest)


def _case_row(column: Column) -> list[str]:
    holds = column.holds.replace("_", " ")
    if column.choices:
        holds = ", ".join(f"`{choice}`" for choice in column.choices)
    elif column.target:
        holds = f"an id in `{column.target}`"
    meaning, _, default = column.help.partition("; by default ")
    varies = "yes" if column.varies else "no"
    return [f"`{column.name}`", holds, default or _default(column), varies, meaning]


def _default(column: Column) -> str:
    value = column.default
    if column.required:
        return "required"
    if isinstance(value, bool):
        return "`yes`" if value else "`no`"
    if isinstance(value, str):
        return f"`{value}`" if value else "empty"
    if not math.isfinite(value):
        return "empty" if math.isnan(value) else "no limit"
    if not value or column.dimension is None:
        return f"{value:g}"
    units = (each for each in _UNITS.get(column.dimension, ()) if value >= each[0])
    size, unit = next(units, (1.0, DIMENSIONS[column.dimension]))
    return f"{value / size:g} {unit}"


def _result_row(column: ResultColumn) -> list[str]:
    only = ". Intraday only" if column.intraday_only else ""
    return [f"`{column.name}`", column.holds.replace("_", " "), column.help + only]


if __name__ == "__main__":
    for path in Path(__file__).parent.rglob("*.md"):
        path.write_text(regenerated(path.read_text(encoding="utf-8")), encoding="utf-8")
