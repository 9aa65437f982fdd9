"""What the checks read from a result, and what they say about it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

import gaslmp
from gaslmp import Case
from gaslmp.clearing.problem.options import Effort
from gaslmp.elements import ELEMENTS

Columns = Mapping[str, NDArray[Any]]


class Remark(NamedTuple):
    kind: str
    detail: str = ""
    is_fault: bool = True
    """If not, it is only counted."""


def note(kind: str, detail: str = "") -> Remark:
    return Remark(kind, detail, is_fault=False)


@dataclass(frozen=True)
class Cleared:
    """A result in SI, as plain figures in which a test can plant an error."""

    case: Case
    status: str
    welfare: float | None
    bound: float | None
    tables: Mapping[str, Columns]
    """Shaped as the resolved case is, by step and row. Empty without a solution."""
    causes: int = 0
    """How many limits the diagnosis names."""

    def place(self, step: int, node: int, table: str = "nodes") -> str:
        case = self.case.resolve()
        return f"{case[table].ids[node]}" + (f" in step {step}" if case.horizon.intraday else "")


class Clear(Protocol):
    def __call__(self, case: Case, effort: Effort, seconds: float | None = None) -> Cleared: ...


def clear(case: Case, effort: Effort = "normal", seconds: float | None = None) -> Cleared:
    result = gaslmp.clear(case, effort=effort, time_limit=seconds, units="si")
    resolved, tables = case.resolve(), {}
    for name in ELEMENTS if result.welfare is not None else ():
        if len(rows := resolved[name]):
            frame, resolved_order = getattr(result, name), np.argsort(rows.input_order)
            tables[name] = {
                column: cells.to_numpy().reshape(-1, len(rows))[:, resolved_order]
                for column, cells in frame.items()
            }
    return Cleared(case, result.status, result.welfare, result.bound, tables, len(result.diagnosis))


def currency(case: Case) -> str:
    return case.units["price"].split("/")[0]
