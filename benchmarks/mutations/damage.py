"""Ways to damage a text: cut it short, or drop, double or garble a token or a line."""

from __future__ import annotations

import re
from dataclasses import dataclass
from random import Random

Span = tuple[int, int]

WORD = re.compile(r"\w[\w.]*")
_TOKEN = re.compile(rf"{WORD.pattern}|[^\w ]")
_LINE = re.compile(r".+\n?")
# No sign that starts a comment, since what follows one is rightly ignored.
_SIGNS = "0123456789aeOlxé-+.,;:=<>/\"'[]{}&*\t\n "
_NUMBERS = ("0", "-1", "2", "0.5", "1,5", "1e-320", "1e308", "1e999", "inf", "nan", "9" * 400)


@dataclass(frozen=True)
class Damage:
    kind: str
    span: Span
    replacement: str

    def of(self, text: str) -> str:
        return text[: self.span[0]] + self.replacement + text[self.span[1] :]

    def survivors(self, word: Span) -> list[Span]:
        """Where a word of the sound text stands afterwards: nowhere, once, or twice if doubled."""
        (start, end), size = self.span, word[1] - word[0]
        growth = len(self.replacement) - (end - start)
        if word[1] < start or word[0] > end:
            shifts = [growth * (word[0] > end)]
        else:
            is_whole = start <= word[0] and word[1] <= end
            shifts = [0, growth] * (self.kind == "line doubled" and is_whole)
        return [(word[0] + shift, word[0] + shift + size) for shift in shifts]


def damage(text: str, random: Random) -> Damage:
    part, pattern = random.choice([("token", _TOKEN), ("token", _TOKEN), ("line", _LINE)])
    found = random.choice(list(pattern.finditer(text)))
    old, way = found[0], random.choice(["dropped", "doubled", "garbled", "garbled", "cut"])
    if way == "cut":
        return Damage("cut short", (random.randrange(*found.span()), len(text)), "")
    if way != "garbled":
        gap = random.choice(["", " ", ","]) if part == "token" else "\n" * (old[-1] != "\n")
        return Damage(f"{part} {way}", found.span(), (old + gap + old) * (way == "doubled"))
    if part == "token" and old[0].isdigit() and random.random() < 0.5:
        return Damage("token garbled", found.span(), random.choice(_NUMBERS))
    place = random.randrange(len(old))
    new = old[:place] + random.choice(_SIGNS) + old[place + random.randrange(2) :]
    return Damage(f"{part} garbled", found.span(), new)
