"""A pandapipes net as plain rows, from its JSON file or from memory. pandapipes is not imported.

Its own JSON reader imports the modules and builds the objects that a file names. This one only
looks at the data.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gaslmp.formats import limits
from gaslmp.formats.builder import CaseBuilder
from gaslmp.formats.json_tables import parse_json
from gaslmp.formats.ledger import Entry
from gaslmp.support.errors import CaseError, Problem, quoted

_SAVE_AGAIN = "Save it again with pandapipes.to_json."
_MALFORMED = (AttributeError, IndexError, KeyError, TypeError, ValueError, ArithmeticError)
_THE_NET, _THE_FLUID = "the net", "the fluid"
_OF_THE_FLUID = {"density", "compressibility", "hhv"}
# Labels, heat, results, cells that another makes idle, and what a warning names as a whole.
NO_BEARING = {
    _THE_NET: """res_* _* version format_version sector converged OPF_converged std_types
        component_list user_pf_options""",
    _THE_FLUID: "viscosity heat_capacity molar_mass der_compressibility lhv",
    "*": "name type std_type geo",
    "pipe": "outer_diameter_mm u_w_per_m2k alpha_w_per_m2k text_k qext_w",
    "ext_grid": "t_k p_bar junction in_service",
    "valve": "inner_diameter_mm diameter_m loss_coefficient",
    "press_control": "controlled_junction controlled_p_bar",
    "flow_control": "inner_diameter_mm diameter_m controlled_mdot_kg_per_s",
    "mass_storage": "*_m_stored_kg",
    "pipe_geodata": "coords",
    "controller": "*",
}


@dataclass(frozen=True)
class NetRow:
    table: str
    index: str
    cells: Mapping[str, Any]
    entry: Entry

    def error(self, column: str, message: str, remedy: str) -> CaseError:
        text = f"In {self.table} {self.index}: {message}"
        return CaseError(Problem(text, remedy, self.entry.file, column=column))

    def text(self, column: str) -> str | None:
        self.entry.use(column)
        return cell if isinstance(cell := self.cells.get(column), str) else None

    def get(self, column: str, default: float = math.nan) -> float:
        self.entry.use(column)
        cell = self.cells.get(column)
        if cell is None or (isinstance(cell, float) and math.isnan(cell)):
            return default
        cell = cell.item() if isinstance(cell, np.generic) else cell
        if not isinstance(cell, int | float) or not abs(cell) <= 1e30:
            raise self.error(column, f"{quoted(cell)} is not a finite number.", "Correct it.")
        return float(cell)

    def __getitem__(self, column: str) -> float:
        if math.isnan(value := self.get(column)):
            raise self.error(column, f"There is no {column}.", "Give it a value.")
        return value

    def link(self, column: str) -> str:
        return f"{self[column]:.15g}"

    @property
    def in_service(self) -> bool:
        return bool(self.get("in_service", 1.0))


@dataclass(frozen=True)
class Net:
    file: str
    name: str
    tables: Mapping[str, list[NetRow]]
    is_gas: bool
    fluid: Callable[[str, float], float | None]
    """A property by name at a temperature or a pressure, or None if the fluid lacks it."""

    def __getitem__(self, table: str) -> list[NetRow]:
        return self.tables.get(table, [])


def from_memory(net: Mapping[str, Any], builder: CaseBuilder) -> Net:
    label = builder.file
    try:
        frames = {
            name: each for name, each in net.items() if hasattr(each, "columns") and _is_input(name)
        }
        tables = {
            name: _rows(builder, name, frame.to_dict("split")) for name, frame in frames.items()
        }
        properties, is_gas = net["fluid"].all_properties, bool(net["fluid"].is_gas)
    except _MALFORMED:
        remedy = "Give a net from pandapipes.create_empty_network(fluid=…)."
        raise CaseError(Problem("This is not a pandapipes net with a fluid.", remedy)) from None

    def fluid(name: str, at: float) -> float | None:
        return float(np.ravel(properties[name].get_at_value(at))[0]) if name in properties else None

    return Net(label, str(net.get("name") or ""), tables, is_gas, fluid)


def from_json(text: str, builder: CaseBuilder) -> Net:
    file = builder.file
    try:
        net = _content(parse_json(text, file), file)
        tables = {
            name: _rows(builder, name, _content(entry, file))
            for name, entry in net.items()
            if isinstance(entry, dict) and entry.get("_class") == "DataFrame" and _is_input(name)
        }
        builder.ledger.open(_THE_NET, net.keys() - tables.keys() - {"fluid", "name"}, file)
        fluid = _content(net["fluid"], file)
        builder.ledger.open(_THE_FLUID, fluid["all_properties"].keys() - _OF_THE_FLUID, file)
        evaluate = partial(_property, dict(fluid["all_properties"]), file)
        return Net(file, str(net.get("name") or ""), tables, fluid["is_gas"] is True, evaluate)
    except CaseError:
        raise
    except _MALFORMED:
        raise CaseError(Problem("It is not a whole pandapipes net.", _SAVE_AGAIN, file)) from None


def _is_input(table: str) -> bool:
    return not table.startswith(("res_", "_"))


def _rows(builder: CaseBuilder, table: str, split: Mapping[str, Any]) -> list[NetRow]:
    limits.enforce(len(split["data"]), limits.MAX_ROWS, "rows", builder.file)
    columns, rows = [str(column) for column in split["columns"]], []
    if len(set(columns)) < len(columns):
        raise ValueError(columns)
    for index, values in zip(split["index"], split["data"], strict=True):
        cells = dict(zip(columns, values, strict=True))
        filled = (name for name, cell in cells.items() if str(cell) not in ("None", "nan", "<NA>"))
        entry = builder.ledger.open(table, filled, builder.file)
        rows.append(NetRow(table, str(index), cells, entry))
    return rows


def _content(entry: Any, file: str) -> Any:
    """pandapipes wraps each object with its class, and often writes it as JSON within a string."""
    if not isinstance(entry, dict) or "_object" not in entry:
        return entry
    inner = entry["_object"]
    return parse_json(inner, file) if isinstance(inner, str) else inner


def _property(properties: Mapping[str, Any], file: str, name: str, at: float) -> float | None:
    if name not in properties:
        return None
    try:
        return _evaluate(_content(properties[name], file), at, file)
    except _MALFORMED:
        remedy = "Make it a constant, linear or interpolated property."
        raise CaseError(Problem(f"The fluid's {name} cannot be read.", remedy, file)) from None


def _evaluate(fields: Mapping[str, Any], at: float, file: str) -> float:
    if "value" in fields:
        return float(_content(fields["value"], file))
    if "slope" in fields:
        slope, offset = (float(_content(fields[key], file)) for key in ("slope", "offset"))
        return offset + slope * at
    x, y = ([float(_content(each, file)) for each in _content(fields[key], file)] for key in "xy")
    # Beyond its points, pandapipes carries on along the nearest two.
    right = min(max(int(np.searchsorted(x, at)), 1), len(x) - 1)
    slope = (y[right] - y[right - 1]) / (x[right] - x[right - 1])
    return y[right] + slope * (at - x[right])
