"""Whether the tables of a plan or a calibration name scenarios and projects that exist."""

from __future__ import annotations

from collections.abc import Iterator

from gaslmp.support.errors import Problem, quoted, suggest
from gaslmp.tables.change import Origin
from gaslmp.tables.input import CaseInput


def unmatched_names(stated: CaseInput) -> Iterator[Problem]:
    scenarios, changed = (_first_rows(stated, name) for name in ("scenarios", "project_changes"))
    for table in ("scenario_weights", "measurements"):
        cells = stated[table].columns.get("scenario")
        named = dict(zip(cells.values[::-1], cells.origins[::-1], strict=True)) if cells else {}
        for name in (each for each in reversed(named) if each not in (*scenarios, None)):
            remedy = suggest(name, scenarios, otherwise="Add it to the table scenarios.")
            file, row = named[name]
            yield Problem(f"There is no scenario {quoted(name)}.", remedy, file, row, "scenario")
    projects = stated["projects"].keys
    for name in (each for each in changed if each not in projects.index):
        remedy = projects.remedy(name, "projects")
        yield Problem(f"There is no project {quoted(name)}.", remedy, *changed[name], "project")
    for name, (file, row) in zip(projects.ids, projects.origins, strict=True):
        if name not in changed:
            remedy = "Give it a row in project_changes, or remove it."
            yield Problem(f"Project {quoted(name)} changes nothing.", remedy, file, row, "id")


def _first_rows(stated: CaseInput, table: str) -> dict[str, Origin]:
    first: dict[str, Origin] = {}
    for change in stated.variants.get(table, ()):
        first.setdefault(change.key, change.origin)
    return first
