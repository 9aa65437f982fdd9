"""A case's input to checked SI arrays, with every problem found on the way."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import isnan
from typing import Any, TypeVar, cast

import numpy as np

from gaslmp.case.schema import ARC_TABLES, DECLARED, TABLES
from gaslmp.case.validation.cross_table import (
    check_across_tables,
    check_held_pressures,
    initial_state,
)
from gaslmp.case.validation.quality import with_gases
from gaslmp.case.validation.row_rules import apply_rules
from gaslmp.case.validation.size import oversize
from gaslmp.support.errors import Problem
from gaslmp.tables.input import CaseInput
from gaslmp.tables.resolved import Resolved, Table
from gaslmp.tables.rows import Findings, Rows
from gaslmp.tables.settings import Settings, resolve_settings

T = TypeVar("T")

_ONLY_AN_OVERLAY = Problem(
    "These tables hold no network: no element has from and to.",
    "If they are an overlay, name the network first and give them with --with.",
)


class Memo:
    """The last result of each stage, shared by a case and the cases made from it.

    A study changes one table and resolves again, thousands of times; the rest is then reused.
    """

    def __init__(self) -> None:
        self._stages: dict[str, tuple[tuple[object, ...], Any, Findings]] = {}

    def run(
        self, stage: str, inputs: tuple[object, ...], work: Callable[[Findings], T], into: Findings
    ) -> T:
        """Inputs are immutable, so the same objects give the same result."""
        last = self._stages.get(stage)
        if last is None or any(old is not new for old, new in zip(last[0], inputs, strict=True)):
            own = Findings()
            last = self._stages[stage] = (inputs, work(own), own)
        _, result, own = last
        into.errors += own.errors
        into.warnings += own.warnings
        into.currencies = own.currencies | into.currencies
        return cast(T, result)


@dataclass(frozen=True)
class Resolution:
    resolved: Resolved | None
    """Fit for use only when there are no errors. None if it is too large to make."""
    errors: tuple[Problem, ...]
    warnings: tuple[Problem, ...]


def resolve(case_input: CaseInput, step: float | None, version: int, memo: Memo) -> Resolution:
    findings = Findings()
    # A refused cell is NaN, and is reported; what follows from it needs no warning of its own.
    with np.errstate(all="ignore"):
        resolved = _resolve(case_input, step, version, memo, findings)
    if findings.errors and _is_overlay(case_input):
        findings = Findings([_ONLY_AN_OVERLAY])
    errors = _beyond_faults(findings.errors, case_input)
    return Resolution(resolved, errors, tuple(dict.fromkeys(findings.warnings)))


def _is_overlay(case_input: CaseInput) -> bool:
    """Whether it changes elements, but does not say where any of them is."""
    arcs = [case_input[name] for name in ARC_TABLES if len(case_input[name])]
    placed = any(table.columns.keys() & {"from", "to", "node", "length"} for table in arcs)
    return bool(arcs) and not placed


def _resolve(
    case_input: CaseInput, step: float | None, version: int, memo: Memo, findings: Findings
) -> Resolved | None:
    has_gas = bool(len(case_input["nodes"]) or not len(case_input["buses"]))
    inputs = (case_input["settings"], case_input.series, step, version, has_gas)
    settings = memo.run("settings", inputs, lambda own: _settings(own, *inputs), findings)
    # A result of format 1 had no limit on its size, and must still open.
    if version > 1 and (problem := oversize(case_input, settings)):
        findings.errors.append(problem)
        return None
    rows: dict[str, Rows] = {}
    tables: dict[str, Table] = {}
    for name in _TARGETS_FIRST:
        rows[name], tables[name] = _table(name, case_input, settings, rows, memo, findings)
    own = settings.rows.reporting_to(findings)
    own.columns, own.links = {}, {}
    own.link("reference_node", rows["nodes"])
    own.link("reference_bus", rows["buses"])
    state = initial_state(rows, findings)
    if state is None and not isnan(settings["linepack_target"]):
        message = "linepack_target is not used without an initial state."
        own.warn(own.given("linepack_target"), "linepack_target", message)
    check_across_tables(rows, tables, findings)
    if not findings.errors and own.context.timeline.horizon.substeps(settings["substep"]).max() > 1:
        check_held_pressures(rows["nodes"].reporting_to(findings), tables)
    resolved = Resolved(
        tables={name: tables[name] for name in DECLARED},
        gas=settings.gas,
        horizon=own.context.timeline.horizon,
        reference_node=int(own.links["reference_node"][0]),
        value_of_lost_load=settings["value_of_lost_load"],
        segment_length=settings["segment_length"],
        initial_state=state,
        linepack_target=settings["linepack_target"],
        format_version=version,
        inverse_z=(1.0, 0.0) if findings.errors else settings.inverse_z(tables["nodes"]),
        mode_interval=float(np.nan_to_num(settings["mode_interval"], nan=np.inf)),
        substep=settings["substep"],
        switch_gain=settings["switch_gain"],
        base_power=settings["base_power"],
        reference_bus=int(own.links["reference_bus"][0]),
    )
    if findings.errors:
        return resolved
    reporting = {name: each.reporting_to(findings) for name, each in rows.items()}
    return with_gases(resolved, reporting | {"settings": own}, settings)


def _settings(findings: Findings, *inputs: Any) -> Settings:
    stated, series, step, version, has_gas = inputs
    settings = resolve_settings(stated, series, step, version, findings, has_gas)
    settings.rows.table()  # Reads every cell now, so that its problems are among these findings.
    return settings


def _table(
    name: str,
    case_input: CaseInput,
    settings: Settings,
    done: dict[str, Rows],
    memo: Memo,
    findings: Findings,
) -> tuple[Rows, Table]:
    stated = case_input[name]
    linked = {target: done[target] for target in _TARGETS[name]}

    def work(own: Findings) -> tuple[Rows, Table]:
        rows = Rows(name, TABLES[name], stated, settings.rows.context, own)
        apply_rules(rows, settings, linked)
        return rows, rows.table()

    # An empty table is the same whatever the others hold.
    others = [rows if len(stated) else None for rows in linked.values()]
    return memo.run(name, (stated, settings, *others), work, findings)


def _with_targets(name: str) -> list[str]:
    return [*(each for target in _TARGETS[name] for each in _with_targets(target)), name]


_TARGETS = {name: declaration.targets for name, declaration in DECLARED.items()}
_TARGETS_FIRST = tuple(dict.fromkeys(each for name in DECLARED for each in _with_targets(name)))


def _beyond_faults(errors: list[Problem], case_input: CaseInput) -> tuple[Problem, ...]:
    """The faults, then the errors that do not just follow from a cell that was left out."""
    if any(not column for _, column in case_input.unread):
        return case_input.faults  # Without a whole file, what else seems missing means little.
    cells = {(fault.file, fault.row, fault.column) for fault in case_input.faults}
    # A column that was left out may have stated what another column now seems to lack.
    unread = case_input.unread | {
        (file, other)
        for file, name in case_input.unread
        for columns in TABLES.values()
        if name in columns
        for other in columns[name].replaces
    }
    new = [
        error
        for error in errors
        if (error.file, error.row, error.column) not in cells
        and (error.file, error.column) not in unread
    ]
    return tuple(dict.fromkeys((*case_input.faults, *new)))
