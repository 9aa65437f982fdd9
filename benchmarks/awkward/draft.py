"""A synthetic market while it is being drawn, and the tables that it becomes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from random import Random
from typing import Any

import pandas as pd

from gaslmp.case.schema import dimension

Row = dict[str, Any]

UNITS = {
    "pressure": "bar",
    "pressure_difference": "bar",
    "length": "m",
    "speed": "m/s",
    "temperature": "K",
    "duration": "h",
    "power": "W",
    "density": "kg/m3",
    "mass": "kg",
    "flow": "kg/s",
    "price": "$/kg",
    "slope": "$/kg per kg/s",
    "electricity_price": "$/MWh",
    "heating_value": "MJ/kg",
    "power_coefficient": "kJ/kg",
    "fuel_rate": "kg/MWh",
    "heat_rate": "GJ/MWh",
    "ramp": "kg/s per h",
    "electric_power": "MW",
    "power_slope": "$/MWh per MW",
    "power_ramp": "MW per h",
    "running_cost": "$/h",
    "angle": "deg",
}


@dataclass
class Draft:
    """Cells are in `UNITS`, under their columns' plain names."""

    seed: int
    flow: float = 1.0
    price: float = 1.0
    """The market's typical flow and price, of which the others are round multiples."""
    steps: int = 0
    """0 in a steady market."""
    settings: Row = field(default_factory=dict)
    rows: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))

    @property
    def node_ids(self) -> list[str]:
        return [node["id"] for node in self.rows["nodes"]]

    def add(self, table: str, **cells: Any) -> Row:
        rows = self.rows[table]
        rows.append({"id": f"{table.removesuffix('s')}{len(rows) + 1}", **cells})
        return rows[-1]

    def some(self, rng: Random, share: float, *tables: str) -> Iterator[Row]:
        """Each row of these tables, with that chance."""
        return (row for table in tables for row in self.rows[table] if rng.random() < share)

    def flows(self, rng: Random, *multiples: float) -> float:
        return rounded(self.flow * rng.choice(multiples))

    def prices(self, rng: Random, *multiples: float) -> float:
        return rounded(self.price * rng.choice(multiples))

    def tables(self) -> dict[str, Any]:
        frames = {
            table: pd.DataFrame([_with_units(table, row) for row in rows])
            for table, rows in self.rows.items()
            if rows
        }
        return {"settings": _with_units("settings", self.settings), **frames}


def rounded(value: float, digits: int = 10) -> float:
    """As a person would type it: 0.3, and not 3 × 0.1."""
    return float(f"{value:.{digits}g}")


def unit(table: str, column: str) -> str:
    measure = None if table == "series" or column == "id" else dimension(table, column)
    return UNITS[measure] if measure else ""


def _with_units(table: str, row: Row) -> Row:
    return {
        f"{column} [{own}]" if (own := unit(table, column)) else column: cell
        for column, cell in row.items()
    }
