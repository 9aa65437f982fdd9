"""Users' text made safe to show, and counts, names and lists in words."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence

_JOINERS = "\u200c\u200d"


def printable(text: str) -> str:
    """With each control code spelt out, so that an id cannot move the cursor or fake a line.

    Spaces of every width, and the joiners that Persian and Indic scripts are spelt with, stay.
    """
    if text.isprintable():
        return text
    return "".join(
        letter
        if letter.isprintable() or unicodedata.category(letter) == "Zs" or letter in _JOINERS
        else letter.encode("unicode_escape").decode()
        for letter in text
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('s') else 's'}"


def singular(table: str) -> str:
    return re.sub(r"(?<=s)es$|s$", "", re.sub("ies$", "y", table.replace("_", " ")))


def element(table: str, id: str) -> str:
    """Such as "pipe 7". An id that says what it is, such as pipe_7, stands alone."""
    if table == "settings":
        return "all pipes"
    noun = singular(table)
    return id if id.casefold().startswith(noun) else f"{noun} {id}"


def listed(items: Iterable[str], most: int = 4) -> str:
    names: Sequence[str] = list(dict.fromkeys(items))
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
