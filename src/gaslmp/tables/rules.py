"""Rules about the cells of one row, from which each element makes up its own."""

from __future__ import annotations

import numpy as np

from gaslmp.support.errors import Problem
from gaslmp.tables.resolved import PRESSURE_CEILING, Flags
from gaslmp.tables.rows import Rows


def require(rows: Rows, name: str) -> None:
    remedy = "Fill the cell." if name in rows.stated.columns else f"Add the column {name}."
    _lacking(rows, rows.absent(name), name, remedy)


def _lacking(rows: Rows, where: Flags, name: str, remedy: str) -> None:
    if len(rows) > 1 and where.all():
        file = rows.keys.origins[0].file
        problem = Problem(f"No row of {rows.name} has a {name}.", remedy, file, None, name)
        rows.findings.errors.append(problem)
    else:
        rows.error(where, name, f"{{id}} has no {name}.", remedy)


def in_order(rows: Rows, low: str, high: str) -> None:
    above = rows[low] > rows[high]
    if not above.any():
        return
    # Equal limits that are stated in different units differ by rounding.
    level = above & np.isclose(rows[low], rows[high], rtol=1e-12, atol=0.0)
    message = f"{{id}} has its {low} ({{{low}}}) above its {high} ({{{high}}})."
    remedy = "Correct one of them."
    if rows.declared[low].dimension == "pressure":
        remedy += " Mind that bar and psia are absolute, and barg and psig are gauge."
    if high == "p_max" and (above & (rows[high] == PRESSURE_CEILING)).any():
        remedy += f" A p_max that is empty, or too high to bind, is {PRESSURE_CEILING / 1e5:g} bar."
    rows.error(above & ~level, "p_fixed" if high == "p_fixed" else low, message, remedy)
    rows[low] = np.where(level, rows[high], rows[low])


def require_either(rows: Rows, first: str, second: str, need: str) -> None:
    _lacking(rows, rows.absent(first) & rows.absent(second), first, need)


def prefer(rows: Rows, used: str, unused: str) -> None:
    message = f"{{id}} has both {used} and {unused}, and only {used} is used."
    rows.warn(rows.given(used) & rows.given(unused), unused, message, "Empty one of them.")


def exclude(rows: Rows, first: str, second: str) -> None:
    both = ~np.isnan(rows[first]) & ~np.isnan(rows[second])
    rows.error(both, second, f"{{id}} has both {first} and {second}.", "Empty one of them.")
