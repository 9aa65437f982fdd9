"""A rolled day as a folder: the joined tables, a list of the runs, and each run's result."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from gaslmp.report.forms import table_rows
from gaslmp.report.of_result.sheets import FILES
from gaslmp.report.targets import (
    OutputKind,
    as_declared,
    check_replaceable,
    check_target,
    has_columns,
)
from gaslmp.result.layout import TABLES
from gaslmp.rolling.schedule import JOINED, Schedule
from gaslmp.support.csv_cells import write_rows
from gaslmp.support.files import reported, write_folder

_RUN = r"run-\d+\.json"
_RUNS_HEADER = ("run", "time", "steps", "status", "welfare", "file")
_ROLLED = OutputKind(
    "rolled day",
    ("",),
    {
        "runs": has_columns(_RUNS_HEADER),
        **{name: as_declared(TABLES[name], "run") for name in JOINED},
    },
    FILES.json_keys,
)


def check_folder(folder: Path) -> None:
    """Raises CaseError unless writing there would replace nothing but an earlier rolled day."""
    check_target(folder, _ROLLED)
    with reported(folder):
        earlier = _earlier_runs(folder)
        check_replaceable(earlier, _ROLLED)
        # Any other file with a run's name is the user's, even if it is a result.
        others = [file for file in folder.glob("run-*.json") if re.fullmatch(_RUN, file.name)]
        check_replaceable(sorted({*others} - {*earlier}), replace(_ROLLED, json_keys=frozenset()))


def write(schedule: Schedule, folder: Path) -> None:
    check_folder(folder)
    digits = len(str(len(schedule.runs) - 1))
    names = [f"run-{number:0{digits}}.json" for number in range(len(schedule.runs))]
    files = {
        name: run.result.to_json().encode() for name, run in zip(names, schedule.runs, strict=True)
    }
    for name in JOINED:
        if len(table := schedule.table(name)):
            files[f"{name}.csv"] = write_rows(table_rows(table))
    files["runs.csv"] = write_rows(_runs(schedule, names))
    stale = [*(f"{name}.csv" for name in JOINED), *(run.name for run in _earlier_runs(folder))]
    write_folder(folder, files, stale)


def _earlier_runs(folder: Path) -> list[Path]:
    """The files that the folder's own list of runs names."""
    listing = folder / "runs.csv"
    if not listing.is_file():
        return []
    text = listing.read_text(encoding="utf-8", errors="replace")
    return [folder / name for name in re.findall(f",({_RUN})$", text, re.MULTILINE)]


def _runs(schedule: Schedule, files: list[str]) -> Iterator[list[Any]]:
    measures = schedule.measures
    yield ["run", "time", "steps", "status", f"welfare [{measures.name('money')}]", "file"]
    for number, (run, file) in enumerate(zip(schedule.runs, files, strict=True)):
        welfare = measures.publish_one(run.welfare, "money") if run.steps else None
        start = schedule.start_of(run).isoformat()
        yield [number, start, run.steps, run.result.status, welfare, file]
