"""An explanation of a price, as `explain` prints it and as a page's panel shows it."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from gaslmp.support.text import printable

WIDTH = 79


class Statement(NamedTuple):
    text: str
    figure: str = ""
    style: Literal["plain", "caution", "bullet", "part", "total"] = "plain"
    """The figures of a passage's parts sum to its total."""
    depth: int = 0
    places: tuple[tuple[str, str], ...] = ()
    """The table and the id of each place that the text names, for a page to link to."""


class Passage(NamedTuple):
    title: str
    statements: tuple[Statement, ...]


class Explanation(NamedTuple):
    price: str
    """With its unit, or empty if there is none."""
    passages: list[Passage]


def passages(*titled: tuple[str, Iterable[Statement]]) -> list[Passage]:
    """Without the statements, and the passages, that say nothing."""
    made = (Passage(title, tuple(each for each in own if each.text)) for title, own in titled)
    return [each for each in made if each.statements]


def in_lines(opening: str, explanation: Explanation) -> Iterator[str]:
    yield from _wrapped(opening)
    for number, (title, statements) in enumerate(explanation.passages):
        yield from ["", *_wrapped(title)] * bool(number or title)
        width = max(len(each.figure) for each in statements) + 2
        for text, figure, style, depth, _ in statements:
            lead = f"{figure:>{width}}  " if figure else "  - " * (style == "bullet")
            yield from _wrapped(text, "    " * depth + lead)


def _wrapped(text: str, lead: str = "") -> list[str]:
    hanging = " " * len(lead)
    return textwrap.wrap(
        printable(text),
        WIDTH,
        initial_indent=lead,
        subsequent_indent=hanging,
        break_on_hyphens=False,
    )
