"""The tables `projects` and `scenario_weights`."""

from __future__ import annotations

import re
from collections.abc import Collection
from math import nan

import numpy as np

from gaslmp.tables.column import Column, by_name, constant
from gaslmp.tables.declaration import Declaration, Linked
from gaslmp.tables.resolved import Flags, Table
from gaslmp.tables.rows import Rows
from gaslmp.tables.settings import Settings

_RELATIONS = ("excludes", "requires")


def _named(text: str, ids: Collection[str]) -> list[str]:
    """The ids in a cell. Commas or semicolons part them, and so do spaces that no id has."""
    parts = [text] if text in ids else [each.strip() for each in re.split("[,;]", text)]
    return [name for part in parts for name in ([part] if part in ids else part.split())]


def relations(projects: Rows | Table) -> tuple[Flags, Flags]:
    """For each pair of projects: whether they exclude each other, and whether one needs the other.

    A project needs itself, what it requires, and all that those need.
    """
    ids, count = projects.ids.tolist(), len(projects)
    excludes, needs = (
        np.array([np.isin(ids, _named(text, ids)) for text in projects[name]], bool)
        for name in _RELATIONS
    )
    excludes, needs = excludes.reshape(count, count), needs.reshape(count, count)
    needs |= np.eye(count, dtype=bool)
    for middle in range(count):
        needs |= needs[:, [middle]] & needs[middle]
    return excludes | excludes.T, needs


def _check_relations(rows: Rows, settings: Settings, linked: Linked) -> None:
    ids = set(rows.ids)
    for name in _RELATIONS:
        is_unknown = np.array([not ids >= set(_named(text, ids)) for text in rows[name]], bool)
        message = f"{{id}} {name} {{{name}}}, which is not in projects."
        rows.error(is_unknown, name, message, "Give ids of projects, parted by commas.")
    excludes, needs = relations(rows)
    message = "{id} excludes itself."
    rows.error(excludes.diagonal(), "excludes", message, "Take its own id out of the cell.")
    clashes = ((needs @ excludes) & needs).any(axis=1) & ~excludes.diagonal()
    message = (
        "{id} can never be built: it requires {requires}, and some of these exclude each other."
    )
    rows.error(clashes, "requires", message, "Correct excludes or requires.")


# fmt: off
PROJECTS = Declaration(
    "projects",
    "What `plan` may build. The table `project_changes` says what each one changes.",
    by_name(
        constant("cost", "yearly_cost", "What it costs each year, with its capital spread out",
                 required=True, words="annual cost, annualised cost, yearly cost, annuity"),
        Column("excludes", "text", "Projects that cannot be built with it, parted by commas"),
        Column("requires", "text", "Projects without which it cannot be built"),
    ),
    words="investments",
    rules=_check_relations,
)
SCENARIO_WEIGHTS = Declaration(
    "scenario_weights",
    "The scenarios over which `plan` counts a year's welfare.",
    by_name(
        Column("scenario", "text", "One of `scenarios`", required=True, words="name, id"),
        constant("days", None, "How many days of a year it stands for", default=nan, least=0.0,
                 most=366.0, required=True, words="days per year, days a year"),
    ),
    key=("scenario",),
)
# fmt: on
