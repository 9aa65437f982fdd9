"""A result as a JSON document. `restore` reads it back."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.elements import ELEMENTS
from gaslmp.result import layout
from gaslmp.result.audit_report import Audit
from gaslmp.result.measures import rounded
from gaslmp.result.outcome import Outcome
from gaslmp.result.result_tables import ResultTables, Row
from gaslmp.result.saved_meshes import saved_meshes
from gaslmp.result.saved_states import flat, saved_state
from gaslmp.result.settlement import LINES
from gaslmp.result.tabulation import in_input_order, point_order, sorted_limits
from gaslmp.support.json_text import ByColumn, checksum

Document = dict[str, Any]

_SINCE_FORMAT_4 = ("gap_value", "bound_held", "gap_held", "step_error", "security_cost")


def to_document(results: ResultTables) -> Document:
    """The whole result with its checksum. Its tables are held by column."""
    document = _document(results, layout.saved_tables(results.resolved.format_version))
    if results.resolved.format_version >= 4:
        document["multipliers"]["pressure_needs"] = rounded(pressure_needs(results))
    return document | {"checksum": checksum(document)}


def to_compact_document(results: ResultTables) -> Document:
    """With the trace in place of the causes, if it has one. Its file adds the checksum."""
    if (trace := results.outcome.trace) is None:
        return {key: each for key, each in to_document(results).items() if key != "checksum"}
    tables = layout.saved_tables(results.resolved.format_version)
    document = _document(results, [name for name in tables if name not in layout.TRACED])
    return document | {"trace": vars(trace) | {"causes": list(map(asdict, trace.causes))}}


def _document(results: ResultTables, tables: list[str]) -> Document:
    version, settlement = results.resolved.format_version, results.settlement
    lines = [line.name for line in LINES if line.since <= version]
    return {
        **({"kind": "result"} if version >= 4 else {}),
        "format_version": version,
        "status": results.outcome.status,
        **{name: results.total(name) for name in ("welfare", "bound", "gap")},
        **{name: results.total(name) for name in _SINCE_FORMAT_4 if version >= 4},
        **({"policy": results.outcome.policy} if version >= 4 else {}),
        "units": results.units,
        "gas": plain(asdict(results.gas)),
        "step": results.step,
        **({"meshes": saved_meshes(results.resolved)} if version >= 4 else {}),
        "settlement": settlement and plain({name: getattr(settlement, name) for name in lines}),
        "notes": list(results.outcome.notes),
        "warnings": list(results.warnings),
        **{name: _rows(results, name) for name in tables},
        "audit": audit_document(results.audit),
        "multipliers": _multipliers(results),
        "case": results.case.to_dict(),
    }


def audit_document(audit: Audit) -> Document:
    checks = [{**plain(asdict(check)), "passed": check.passed} for check in audit.checks]
    return {"passed": audit.passed, "checks": checks}


def plain(row: Row) -> Row:
    return {
        key: None if isinstance(cell, float) and not math.isfinite(cell) else cell
        for key, cell in row.items()
    }


def _rows(results: ResultTables, name: str) -> ByColumn:
    table = results.table(name)
    version = results.resolved.format_version
    columns = [*layout.columns(name, results.intraday, version)]
    columns += results.own_columns(name) if version >= 4 else ()
    return ByColumn({column: table[column] for column in columns})


def _multipliers(results: ResultTables) -> dict[str, Any]:
    """What an audit needs besides the published figures: in SI, row for row with each table."""
    case, outcome = results.resolved, results.outcome
    steps = case.horizon.steps
    columns = {
        name: in_input_order(table["multiplier"], case[name].input_order, steps)
        for name in ELEMENTS
        if len(case[name]) and "multiplier" in (table := outcome.tables.get(name, {}))
    }
    if outcome.points:
        order = point_order(case, outcome.points["pipe"])
        columns["segments"] = in_input_order(outcome.points["multiplier"], order, steps)
    limits = sorted_limits(case, outcome.limits)
    columns["limits_at_to_end"] = np.array([row.at_to_end / row.shadow_price for row in limits])
    saved: dict[str, Any] = {name: flat(values) for name, values in columns.items()}
    if outcome.mixtures:
        saved["mixtures"] = {
            name: flat(values) for name, values in sorted(outcome.mixtures.items())
        }
    if outcome.aftermaths:
        saved["contingencies"] = {
            each.name: {
                "start": each.start,
                "lasts": each.lasts,
                "state": each.outcome and saved_state(each.outcome),
            }
            for each in outcome.aftermaths
        }
    return saved | ({"substeps": _substeps(results, outcome.substeps)} if outcome.substeps else {})


def pressure_needs(results: ResultTables) -> NDArray[Any]:
    """For each row of `nodes`, the sum of its causes that have no component, in SI."""
    attribution, nodes = results.outcome.attribution, results.resolved["nodes"]
    sums = np.zeros((results.resolved.horizon.steps if results.has_prices else 0, len(nodes)))
    if listed := attribution.amounts:
        is_need = np.array([not each.component for each in attribution.causes], bool)
        np.add.at(
            sums, (listed["step"], listed["node"]), listed["amount"] * is_need[listed["cause"]]
        )
    return in_input_order(sums, nodes.input_order, len(sums))


def _substeps(results: ResultTables, fine: Outcome) -> Document:
    """Each column substep by substep, with its rows in order of id."""
    tables = {name: table for name, table in fine.tables.items() if len(results.resolved[name])}
    tables["segments"] = {name: cells for name, cells in fine.points.items() if cells.ndim > 1}
    saved = {
        name: {key: flat(table[key]) for key in sorted(table)} for name, table in tables.items()
    }
    return {**saved, "limits": [asdict(limit) for limit in fine.limits]}
