"""Writing a study's folder. The manifest is removed first and written last, to mark it complete."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import get_args

from gaslmp.report import reference
from gaslmp.report.commodities import GAS, POWER
from gaslmp.studies import layout, store
from gaslmp.studies.folder import StudyFolder
from gaslmp.studies.plan import Plan, shared_warnings
from gaslmp.studies.tables import Answers, pieces
from gaslmp.studies.writers import WRITERS
from gaslmp.support import files
from gaslmp.support.errors import CaseError, Problem
from gaslmp.support.version import version
from gaslmp.tables.resolved import RESULT_FORMAT


def claim(folder: Path, restart: bool) -> None:
    """Make the folder, or see that it holds nothing that a study could spoil."""
    with files.reported(folder):
        if folder.exists() and not folder.is_dir():
            raise CaseError(Problem("It is a file.", "Name a folder for the study.", str(folder)))
        folder.mkdir(parents=True, exist_ok=True)
        names = {entry.name for entry in folder.iterdir() if not entry.name.startswith(".")}
    if not names or store.FILE in names:
        return
    try:
        StudyFolder(folder)
    except CaseError:
        message, remedy = "It holds files that are not a study's.", "Name a new or empty folder."
        raise CaseError(Problem(message, remedy, str(folder))) from None
    if not restart:
        raise CaseError(Problem("It holds a finished study.", store.RESTART, str(folder)))


def withdraw(folder: Path) -> None:
    """Remove an earlier run's tables, lest they be taken for this one's."""
    formats = get_args(layout.Format)
    tables = [layout.file_name(table, format) for table in layout.TABLES for format in formats]
    for name in (layout.MANIFEST, *tables):
        with files.reported(folder / name):
            (folder / name).unlink(missing_ok=True)
    files.remove_leftovers(folder)


def publish(folder: Path, plan: Plan, answers: Answers, format: layout.Format) -> None:
    # The summary is the first file that people look for, so it waits for the other tables.
    for table in reversed(list(layout.TABLES)):
        headers = layout.headers(table, plan.intraday, plan.units)
        with files.streamed(folder / layout.file_name(table, format)) as file:
            WRITERS[file.suffix](file, layout.columns(table), headers, pieces(table, plan, answers))
    manifest = {
        "format_version": layout.FORMAT_VERSION,
        "gaslmp": version(),
        "result_format": RESULT_FORMAT,
        "name": plan.job.case.name,
        "kind": plan.scenarios.kind,
        "intraday": plan.intraday,
        "format": format,
        "options": plan.options,
        "units": plan.units,
        "warnings": [*shared_warnings(plan), *_moved_references(answers)],
    }
    files.write_file(folder / layout.MANIFEST, json.dumps(manifest, indent=2) + "\n")


def _moved_references(answers: Answers) -> Iterator[str]:
    keys = {network: f"reference_{network.place}" for network in (GAS, POWER)}
    seen = {(key, answer.summary.get(key)) for answer in answers for key in keys.values()}
    for network, key in keys.items():
        if sum(own == key and id is not None for own, id in seen) > 1:
            yield (
                f"The scenarios differ in their reference {network.place}, which the summary "
                "gives. So their prices can be compared, but their components cannot. "
                f"{reference.how_to_hold(network)}"
            )
