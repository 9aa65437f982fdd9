"""Where commands write: answers to standard output, and everything else to standard error."""

from __future__ import annotations

import ctypes
import io
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from rich.console import Console

from gaslmp.report import forms
from gaslmp.report.contents import Reportable
from gaslmp.report.forms import terminal
from gaslmp.report.forms.text_table import line
from gaslmp.support.errors import Problem, told_once
from gaslmp.support.json_text import json_pieces
from gaslmp.support.text import printable

MOST_WARNINGS = 5
# Widths in a file or a pipe. There, a message stays in one piece so that it can be searched for.
_PAGE, _UNWRAPPED = 100, 10_000


def console(stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")
    has_edge = stream.isatty() or "COLUMNS" in os.environ
    width = None if has_edge else _UNWRAPPED if stderr else _PAGE
    return Console(stderr=stderr, width=width, markup=False, emoji=False, highlight=False)


def say(text: str, stderr: bool = False) -> None:
    """One line, left unwrapped so that a path or a command in it can be copied."""
    console(stderr).print(printable(text), soft_wrap=True)


def deliver(answer: Reportable, out: Sequence[str] | None, as_json: bool = False) -> None:
    """Save it and show it. Whichever of the two fails, the user still gets the other."""
    try:
        for path in out or ():
            forms.write(answer, path)
    finally:
        if as_json:
            sys.stdout.writelines(json_pieces(answer.document()))
        else:
            terminal.show(answer.report(), console())
    for path in out or ():
        say(f"Saved {path}", stderr=True)


def show_problems(problems: Sequence[Problem]) -> None:
    errors = console(stderr=True)
    for problem in told_once(problems):
        place = f"{problem.place}: " if problem.place else ""
        errors.print(line(("Error: ", "bold red"), (place, "bold"), problem.message))
        for row in filter(None, problem.remedy.split("\n")):
            errors.print(line(row, lead="  "))
    if len(problems) > 1:
        errors.print(line(f"{len(problems):,} problems in all."))


def show_warnings(warnings: Sequence[str], most: int | None = MOST_WARNINGS) -> None:
    errors = console(stderr=True)
    for warning in warnings[:most]:
        errors.print(line(("Warning: ", "bold yellow"), warning))
    if most is not None and len(warnings) > most:
        errors.print(line(f"gaslmp check lists all {len(warnings):,} warnings."))


@contextmanager
def solvers_on_stderr() -> Iterator[None]:
    """Compiled solvers print to the file descriptor, past `sys.stdout`, so move that."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        with suppress(OSError, TypeError):  # Windows has no C library by this name.
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
