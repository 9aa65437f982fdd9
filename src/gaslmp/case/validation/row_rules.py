"""The rules that follow from the declarations of a table's columns, and then its own."""

from __future__ import annotations

import numpy as np

from gaslmp.case.schema import DECLARED
from gaslmp.elements import ELEMENTS
from gaslmp.support.text import singular
from gaslmp.tables.column import Column
from gaslmp.tables.declaration import Linked
from gaslmp.tables.rows import Rows
from gaslmp.tables.rules import in_order, require
from gaslmp.tables.settings import Settings


def apply_rules(rows: Rows, settings: Settings, linked: Linked) -> None:
    """`linked` holds the tables that this one's links name, already resolved."""
    columns = rows.declared
    for name, column in columns.items():
        if column.required:
            require(rows, name)
        if column.target:
            _link(rows, column, linked)
    for name, column in columns.items():
        if column.not_above:
            in_order(rows, name, column.not_above)
    if "from" in columns:
        loop = (rows.links["from"] == rows.links["to"]) & (rows.links["to"] >= 0)
        rows.error(loop, "to", "{id} starts and ends at {to}.", "Correct one end.")
    if "participant" in columns:
        rows["participant"] = np.where(rows["participant"] == "", rows.ids, rows["participant"])
    DECLARED[rows.name].rules(rows, settings, linked)
    if "in_service" in columns and rows.name in ELEMENTS:
        _follow_outages(rows, linked)


def _link(rows: Rows, column: Column, linked: Linked) -> None:
    name, other = column.name, column.or_group_in
    groups = list(linked[other][DECLARED[other].key[0]]) if other else []
    rows.link(name, linked[column.target], groups)
    is_both = np.isin(rows[name], groups) & (rows.links[name] >= 0)
    message = f"{{{name}}} is both in {column.target} and in {other}."
    rows.error(is_both, name, message, "Rename one of them.")


def _follow_outages(rows: Rows, linked: Linked) -> None:
    for name, link in rows.links.items():
        target = linked[rows.declared[name].target]
        if "in_service" not in target.declared or (in_service := target["in_service"]).all():
            continue
        stranded = rows["in_service"] & ~in_service[:, link] & (link >= 0)
        stranded = stranded & ELEMENTS[rows.name].depends_on(rows, name)
        own, other = singular(rows.name).capitalize(), singular(rows.declared[name].target)
        rows.warn(stranded, name, f"{own} {{id}} is out of service, because {other} {{{name}}} is.")
        rows["in_service"] = rows["in_service"] & ~stranded
