"""The components of a price and the lines of the settlement, gathered from the elements."""

from __future__ import annotations

from dataclasses import field, make_dataclass
from typing import TYPE_CHECKING

from gaslmp.elements import ELEMENTS
from gaslmp.model.bounds import FLOW_CONGESTION, PRESSURE_CONGESTION
from gaslmp.tables.column import FLAG, ResultColumn, by_name, described


def _declared(kind: str, *more: ResultColumn) -> list[ResultColumn]:
    return [*(each for element in ELEMENTS.values() for each in getattr(element, kind)), *more]


def oldest_first(*columns: ResultColumn) -> list[ResultColumn]:
    """New ones go last, so that a spreadsheet finds each older one where it always was."""
    return sorted(by_name(*columns).values(), key=lambda column: column.since)


COMPONENT_COLUMNS = oldest_first(*_declared("components", PRESSURE_CONGESTION, FLOW_CONGESTION))
COMPONENTS = tuple(column.name for column in COMPONENT_COLUMNS)
"""Apart from `energy`."""
BUS_COMPONENTS = ("congestion", "security")

COSTS = tuple(by_name(*_declared("costs")))
ACCOUNTS = ("paid_by_offtakers", "paid_to_suppliers", *COSTS, "balance")
"""The first line, less those that follow it, is the last."""
LINES = oldest_first(
    ResultColumn("paid_by_offtakers", "money", "By bids, and by storages as they fill"),
    ResultColumn("paid_to_suppliers", "money", "To offers, and to storages as they empty"),
    *_declared("costs"),
    ResultColumn("balance", "money", "What is paid in, less what is paid out and the costs"),
    ResultColumn("revenue_adequate", FLAG, "Whether the balance is at least zero"),
    *_declared("memos"),
)
FLAGS = tuple(line for line in LINES if line.holds == FLAG)
"""Those about rights are None if there are no rights."""

if TYPE_CHECKING:

    class Settlement:
        revenue_adequate: bool
        rights_funded: bool | None
        rights_feasible: bool | None

        def __init__(self, **lines: float | None) -> None: ...

        def __getattr__(self, line: str) -> float: ...

else:
    Settlement = make_dataclass(
        "Settlement",
        [
            (line.name, bool, field(default=None))
            if line.holds == FLAG
            else (line.name, float, field(default=0.0))
            for line in LINES
        ],
        frozen=True,
    )
    Settlement.__module__ = __name__
    Settlement.__doc__ = "The administrator's accounts, per day or over the horizon.\n\n"
    Settlement.__doc__ += f"Each line is in the result's `units`.\n\n{described(LINES)}"
