"""One line on a terminal that says where a long clearing or study stands."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gaslmp.clearing.problem.options import Progress
from gaslmp.cli.output import console


@contextmanager
def progress_line(stage: str) -> Iterator[Callable[[Progress], None] | None]:
    if not _is_shown():
        yield None
        return
    from rich import progress

    columns = (
        progress.SpinnerColumn("line"),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(
        *columns, console=console(stderr=True), transient=True, redirect_stdout=False
    ) as display:
        task = display.add_task(stage)
        yield lambda state: display.update(task, description=describe(state))


def _is_shown() -> bool:
    """With --log, the log's own lines take its place."""
    return sys.stderr.isatty() and not logging.getLogger("gaslmp").isEnabledFor(logging.DEBUG)


@contextmanager
def progress_bar(noun: str) -> Iterator[Callable[[int, int], None] | None]:
    """Yields a function of how many are done, and how many there are."""
    if not _is_shown():
        yield None
        return
    from rich import progress

    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        noun,
        progress.TimeRemainingColumn(),
        "left",
    )
    with progress.Progress(*columns, console=console(stderr=True), transient=True) as display:
        task = display.add_task(noun, total=None)

        def show(done: int, total: int) -> None:
            # What an earlier run did must not count towards the speed of this one.
            move = display.update if display.tasks[0].total else display.reset
            move(task, completed=done, total=total)

        yield show


def describe(state: Progress) -> str:
    parts = [state.stage + (f" ({state.work:,})" if state.work else "")]
    for name, value in (("welfare", state.welfare), ("bound", state.bound)):
        if value is not None:
            parts.append(f"{name} {value:,.2f}")
    return ", ".join(parts + ["past the time limit"] * state.is_late)
