"""A case as CSV files, one for each table: a folder, a zip, or one file as an overlay."""

from __future__ import annotations

from dataclasses import replace

from gaslmp.case import Case
from gaslmp.case.reading.cells import is_note, match_name
from gaslmp.case.reading.element_tables import unknown_table
from gaslmp.case.reading.headers import header_name
from gaslmp.case.reading.sheet import Sheet
from gaslmp.case.reading.wide_tables import KEY_HEADERS
from gaslmp.case.schema import LONG_HEADERS, TABLE_NAMES, TABLES
from gaslmp.formats import csv_text, grid
from gaslmp.formats.source import File, Source
from gaslmp.support.errors import CaseError, Problem, closest

_SUFFIXES = (".csv", ".tsv")
_TOO_LONG = "The row has more cells than the header."
# A lone file whose headers also fit one of these is still taken for the table of the first release.
_LATER_TABLES = ("buses", "lines", "generators", "loads", "rights", "decisions")
_LATER_COLUMNS = {
    "pipes": ("p_min", "fuel_node", "fuel_share"),
    "compressors": ("fuel_share",),
    "orders": ("efficiency",),
}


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
    table = match_name(_stem(file), TABLE_NAMES)
    if table is None and not named_freely:
        raise CaseError(unknown_table(_stem(file), file.label))
    text, warnings = file.read_text()
    delimiter = csv_text.detect_delimiter(text)
    rows, lines = csv_text.read_rows(text, delimiter, file.label)
    sheet, notes = grid.to_sheet(table or "", rows, lines, file.label, delimiter)
    sheet = sheet if table else replace(sheet, table=_infer_table(sheet, base))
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
    # A setting without a unit is often typed without its last comma.
    if not short or sheet.table in LONG_HEADERS:
        return []
    more = f" So have {len(short) - 1} more." if len(short) > 1 else ""
    message = f"The row has fewer cells than the header, so its last ones are empty.{more}"
    remedy = "Check that none was left out."
    return [Problem(message, remedy, sheet.file, short[0]).without_folders()]


def _infer_table(sheet: Sheet, base: Case | None) -> str:
    """The one table that a lone file's headers fit."""
    headers = [header for header in sheet.headers if header and not is_note(header.strip())]
    known = {name: ("id", *columns) for name, columns in TABLES.items()} | dict(LONG_HEADERS)
    fits = [name for name in known if all(header_name(text, known[name]) for text in headers)]
    if headers and header_name(headers[0], KEY_HEADERS["series"]) and not fits:
        return "series"
    if len(fits) > 1:
        fits = _likeliest(fits, headers, sheet, base)
    if len(fits) != 1:
        names = ", ".join(f"{name}.csv" for name in fits or TABLE_NAMES)
        message = "Neither its name nor its headers show which table it is."
        raise CaseError(Problem(message, f"Name it after its table: {names}.", sheet.file))
    return fits[0]


def _likeliest(fits: list[str], headers: list[str], sheet: Sheet, base: Case | None) -> list[str]:
    """The one table that has all the file's ids, or else the one that the first release had."""
    place = next((n for n, text in enumerate(sheet.headers) if header_name(text, ["id"])), 0)
    ids = {row[place].strip() for row in sheet.rows if len(row) > place} - {"", "*"}
    holders = [name for name in fits if base and ids and ids <= base._ids(name)]
    first = [
        name
        for name in fits
        if name not in _LATER_TABLES
        and not any(header_name(text, _LATER_COLUMNS.get(name, ())) for text in headers)
    ]
    return next((some for some in (holders, first) if len(some) == 1), fits)


def _in_other_formats(source: Source, sheets: list[Sheet]) -> list[Problem]:
    """A table saved only as `orders.xlsx` would otherwise go missing unnoticed."""
    unread = set(TABLE_NAMES) - {sheet.table for sheet in sheets}
    return [
        Problem("A table in a folder must be a CSV file.", "Save it as CSV.", file.label)
        for file in source.files
        if not source.is_file and not _is_table(file) and match_name(_stem(file), unread)
    ]
