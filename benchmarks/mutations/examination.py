"""Whether a damaged file gives an error, a warning, or a case that accounts for all that is left.

A word of a file counts if changing it changes the case. It is lost if it counted in the sound
file, and no longer does, though the damage left it standing and nothing warned. Where the damage
only put one number in the place of another, it is outweighed, as a flow is by a scaling of zero.
"""

from __future__ import annotations

import re
import time
import traceback
from collections.abc import Iterator, Mapping
from functools import cache
from random import Random
from typing import Any, NamedTuple

import gaslmp
from benchmarks.mutations.damage import WORD, Damage, Span, damage
from benchmarks.mutations.samples import FORMATS, Sample

FAULTS = ("traceback", "unclear error", "lost in silence")
_MOST_TRIED = 6
"""Of the words whose cells the damage changed, so many are tried."""

Cells = frozenset[str]


class Finding(NamedTuple):
    seed: int
    format: str
    outcome: str
    seconds: float
    detail: str


def examine(seed: int) -> Finding:
    """The formats take turns."""
    name, random = [*FORMATS][seed % len(FORMATS)], Random(seed)
    place = random.randrange(len(FORMATS[name]))
    sample = FORMATS[name][place]
    done = damage(sample.text, random)
    old = sample.text[slice(*done.span)]
    line = sample.text.count("\n", 0, done.span[0]) + 1
    what = f"{sample.damaged}, line {line}, {done.kind}: {old[:70]!r} to {done.replacement[:70]!r}"
    started = time.perf_counter()
    try:
        case = _case_or_error(sample, done.of(sample.text))
        seconds = time.perf_counter() - started
        outcome, detail = _judged(name, place, done, case, random)
    except Exception:
        seconds, outcome, detail = 0.0, "traceback", traceback.format_exc(-2)
    return Finding(seed, name, outcome, seconds, f"{what}. {detail}")


def _case_or_error(sample: Sample, text: str) -> gaslmp.Case | gaslmp.CaseError:
    try:
        return sample.read(text)
    except gaslmp.CaseError as error:
        return error


def _judged(
    name: str, place: int, done: Damage, case: gaslmp.Case | gaslmp.CaseError, random: Random
) -> tuple[str, str]:
    if isinstance(case, gaslmp.CaseError):
        first = case.problems[0]
        return "error" if first.message and first.file and first.remedy else FAULTS[1], str(first)
    sample, (sound, effects) = FORMATS[name][place], _effects(name, place)
    cells, text = _cells(case), done.of(sample.text)
    if {cell for cell in cells - sound if cell.startswith("warning")}:
        return "warning", ""
    # Of two comments that name a table's columns, GasModels too reads only the second.
    is_doubled = done.kind == "line doubled" and not done.replacement.startswith("%")
    suspects = [
        span
        for word, effect in effects.items()
        for span in done.survivors(word)
        if effect - cells or (is_doubled and done.span[0] <= word[0] < done.span[1])
    ]
    for span in random.sample(suspects, min(len(suspects), _MOST_TRIED)):
        other = _case_or_error(sample, _changed(text, span))
        if isinstance(other, gaslmp.Case) and _cells(other) == cells:
            line = text.count("\n", 0, span[0]) + 1
            is_alike = _kinds(text) == _kinds(sample.text)
            return "outweighed" if is_alike else FAULTS[
                2
            ], f"{text[slice(*span)]!r} in line {line} has no effect."
    return "accounted for", ""


def _kinds(text: str) -> list[str]:
    """The words, with every number as 0."""
    return ["0" if word[0].isdigit() else word for word in WORD.findall(text)]


@cache
def _effects(name: str, place: int) -> tuple[Cells, Mapping[Span, Cells]]:
    """The sound file's cells, and for each word those that depend on it."""
    sample = FORMATS[name][place]
    sound, effects = _cells(sample.read(sample.text)), {}
    for word in WORD.finditer(sample.text):
        other = _case_or_error(sample, _changed(sample.text, word.span()))
        if isinstance(other, gaslmp.Case) and (effect := sound - _cells(other)):
            effects[word.span()] = effect
    return sound, effects


def _changed(text: str, span: Span) -> str:
    """With another number in the place of a number, and a letter added to any other word."""
    word = text[slice(*span)]
    if number := re.fullmatch(r"(\d+\.?\d*)(e\d*)?", word):
        digits = number[1]
        word = (f"{digits}7" if "." in digits else str(int(digits) + 1)) + (number[2] or "")
    else:
        word += "q"
    return text[: span[0]] + word + text[span[1] :]


def _cells(case: gaslmp.Case) -> Cells:
    """All that a user is shown of a case, but for the numbers of rows in its warnings."""
    told = [*case.warnings, *(each.message for each in case.problems())]
    warnings = (f"warning {re.sub(r'row [0-9]+', '', each)}" for each in told)
    return frozenset([*_flattened(case.to_dict(), ""), *warnings])


def _flattened(value: Any, path: str) -> Iterator[str]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flattened(inner, f"{path}/{key}")
    elif isinstance(value, list):
        for row in value:
            keys = (row.get(key) for key in ("id", "column", "time", "hub", "node"))
            yield from _flattened(row, f"{path}/{[*keys]}")
    else:
        yield f"{path}={value!r}"
