"""Columns that are no part of a market: the user's own, and those that readers keep."""

from __future__ import annotations

import numpy as np

from gaslmp.case.schema import TABLES
from gaslmp.tables.input import CaseInput, Objects
from gaslmp.tables.merging import expanded

FLOOR, CEILING = "#least {}", "#greatest {}"
"""They keep a limit from another cell of a matgas file, so that a time series cannot undo it."""
GAS_PER_JOULE = "#kg per J"
"""It carries a figure of a matgas file to the reader of GasPowerModels' links."""

_OF_READERS = {
    GAS_PER_JOULE,
    *(FLOOR.format(name) for name in ("p_min", "flow_min")),
    *(CEILING.format(name) for name in ("p_max", "flow_max")),
}


def own_columns(stated: CaseInput, table: str) -> dict[str, Objects]:
    """The user's columns that hold something, as text in the order of the rows."""
    names = [
        name
        for name in stated[table].columns
        if name not in TABLES[table] and name not in _OF_READERS
    ]
    columns = expanded(TABLES[table], stated[table]).columns if names else {}
    filled = {name: columns[name] for name in names if columns[name].filled.any()}
    return {name: np.where(cells.filled, cells.values, "") for name, cells in filled.items()}
