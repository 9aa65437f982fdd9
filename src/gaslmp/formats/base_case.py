"""The cells of the case under an overlay, for readers whose files depend on them."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from gaslmp.case import Case
from gaslmp.case.reading.cells import split_header
from gaslmp.elements import ELEMENTS
from gaslmp.tables.units import Basis, parse_unit


def input_cells(case: Case | None) -> dict[str, dict[str, dict[str, tuple[Any, str]]]]:
    """What the case under an overlay states: (value, unit) by table, id and column."""
    tables: dict[str, dict[str, dict[str, tuple[Any, str]]]] = defaultdict(dict)
    for sheet in case.to_sheets() if case else ():
        names = {header: split_header(header) for header in sheet.headers}
        for record in sheet.records():
            if sheet.table == "settings":
                setting = {record["setting"]: (record.get("value"), record.get("unit") or "")}
                tables["settings"].setdefault("", {}).update(setting)
            elif sheet.table in ELEMENTS:
                cells = {names[head][0]: (cell, names[head][1]) for head, cell in record.items()}
                tables[sheet.table][record["id"]] = cells
    return tables


def in_si(cell: tuple[Any, str], dimension: str) -> float:
    """A cell of `input_cells` whose unit does not depend on the gas."""
    return parse_unit(cell[1], dimension).to_si(float(cell[0]), Basis())
