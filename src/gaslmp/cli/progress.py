"""One line on a terminal that says where a long clearing stands."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gaslmp.clearing.options import Progress
from gaslmp.cli.output import console


@contextmanager
def progress_line(stage: str) -> Iterator[Callable[[Progress], None] | None]:
    if not sys.stderr.isatty():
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


def describe(state: Progress) -> str:
    parts = [state.stage + (f" ({state.work:,})" if state.work else "")]
    for name, value in (("welfare", state.welfare), ("bound", state.bound)):
        if value is not None:
            parts.append(f"{name} {value:,.2f}")
    return ", ".join(parts)
