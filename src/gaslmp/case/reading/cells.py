"""One header or one cell, parsed by the rules of its column."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import date, time, timedelta
from decimal import Decimal
from math import isinf
from numbers import Real
from typing import Any

import numpy as np

from gaslmp.case.reading.clock_times import DAY, clock_text, clock_time
from gaslmp.case.reading.numbers import DecimalMark, parse_number, point_only
from gaslmp.support.errors import Unreadable, quoted, suggest
from gaslmp.tables.column import Column
from gaslmp.tables.units import is_currency, parse_unit, same_currency, usual_units

MAX_TEXT = 10_000
# Python may refuse to print a longer integer, so it is taken as the text that a file would hold.
_PRINTABLE_BITS = 2000
_HEADER = re.compile(r"([^\[(]*)(?:\[(.*)\]|\((.*)\))", re.DOTALL)
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_INVISIBLE = " \t\n\r\u00a0\u200b\u200e\u200f\u202f\u3000\ufeff"
# The number gives nothing back, or 1e3 would have the unit e3, and 21000.5 the unit 1000.5.
_WITH_UNIT = re.compile(r"([+-]?[\d.,]++(?:[eE][+-]?\d+)?+)\s*([^\d\s.,].*|1000\D.*)")
_YES = ("yes", "y", "true", "t", "on", "1", "1.0", "wahr", "vrai", "ja", "oui")
_NO = ("no", "n", "false", "f", "off", "0", "0.0", "falsch", "faux", "nein", "non")
_FLAGS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
_DEGREES = ("°", "deg", "degr", "degrees")
_NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "description", "readme")


def cleaned(cell: Any) -> Any:
    """None for any kind of empty cell, and text without the space around it."""
    if isinstance(cell, str):
        return cell.strip(_INVISIBLE) or None
    if isinstance(cell, np.generic):
        cell = cell.astype("datetime64[us]") if isinstance(cell, np.datetime64) else cell
        cell = cell.item()
    if isinstance(cell, int) and cell.bit_length() > _PRINTABLE_BITS:
        return f"{Decimal(cell):f}"
    return None if isinstance(cell, float) and cell != cell else cell


def cleaned_row(row: Sequence[Any]) -> list[Any]:
    return [
        (cell.strip(_INVISIBLE) or None) if type(cell) is str else cleaned(cell) for cell in row
    ]


def match_name(text: str, names: Iterable[str]) -> str | None:
    """The name that `text` spells, whatever its letter case, spaces and hyphens."""
    key = re.sub(r"[\s_\-\u200b\ufeff]", "", text).casefold()
    return next((name for name in names if name.replace("_", "") == key), None)


def known_name(text: str, names: Iterable[str], what: str) -> str:
    names = list(names)
    if text in names:
        return text
    if name := match_name(text, names):
        return name
    raise Unreadable(f"{quoted(text)} is not {what}.", suggest(text, names))


def is_note(name: str) -> bool:
    """Whether a column, a sheet or a file is the user's own, and no part of the case."""
    return name.startswith(("#", "_")) or match_name(name, _NOTES) is not None


def split_header(header: str) -> tuple[str, str]:
    """`p_min [bar]` as its name and its unit."""
    match = _HEADER.fullmatch(header)
    if not match:
        return header, ""
    return match[1].strip(), (match[2] or match[3] or "").strip()


def unit_for(column: Column, unit: str, hint: str = "") -> str:
    """The unit's proper spelling, or "" for a column that takes none."""
    if column.dimension is None:
        if unit in ("", "-", "1") or unit.casefold().replace(".", "") == "pu":
            return ""
        if column.name in ("lon", "lat") and unit.casefold().rstrip("ne ") in _DEGREES:
            return ""
        # A case has one currency, and the welfare of a steady market is that of a day.
        if column.name == "switch_gain" and is_currency(re.sub(r"/d(ay)?$", "", unit)):
            return ""
        remedy = "Remove it, and write each as 0.8 or as 80%." if unit == "%" else "Remove it."
        remedy = "Put it in the column unit." if column.is_in_row_unit else remedy
        raise Unreadable(f"{column.name} takes no unit, but has {quoted(unit)}.", remedy)
    if not unit:
        where = hint or f"Put it in the header, as '{column.name} [unit]'"
        remedy = f"{where}. Use {usual_units(column.dimension)}."
        raise Unreadable(f"{column.name} needs a unit.", remedy)
    return parse_unit(unit, column.dimension).name


