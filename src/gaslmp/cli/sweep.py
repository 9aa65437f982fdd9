"""The argument of --sweep: TABLE.ID.COLUMN=VALUES."""

from __future__ import annotations

from decimal import Decimal

from gaslmp.support.errors import CaseError, Problem, quoted

_MOST_VALUES = 1_000_000


def parse_sweep(text: str) -> tuple[str, str, str, list[str]]:
    """An id may hold dots, since a table and a column cannot. A setting has no id."""
    cell, _, values = text.rpartition("=")
    table, _, rest = cell.partition(".")
    id, _, column = rest.rpartition(".")
    if not column or not (id or table.strip().casefold() == "settings"):
        remedy = "Write it as orders.s1.price=2,3,5 or, in steps, as orders.s1.price=2:5:0.5"
        raise CaseError(Problem(f"{quoted(text)} is not TABLE.ID.COLUMN=VALUES.", remedy, "sweep"))
    return table, id, column, _range(values) if values.count(":") > 1 else values.split(",")


def _range(text: str) -> list[str]:
    """In decimals, so that 0.1:0.3:0.1 ends at 0.3 and names it so."""
    form = "{:+f}%" if "%" in text else "{:f}"
    try:
        first, last, step = map(Decimal, text.replace("%", "").split(":"))
        steps = (last - first) / step
        if 0 <= steps < _MOST_VALUES and step.is_finite():
            return [form.format((first + step * n).normalize()) for n in range(int(steps) + 1)]
    except (ArithmeticError, ValueError):
        pass
    remedy = f"Write FIRST:LAST:STEP, such as 2:5:0.5, for at most {_MOST_VALUES:,} values."
    raise CaseError(Problem(f"{quoted(text)} is not a range of values.", remedy, "sweep"))
