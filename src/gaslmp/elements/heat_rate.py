"""The gas that a generator burns: heat_rate = 1 / (efficiency · heating_value)."""

from __future__ import annotations

import numpy as np

from gaslmp.tables.column import number
from gaslmp.tables.rows import Rows
from gaslmp.tables.rules import prefer
from gaslmp.tables.settings import Settings

# fmt: off
HEAT_RATE = (
    number("heat_rate", "heat_rate", "Gas that the generator burns for each unit it makes",
           positive=True, replaces=("efficiency",)),
    number("efficiency", None, "Its power over that gas's energy, in place of heat_rate",
           positive=True, most=1.0, replaces=("heat_rate",), usual=(0.1, 0.9),
           words="thermal efficiency, electrical efficiency, plant efficiency"),
)
# fmt: on


def fill_from_efficiency(
    rows: Rows, settings: Settings, rate: str = "heat_rate", efficiency: str = "efficiency"
) -> None:
    """Work out the gas that is burnt for each unit of work, where a row states an efficiency."""
    if not (stated := rows.given(efficiency)).any():
        return
    prefer(rows, rate, efficiency)
    heating_value = settings.gas.heating_value
    message = "{id} has an efficiency, which needs the gas's heating value."
    remedy = "Add the setting heating_value, in MJ/kg, MJ/Nm3 or Btu/scf."
    rows.error(stated & np.isnan(heating_value), efficiency, message, remedy)
    derived = 1 / (rows[efficiency] * np.nan_to_num(heating_value, nan=1.0))
    rows[rate] = np.where(np.isnan(rows[rate]), derived, rows[rate])
