"""What a saved result holds but `restore` works out afresh: the two must agree."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.elements import ELEMENTS
from gaslmp.result import layout
from gaslmp.result.audit_report import Check
from gaslmp.result.document import Document, pressure_needs
from gaslmp.result.result_tables import ResultTables
from gaslmp.support.json_text import ByColumn, cells, in_lists

_TOLERANCE = 1e-9
"""As a share of a column's largest figure, which is saved to twelve digits."""
_DERIVED = (
    "participants",
    "hubs",
    "mixtures",
    "substeps",
    "other_dispatches",
    "contingencies",
    "redispatch",
)
_FROM_THE_CASE = ("participant", "side", "node", "bus")
_OF_TRADERS = ("orders", "generators", "loads", "rights")


def check_derived(document: Document, results: ResultTables) -> Check:
    """`results` is the document, restored."""
    return agreement("derived figures", _pairs(document, results))


def agreement(name: str, pairs: Iterable[tuple[str, Any, Any, float]]) -> Check:
    """Given each place, what is saved there, what is due, and the size of what that comes from."""
    with np.errstate(all="ignore"):
        errors = {pair[0]: _error(*pair[1:]) for pair in pairs}
    where = max(errors, key=errors.__getitem__)
    return Check(name, errors[where], _TOLERANCE, where if errors[where] else "")


def _pairs(document: Document, results: ResultTables) -> Iterator[tuple[str, Any, Any, float]]:
    version = results.resolved.format_version
    for name, value in asdict(results.gas).items():
        yield f"gas, {name}", saved_column([document.get("gas")], name), np.array([value]), 0.0
    for name in ("gap_value", "step_error") if version >= 4 else ():
        yield (
            name,
            saved_column([document], name),
            np.array([results.total(name)], dtype=float),
            0.0,
        )
    if version >= 4 and results.outcome.trace is None:
        saved = document.get("multipliers")
        needs = saved.get("pressure_needs") if isinstance(saved, dict) else None
        needs = in_lists(needs)
        size = float(np.abs(results.outcome.attribution.amounts.get("amount", ())).max(initial=0))
        yield "causes without a component", needs, pressure_needs(results), size
    for name in (each for each in layout.saved_tables(version) if each in _DERIVED + _OF_TRADERS):
        table, holds = results.table(name), layout.columns(name, results.intraday, version)
        for column in (each for each in holds if name in _DERIVED or each in _FROM_THE_CASE):
            alike = [table[each] for each in holds if holds[each] == holds[column]]
            size = 0.0 if table[column].dtype == object else _largest(np.array(alike))
            yield f"{name}, {column}", saved_column(document.get(name), column), table[column], size
    for name in ELEMENTS if version >= 4 else ():
        for column in results.own_columns(name):
            yield (
                f"{name}, {column}",
                saved_column(document.get(name), column),
                results.table(name)[column],
                0.0,
            )


def _largest(figures: NDArray[Any]) -> float:
    return float(np.abs(figures[np.isfinite(figures)]).max(initial=0.0))


def saved_column(rows: Any, name: str) -> list[Any] | None:
    if isinstance(rows, ByColumn):
        return cells(rows.columns[name]) if name in rows.columns else None
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        return None
    return [row.get(name) for row in rows]


def _error(saved: Any, due: NDArray[Any], size: float) -> float:
    if not isinstance(saved, list) or len(saved) != len(due):
        return 1.0
    if due.dtype == object:
        return float(saved != [text or None for text in due.tolist()])
    if due.dtype == bool:
        return float(saved != due.tolist())
    if not set(map(type, saved)) <= {int, float, type(None)}:
        return 1.0
    try:
        figures = np.array(saved, dtype=float)
    except OverflowError:
        return 1.0
    known = np.isfinite(due)
    if (np.isfinite(figures) != known).any():
        return 1.0
    difference = float(np.abs(figures - due)[known].max(initial=0.0))
    return difference and difference / max(size, float(np.abs(due[known]).max()), difference)
