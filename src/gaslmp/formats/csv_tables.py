"""A case as CSV files, one for each table: a folder, a zip, or one file as an overlay."""

from __future__ import annotations

from dataclasses import replace

from gaslmp.case import Case
from gaslmp.case.reading.cells import is_note, match_name
from gaslmp.case.reading.parsing import unknown_table
from gaslmp.case.reading.sheet import Sheet
from gaslmp.case.reading.vocabulary import table_named
from gaslmp.case.reading.wide_tables import KEY_HEADERS, is_wide
from gaslmp.case.schema import LONG_HEADERS, TABLE_NAMES
from gaslmp.formats import csv_text, grid
from gaslmp.formats.lone_table import table_of
from gaslmp.formats.source import File, Source
from gaslmp.support.errors import CaseError, Problem, closest

_SUFFIXES = (".csv", ".tsv")
_TOO_LONG = "The row has more cells than the header."


def recognises(source: Source) -> bool:
    if source.is_file:
        return source.files[0].suffix in (*_SUFFIXES, ".txt")
    return any(map(_is_table, source.files))


def read(source: Source, base: Case | None) -> Case:
    grid.refuse_result(map(_stem, source.files), str(source.path))
    sheets, warnings = [], []
    faults: list[Problem] = []
    for file in source.files:
        try:
            if source.is_file or _is_table(file):
                sheet, notes = _read_sheet(file, base, named_freely=source.is_file)
                sheets.append(sheet)
                warnings += notes
        except CaseError as error:
            faults += error.problems
    return Case.from_sheets(sheets, warnings, faults + _in_other_formats(source, sheets))


def _stem(file: File) -> str:
    """Windows hides extensions, which is how `nodes.csv.txt` comes about."""
    return file.stem.strip().lower().removesuffix(".csv")


def _is_table(file: File) -> bool:
    if file.suffix == ".txt":
        return closest(_stem(file), TABLE_NAMES) is not None and not is_note(_stem(file))
    return file.suffix in _SUFFIXES and not is_note(_stem(file))


def _read_sheet(file: File, base: Case | None, named_freely: bool) -> tuple[Sheet, list[str]]:
    table = table_named(_stem(file))
    if table is None and not named_freely:
        raise CaseError(unknown_table(_stem(file), file.label))
    text, warnings = file.read_text()
    delimiter = csv_text.detect_delimiter(text)
    rows, lines = csv_text.read_rows(text, delimiter, file.label)
    sheet, notes = grid.to_sheet(table or "", rows, lines, file.label, delimiter)
    sheet = sheet if table else replace(sheet, table=table_of(sheet, base))
    return sheet, [*warnings, *notes, *_check_shape(sheet)]


def _check_shape(sheet: Sheet) -> list[str]:
    """Warnings about rows whose cells may not stand under the headers meant for them."""
    pairs = zip(sheet.lines or (), sheet.rows, strict=True)
    widths = {line: len(row) for line, row in pairs if "".join(row).strip()}
    if not widths:
        return [Problem("It has no rows.", "Fill it or remove it.", sheet.file).without_folders()]
    named = max((place for place, header in enumerate(sheet.headers, 1) if header), default=0)
    short = [line for line, width in widths.items() if width < named]
    long = [line for line, width in widths.items() if width > len(sheet.headers)]
    if long and sheet.delimiter == ",":
        remedy = 'Remove a spare comma. A number that holds one, such as "1,000", needs quotes.'
        problems = [Problem(_TOO_LONG, remedy, sheet.file, line) for line in long]
        if set(widths.values()) != {len(sheet.headers) + 1}:
            raise CaseError(problems)
        return [problems[0].without_folders()]
    _refuse_other_delimiter(sheet, named)
    # A value without a unit is often typed without its last comma.
    has_cells = sheet.table in KEY_HEADERS and is_wide(sheet.table, sheet.headers)
    if not short or (sheet.table in LONG_HEADERS and not has_cells):
        return []
    more = f" So have {len(short) - 1} more." if len(short) > 1 else ""
    message = f"The row has fewer cells than the header, so its last ones are empty.{more}"
    remedy = "Check that none was left out."
    return [Problem(message, remedy, sheet.file, short[0]).without_folders()]


def _refuse_other_delimiter(sheet: Sheet, width: int) -> None:
    for line, row in zip(sheet.lines or (), sheet.rows, strict=True):
        for sign, name in csv_text.DELIMITERS.items() if len(row) == 1 < width else ():
            if sign != sheet.delimiter and row[0].count(sign) >= width - 1:
                own = csv_text.DELIMITERS[sheet.delimiter]
                message = f"This row is parted by {name}, and the header by {own}."
                raise CaseError(Problem(message, "Use one sign for both.", sheet.file, line))


def _in_other_formats(source: Source, sheets: list[Sheet]) -> list[Problem]:
    """A table saved only as `orders.xlsx` would otherwise go missing unnoticed."""
    unread = set(TABLE_NAMES) - {sheet.table for sheet in sheets}
    return [
        Problem("A table in a folder must be a CSV file.", "Save it as CSV.", file.label)
        for file in source.files
        if not source.is_file and not _is_table(file) and match_name(_stem(file), unread)
    ]
