"""Which table a CSV file holds, if its name does not say."""

from __future__ import annotations

from gaslmp.case import Case
from gaslmp.case.auxiliary import AUXILIARY
from gaslmp.case.reading.cells import is_note
from gaslmp.case.reading.headers import header_name
from gaslmp.case.reading.sheet import Sheet
from gaslmp.case.reading.vocabulary import in_own_words, is_own_column
from gaslmp.case.reading.wide_tables import KEY_HEADERS
from gaslmp.case.schema import DECLARED, LONG_HEADERS, TABLE_NAMES, TABLES
from gaslmp.support.errors import CaseError, Problem

# Headers that also fit a newer table or column keep the meaning that they had without it.
_NEWER_TABLES = ("buses", "lines", "generators", "loads", "rights", "decisions")
_NEWER_COLUMNS = {
    "pipes": ("p_min", "fuel_node", "fuel_share"),
    "compressors": ("fuel_share",),
    "orders": ("efficiency", "p_min"),
}


def table_of(sheet: Sheet, base: Case | None) -> str:
    """The one table that its headers fit. `base` is the case that it is laid on."""
    headers = [header for header in sheet.headers if header and not is_note(header.strip())]
    fits = [name for name in TABLE_NAMES if _fits(name, headers)]
    if headers and header_name(headers[0], KEY_HEADERS["series"]) and not fits:
        return "series"
    fits = fits or [name for name in DECLARED if _fits(name, _translated(name, headers))]
    fits = [name for name in fits if name not in AUXILIARY] or fits
    if len(fits) > 1:
        fits = _likeliest(fits, headers, sheet, base)
    if len(fits) != 1:
        names = ", ".join(f"{name}.csv" for name in fits or TABLE_NAMES)
        message = "Neither its name nor its headers show which table it is."
        raise CaseError(Problem(message, f"Name it after its table: {names}.", sheet.file))
    return fits[0]


def _fits(table: str, headers: list[str]) -> bool:
    known = LONG_HEADERS.get(table) or ("id", *TABLES[table])
    return all(header_name(text, known) for text in headers)


def _translated(table: str, headers: list[str]) -> list[str]:
    named = in_own_words(table, headers)
    return [text for text in named if text == "id" or not is_own_column(text)]


def _likeliest(fits: list[str], headers: list[str], sheet: Sheet, base: Case | None) -> list[str]:
    """The one table that has all the file's ids, or else the oldest that fits."""
    named = in_own_words(fits[-1], sheet.headers) if fits[-1] in DECLARED else []
    place = named.index("id") if "id" in named else 0
    ids = {row[place].strip() for row in sheet.rows if len(row) > place} - {"", "*"}
    holders = [name for name in fits if base and ids and ids <= base._ids(name)]
    oldest = [
        name
        for name in fits
        if name not in _NEWER_TABLES
        and not any(header_name(text, _NEWER_COLUMNS.get(name, ())) for text in headers)
    ]
    return next((some for some in (holders, oldest) if len(some) == 1), fits)
