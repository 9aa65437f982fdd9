"""Sheets to a case's input. A cell that cannot be parsed is left out, and recorded as a fault."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cache, partial
from itertools import zip_longest

from gaslmp.case.changing import changed
from gaslmp.case.reading import cells
from gaslmp.case.reading.changes import parse_variants
from gaslmp.case.reading.declared_tables import in_long_form, parse_table
from gaslmp.case.reading.extra_rows import tidied
from gaslmp.case.reading.headers import SheetReader, header_name
from gaslmp.case.reading.long_tables import parse_settings
from gaslmp.case.reading.numbers import DecimalMark, decimal_marks
from gaslmp.case.reading.series import parse_series
from gaslmp.case.reading.sheet import Sheet
from gaslmp.case.reading.time_headers import with_one_time_column
from gaslmp.case.reading.vocabulary import in_own_words, table_named
from gaslmp.case.schema import DECLARED, LONG_HEADERS, TABLE_NAMES, TABLES, VARIANTS
from gaslmp.support.errors import Problem, quoted, suggest
from gaslmp.tables.change import Change
from gaslmp.tables.input import CaseInput


def parse(
    sheets: Iterable[Sheet],
    warnings: Iterable[str] = (),
    faults: Iterable[Problem] = (),
    mends_drift: bool = True,
) -> CaseInput:
    found = list(faults)
    named = _by_table(sheets, found)
    whole_files = {(fault.file, "") for fault in found}
    named = {name: _in_usual_form(name, sheet, found) for name, sheet in named.items()}
    marks = _decimal_marks(named)
    readers = {name: SheetReader(name, sheet, marks[name], found) for name, sheet in named.items()}
    tables = {"settings": parse_settings(readers["settings"])} if "settings" in readers else {}
    for name, reader in readers.items():
        if name in DECLARED and reader.origins:
            tables[name] = parse_table(reader)
    parsed = CaseInput(tables)
    if "series" in readers:
        parsed = _with_series(parsed, readers["series"], mends_drift)
    variants = {name: parse_variants(readers[name], parsed) for name in VARIANTS if name in readers}
    warnings = (*warnings, *(text for reader in readers.values() for text in reader.warnings))
    whole_files -= {(reader.file, "") for reader in readers.values()}
    unread = frozenset(whole_files.union(*(reader.unread for reader in readers.values())))
    found = list(dict.fromkeys(found))
    found.sort(key=lambda fault: (fault.file, fault.row or 0))  # As the user will meet them.
    return replace(parsed, variants=variants, warnings=warnings, faults=tuple(found), unread=unread)


def unknown_table(name: str, file: str) -> Problem:
    remedy = f"{suggest(name, TABLE_NAMES)} If it is your own, start its name with # or _."
    return Problem(f"{quoted(name)} is not a table of a case.", remedy, file)


def _by_table(sheets: Iterable[Sheet], faults: list[Problem]) -> dict[str, Sheet]:
    named: dict[str, Sheet] = {}
    for sheet in sheets:
        if cells.is_note(sheet.table) and not cells.match_name(sheet.table, TABLE_NAMES):
            continue
        if (name := table_named(sheet.table)) in named:
            message = f"The table {name} is also in {named[name].file or 'another sheet'}."
            faults.append(Problem(message, "Keep one of them.", sheet.file))
        elif name:
            named[name] = sheet
        else:
            faults.append(unknown_table(sheet.table, sheet.file))
    return named


def _in_usual_form(table: str, sheet: Sheet, faults: list[Problem]) -> Sheet:
    if table == "series":
        sheet = with_one_time_column(sheet, faults)
    elif table in DECLARED:
        sheet = in_long_form(DECLARED[table], sheet)
        sheet = replace(sheet, headers=in_own_words(table, sheet.headers))
    return tidied(table, sheet, faults)


def _with_series(parsed: CaseInput, reader: SheetReader, mends_drift: bool) -> CaseInput:
    series, length = parse_series(reader, parsed, mends_drift)
    if length and parsed.setting("horizon") is None:
        hours = length.total_seconds() / 3600
        parsed = changed(
            parsed, [Change(None, "settings", "", "horizon", hours, "h", series[-1].origin)]
        )
    return replace(parsed, series=series)


def _decimal_marks(sheets: dict[str, Sheet]) -> dict[str, DecimalMark]:
    """For each table, what settles 1,234: its own numbers, else those of files saved alike."""

    @cache
    def shown(name: str) -> set[str]:
        numeric = {key for key, column in TABLES.get(name, {}).items() if column.kind == "number"}
        names = [header_name(header, numeric | {"value"}) for header in sheets[name].headers]
        if name in LONG_HEADERS and not any(names):  # Wide: every column but the first.
            names = [None, *map(str, sheets[name].headers[1:])]
        columns = zip(names, zip_longest(*sheets[name].rows), strict=False)
        return set().union(*(decimal_marks(column) for is_number, column in columns if is_number))

    def settle(name: str, mark: str) -> str | None:
        delimiter = sheets[name].delimiter
        if delimiter in ("", ",") and mark == "." and "," not in shown(name):
            return "."
        alike = (shown(other) for other in sheets if sheets[other].delimiter == delimiter)
        marks = shown(name) or set().union(*alike)
        return next(iter(marks)) if len(marks) == 1 else None

    return {name: partial(settle, name) for name in sheets}
