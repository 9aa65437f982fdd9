"""The trade's words for tables, columns and settings, and the user's own columns."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, lru_cache
from typing import Any

from gaslmp.case.reading import cells
from gaslmp.case.schema import DECLARED, TABLE_NAMES, TABLES, WITH_IDS
from gaslmp.support.errors import Unreadable, quoted, suggest
from gaslmp.support.text import singular

_TABLE_WORDS = {"settings": "parameters", "series": "time series"} | {
    name: declaration.words for name, declaration in DECLARED.items()
}
_SHORT = {"minimum": "min", "maximum": "max", "of": "", "the": ""}
_LONGEST_NAME = 100
# The last word of a header that describes a row, and has no bearing on a market.
_LABELS = (
    *("name", "label", "id", "code", "tag", "type", "category", "class", "sector", "technology"),
    *("zone", "region", "area", "country", "state", "province", "county", "city", "site", "system"),
    *("operator", "owner", "company", "tso", "dso", "ldz", "eic", "material", "fid", "objectid"),
)


@lru_cache(maxsize=4096)
def _words(text: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text[:_LONGEST_NAME])
    return tuple(_SHORT.get(word, word) for word in re.findall(r"[^\W_]+", spaced.casefold()))


def _key(text: str) -> str:
    return " ".join(sorted(filter(None, _words(text))))


def _phrases(name: str, words: str) -> list[str]:
    return [name, *filter(None, map(str.strip, words.split(",")))]


@cache
def _column_keys(table: str) -> Mapping[str, str]:
    columns = TABLES[table].values()
    return {_key(word): each.name for each in columns for word in _phrases(each.name, each.words)}


@cache
def _table_keys() -> Mapping[str, str]:
    words = {
        word: name for name in TABLE_NAMES for word in _phrases(name, _TABLE_WORDS.get(name, ""))
    }
    return {_key(form): name for word, name in words.items() for form in (singular(word), word)}


def table_named(text: str) -> str | None:
    return cells.match_name(text, TABLE_NAMES) or _table_keys().get(_key(text))


def column_named(table: str, text: str) -> str | None:
    """The column, or the setting, that a header without its unit names."""
    return cells.match_name(text, TABLES[table]) or _column_keys(table).get(_key(text))


def known_column(table: str, text: str, what: str) -> str:
    """As `column_named`, but raises a question or a suggestion where there is none."""
    if name := column_named(table, text):
        return name
    suggestion = suggest(text, [name for name in TABLES[table] if name != "format_version"])
    raise question(table, text) or Unreadable(f"{quoted(text)} is not {what}.", suggestion)


def question(table: str, text: str) -> Unreadable | None:
    """What to ask about a word that has more than one meaning in the trade."""
    meanings = [
        f"{column.name} ({column.help.partition('; by default')[0].replace('`', '')})"
        for column in TABLES.get(table, {}).values()
        if column.doubtful and _key(text) in map(_key, column.doubtful.split(","))
    ]
    if not meanings:
        return None
    message = f"{quoted(text)} has more than one meaning. Is it {', or '.join(meanings)}?"
    return Unreadable(message, "If so, give it that name. If not, start its name with #.")


def is_own_column(header: str) -> bool:
    """Whether a header that names no column of its table is the user's own, such as `Zone`."""
    return cells.is_note(header) or (header[-1:] not in "])" and _last_word(header) in _LABELS)


def _last_word(text: str) -> str:
    return "".join(_words(text)[-1:])


def in_own_words(table: str, headers: Sequence[Any]) -> list[Any]:
    """The headers of a declared table, with each of the trade's words replaced by its column."""
    texts = [str(cells.cleaned(header) or "") for header in headers]
    found = [None if cells.is_note(text) else _with_unit(table, text) for text in texts]
    stated = {cells.match_name(cells.split_header(text)[0], TABLES[table]) for text in texts}
    renamed = list(headers)
    for place, (text, column) in enumerate(zip(texts, found, strict=True)):
        if column and not (column[0] in stated and is_own_column(text)):
            renamed[place] = f"{column[0]} [{column[1]}]" if column[1] else column[0]
    if table in WITH_IDS:
        free = {
            _key(text): at for at, text in enumerate(texts) if text[:1].isalpha() and not found[at]
        }
        if (place := next((free[key] for key in _id_keys(table) if key in free), -1)) >= 0:
            renamed[place] = "id"
    return renamed


def _with_unit(table: str, header: str) -> tuple[str, str] | None:
    """A header's column and unit. The unit may also follow without brackets, as in `length_km`."""
    text, unit = cells.split_header(header)
    if name := column_named(table, text):
        return name, unit
    for gap in () if unit else re.finditer(r"[\s_,/]+(?:in\s+)?", text[:_LONGEST_NAME]):
        name, unit = column_named(table, text[: gap.start()]), text[gap.end() :]
        if name and TABLES[table][name].dimension and cells.is_unit_of(TABLES[table][name], unit):
            return name, unit
    return None


@cache
def _id_keys(table: str) -> list[str]:
    """What may head the ids, with the likeliest first."""
    nouns = [singular(word) for word in _phrases(table, DECLARED[table].words)]
    forms = ("id", "{} id", "{}", "name", "{} name", "code")
    return list(dict.fromkeys(_key(form.format(noun)) for form in forms for noun in nouns))


def any_column_named(header: str) -> str | None:
    """The column of any table that a header names, for finding a header under a title."""
    return _all_keys().get(_key(cells.split_header(header)[0]))


@cache
def _all_keys() -> Mapping[str, str]:
    ids: Iterable[str] = (key for table in WITH_IDS for key in _id_keys(table) if " " in key)
    keys = {key: name for table in DECLARED for key, name in _column_keys(table).items()}
    return keys | dict.fromkeys(("name", *ids), "id")