def split_quantity(cell: Any) -> tuple[Any, str]:
    """A value that brings its own unit, such as `30min`, as that value and that unit."""
    if isinstance(cell, timedelta):
        return cell.total_seconds(), "s"
    match = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None
    return (match[1], match[2]) if match else (cell, "")


def is_unit_of(column: Column, text: Any) -> bool:
    try:
        return isinstance(text, str) and bool(text and unit_for(column, text))
    except Unreadable:
        return False


def parse_cell(column: Column, cell: Any, unit: str = "", mark: DecimalMark = point_only) -> Any:
    """The value of a cell that is `cleaned` and not empty."""
    if column.kind == "number":
        return _number(column, cell, unit, mark)
    if column.kind == "flag":
        return _flag(cell)
    if column.kind == "choice":
        text = parse_text(cell)
        text = dict(column.synonyms).get(text.casefold(), text)
        return known_name(text, column.choices, f"a choice for {column.name}")
    if column.name == "gas_day_start":
        return _day_start(cell)
    if column.kind == "time" and not isinstance(cell, str | Real):
        return str(cell) if (clock := clock_time(cell)) is None else clock_text(clock)
    return parse_text(cell)


def parse_text(cell: Any) -> str:
    cell = cleaned(cell) if isinstance(cell, int) else cell
    if isinstance(cell, str):
        if len(cell) > MAX_TEXT:
            raise Unreadable(f"The text is over {MAX_TEXT:,} characters long.", "Shorten it.")
        if cell.isascii() and cell.isprintable():
            return cell
        text = cell.replace("\r\n", "\n").replace("\r", "\n")
        if _CONTROL.search(text):
            raise Unreadable(f"{quoted(text)} holds a control character.", "Type it again.")
        # macOS and Windows compose accents differently, and ids must match across them.
        return unicodedata.normalize("NFC", text)
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, Real):
        return str(cell)
    if isinstance(cell, date | time):
        remedy = "A spreadsheet may have converted it: format the cell as text, and type it again."
        raise Unreadable(f"{quoted(cell)} is a date, where text is needed.", remedy)
    raise Unreadable(f"{quoted(cell)} is not text.", "Give one word or number.")


def _number(column: Column, cell: Any, unit: str, mark: DecimalMark) -> float:
    if isinstance(cell, float):
        return float(cell)
    if isinstance(cell, Real) and not isinstance(cell, bool):
        try:
            return float(cell)
        except OverflowError:
            raise Unreadable("The number is too large.", "Write inf for no limit.") from None
    text = str(cell)[:400]
    if column.is_in_row_unit and text.endswith("%"):
        raise Unreadable(f"{quoted(text)} is a share.", "Give it in the unit of its row.")
    if column.dimension is None and text.endswith("%"):
        return parse_number(text[:-1].strip(), mark) / 100
    if column.dimension and not (text[0].isdigit() and text[-1].isdigit()):
        text = _without_currency(text, parse_unit(unit, column.dimension).currency)
    number = parse_number(text, mark)
    if isinf(number) and any(letter.isdigit() for letter in text):
        raise Unreadable("The number is too large.", "Write inf for no limit.")
    return number


def _without_currency(text: str, currency: str) -> str:
    """A cell formatted as money keeps its sign in a CSV file. Only the column's own is dropped."""
    if not currency:
        return text
    signs = [sign for sign in ("$", "€", "£") if same_currency(sign) == same_currency(currency)]
    spellings = "|".join(map(re.escape, [same_currency(currency), currency, *signs]))
    return re.sub(rf"\s*(?:{spellings})\s*", "", text, count=1) or text


def _flag(cell: Any) -> bool:
    flag = _FLAGS.get(str(cell).casefold())
    if flag is None:
        raise Unreadable(f"{quoted(cell)} is neither yes nor no.", "Write yes or no.")
    return flag


def _day_start(cell: Any) -> str:
    if (clock := clock_time(cell)) is None or not timedelta() <= clock < DAY:
        raise Unreadable(f"{quoted(cell)} is not a clock time.", "Write it as 06:00.")
    return clock_text(clock)
