"""Writing a study's folder. The manifest is removed first and written last, to mark it complete."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path

from gaslmp.report.commodities import GAS, POWER
from gaslmp.report.existing import json_keys
from gaslmp.report.of_result import reference
from gaslmp.report.targets import OutputKind, as_declared, check_replaceable
from gaslmp.studies import layout, store
from gaslmp.studies.checks import tables_checksum
from gaslmp.studies.folder import StudyFolder
from gaslmp.studies.plan import StudyPlan, shared_warnings
from gaslmp.studies.tables import Answers, pieces
from gaslmp.studies.writers import WRITERS
from gaslmp.support import files
from gaslmp.support.errors import CaseError, Problem
from gaslmp.support.version import version
from gaslmp.tables.resolved import RESULT_FORMAT

_STUDY = OutputKind(
    "study", ("",), {name: as_declared(columns) for name, columns in layout.TABLES.items()}
)


def claim(folder: Path, restart: bool, format: layout.Format) -> None:
    """Make the folder, or see that it holds nothing that a study could spoil."""
    with files.reported(folder):
        if folder.exists() and not folder.is_dir():
            raise CaseError(Problem("It is a file.", "Name a folder for the study.", str(folder)))
        files.check_writable(folder, is_folder=True)
        folder.mkdir(parents=True, exist_ok=True)
        names = {entry.name for entry in folder.iterdir() if not entry.name.startswith(".")}
        if store.FILE not in names and names:
            _check_finished(folder, restart)
        _check_tables(folder, format)


def _check_finished(folder: Path, restart: bool) -> None:
    try:
        StudyFolder(folder)
    except CaseError:
        message, remedy = "It holds files that are not a study's.", "Name a new or empty folder."
        raise CaseError(Problem(message, remedy, str(folder))) from None
    if not restart:
        raise CaseError(Problem("It holds a finished study.", store.RESTART, str(folder)))


def _check_tables(folder: Path, format: layout.Format) -> None:
    """A finished study's own tables are written afresh, even if they were altered."""
    unlisted = {*_tables(format)} - {*_earlier_files(folder)}
    manifest = folder / layout.MANIFEST
    if manifest.is_file() and (keys := json_keys(manifest)) and "format_version" not in keys:
        unlisted.add(layout.MANIFEST)
    check_replaceable((folder / name for name in sorted(unlisted)), _STUDY)


def _tables(format: str) -> list[str]:
    return [layout.file_name(table, format) for table in layout.TABLES]


def _earlier_files(folder: Path) -> list[str]:
    try:
        return [layout.MANIFEST, *_tables(StudyFolder(folder)._format)]
    except CaseError:
        return [layout.MANIFEST]


def withdraw(folder: Path, format: layout.Format) -> None:
    """Remove an earlier run's tables, lest they be taken for this one's."""
    files.remove_leftovers(folder)
    files.write_folder(folder, {}, stale=[*_earlier_files(folder), *_tables(format)])


def publish(folder: Path, plan: StudyPlan, answers: Answers, format: layout.Format) -> None:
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
    with files.new_files(folder) as staging:
        _check_tables(folder, format)
        for table in layout.TABLES:
            headers = layout.headers(table, plan.intraday, plan.units)
            file = staging / layout.file_name(table, format)
            WRITERS[file.suffix](file, layout.columns(table), headers, pieces(table, plan, answers))
        manifest["checksum"] = tables_checksum(staging, format)
        (staging / layout.MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n", newline="\n")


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
