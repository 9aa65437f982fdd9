"""A rolled day as a folder: the joined tables, a list of the runs, and each run's result."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gaslmp.report.sheets import table_rows
from gaslmp.rolling.schedule import JOINED, Schedule
from gaslmp.support.csv_cells import write_rows
from gaslmp.support.errors import CaseError, Problem
from gaslmp.support.files import write_folder

_MARK = "runs.csv"
_RUNS = "run-[0-9]*.json"


def check_target(folder: Path) -> None:
    """Raises CaseError unless writing there would replace nothing but an earlier rolled day."""
    if folder.suffix[1:2].isalpha() and not folder.is_dir():
        message = "A rolled day is saved as a folder, with a .json file for each run."
        raise CaseError(Problem(message, "Name a folder.", str(folder)))
    if folder.is_file() or (_replaced(folder) and not (folder / _MARK).exists()):
        message = "It holds something that is not a rolled day, which writing one would destroy."
        raise CaseError(Problem(message, "Choose another name.", str(folder)))


def write(schedule: Schedule, folder: Path) -> None:
    check_target(folder)
    digits = len(str(len(schedule.runs) - 1))
    names = [f"run-{number:0{digits}}.json" for number in range(len(schedule.runs))]
    files = {name: run.result.to_json() for name, run in zip(names, schedule.runs, strict=True)}
    for name in JOINED:
        if len(table := schedule.table(name)):
            files[f"{name}.csv"] = write_rows(table_rows(table))
    files[_MARK] = write_rows(_runs(schedule, names))
    write_folder(folder, files, stale=_replaced(folder))


def _replaced(folder: Path) -> list[str]:
    patterns = (_RUNS, *(f"{name}.csv" for name in JOINED))
    return [file.name for pattern in patterns for file in folder.glob(pattern)]


def _runs(schedule: Schedule, files: list[str]) -> Iterator[list[Any]]:
    measures = schedule.measures
    yield ["run", "time", "steps", "status", f"welfare [{measures.name('money')}]", "file"]
    for number, (run, file) in enumerate(zip(schedule.runs, files, strict=True)):
        welfare = measures.publish_one(run.welfare, "money") if run.steps else None
        start = run.results.resolved.horizon.starts[0].isoformat()
        yield [number, start, run.steps, run.result.status, welfare, file]
