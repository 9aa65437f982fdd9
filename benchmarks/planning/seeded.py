"""Derivatives, secure prices and plans on seeded markets, against clearings alone."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import partial
from math import inf, isnan
from typing import Any

import numpy as np

import gaslmp
from benchmarks.awkward import markets
from benchmarks.awkward.cleared import Remark
from benchmarks.awkward.examination import Finding, guarded
from benchmarks.awkward.probes import with_probe
from benchmarks.meshes import mesh
from benchmarks.planning import cases
from gaslmp import Case, Result
from gaslmp.tables.resolved import SECONDS_PER_DAY

PROVE: dict[str, Any] = {"effort": "prove", "gap": 1e-6, "time_limit": 10.0}
AGREES, _UNPROVEN = "agrees", "agrees, unproven"
_NO_REFERENCE = "a clearing to compare with failed"
_TOLERANCE = 2e-3
_CELLS = 3
_TABLES = "nodes pipes compressors regulators resistors orders storages generators loads lines"


def _proven(case: Case, **options: Any) -> Result:
    """A market with no dispatch is not diagnosed, which would take most of the time."""
    return gaslmp.Market(case, **PROVE, **options)._cleared(None, None, None, is_diagnosed=False)


def market(seed: int) -> Case:
    """By turns a mesh, a mesh with fittings, and an awkward market of each of its four kinds."""
    kind = seed % 6
    return mesh(seed, bool(kind)) if kind < 2 else markets.market(10_000 * (kind - 2) + seed // 6)


def examine(checks: tuple[str, ...], seed: int) -> Iterator[Finding]:
    for check in checks:
        found = CHECKS[check](market(seed), np.random.default_rng(seed))
        remarks = (Remark(kind, detail, kind.startswith("differs")) for kind, detail in found)
        yield from guarded(seed, check, partial(iter, remarks))


Verdicts = Iterator[tuple[str, str]]


def _prices(result: Result) -> np.ndarray:
    return np.append(result.nodes["price"], result.buses["price"])


def _cells(case: Case) -> list[tuple[str, str, str]]:
    """Those that have a figure, which no series changes."""
    in_series = set(zip(case.series["table"], case.series["column"], strict=True))
    return [
        (table, id, column)
        for table in _TABLES.split()
        for column, cells in getattr(case, table).select_dtypes(float).items()
        for id in cells.index[np.isfinite(cells)]
        if (table, column.split(" [")[0]) not in in_series
    ]


def derivatives(case: Case, random: np.random.Generator) -> Verdicts:
    cells = _cells(case)
    for table, id, column in (cells[at] for at in random.permutation(len(cells))[:_CELLS]):
        try:
            found = gaslmp.sensitivity(case, [(table, id, column.split(" [")[0])], **PROVE)
        except gaslmp.CaseError:
            yield "refused", f"{table}.{id}.{column}"
            continue
        if not len(found.inputs):
            yield "no dispatch", ""
            return
        for side in ("below", "above"):
            verdict, detail = _against_differences(case, found, (table, id, column), side)
            yield verdict, f"{found.inputs['input'][0]} {side} {detail}"


def _against_differences(
    case: Case, found: gaslmp.Sensitivity, cell: tuple[str, str, str], side: str
) -> tuple[str, str]:
    (table, id, column), row, base = cell, found.inputs.iloc[0], found.result
    if isnan(slope := row[f"slope_{side}"]):
        return "no derivative", ""
    room = abs(row["valid_from" if side == "below" else "valid_to"] - row["value"])
    step = np.fmin(room / 20, 2e-3 * (abs(row["value"]) or inf))
    step = (1e-3 if step == inf else step) * (-1 if side == "below" else 1)
    slopes = found.prices[f"slope_{side}"].to_numpy()
    if len(case.series):
        is_node = found.prices["node"].fillna("").to_numpy() != ""
        slopes = np.append(slopes[is_node], slopes[~is_node])
    for verdict, held in ((AGREES, None), ("agrees with the modes held", base)):
        near, far = (
            _proven(case.with_values(table, column, {id: row["value"] + it}), modes_from=held)
            for it in (step / 2, step)
        )
        if len(far.segments) != len(base.segments) and far.welfare is not None:
            return "another mesh", ""
        if near.welfare is None or far.welfare is None or base.welfare is None:
            if "failed" in (near.status, far.status) and held is None:
                return _NO_REFERENCE, ""
            detail = "no dispatch"
            continue
        gain = 4 * near.welfare - far.welfare - 3 * base.welfare
        before = _prices(base)
        moves = 4 * _prices(near) - _prices(far) - 3 * before
        size = np.nan_to_num(np.abs(slopes * step)).max(initial=0.0)
        noise = 1e-6 * (np.abs(before) + np.nan_to_num(np.abs(before)).mean())
        is_off = np.abs(moves - slopes * step) > _TOLERANCE * size + noise
        detail = f"welfare {slope:g} against {gain / step:g}; {is_off.sum()} prices"
        allowed = _TOLERANCE * abs(gain) + 1e-8 * (abs(base.welfare) + _traded(base))
        if abs(gain - slope * step) <= allowed and not is_off.any():
            return verdict, ""
    return "differs", detail


def _traded(result: Result) -> float:
    return float(result.orders["payment"].abs().sum())


def security(case: Case, random: np.random.Generator) -> Verdicts:
    arcs = [(it, id) for it in ("pipes", "compressors") for id in getattr(case, it).index]
    if len(case.series) or not arcs:
        return
    outages = [
        cases.change(arcs[at][0], arcs[at][1], "in_service", "no", contingency=f"loss {at}")
        for at in random.permutation(len(arcs))[:2]
    ]
    case = cases.with_redispatch(case, 0.3).overlay(Case.from_frames(contingencies=outages))
    if (base := _proven(case, units="si")).welfare is None:
        yield "no dispatch" if base.status == "infeasible" else "differs: failed", ""
        return
    size = 1e-5 * (base.orders["quantity"].max() or 1.0)
    for node in random.permutation(base.nodes.index)[:2]:
        for withdrawal, end in ((size, "price_high"), (-size, "price_low")):
            verdict, detail = _against_firm_order(case, base, node, withdrawal, end)
            yield verdict, f"{node} {end} {detail}"


def _against_firm_order(
    case: Case, base: Result, node: str, withdrawal: float, end: str
) -> tuple[str, str]:
    if not np.isfinite(price := base.nodes[end][node]):
        return "no price", ""
    row = int(case.resolve()["nodes"].ids.searchsorted(node))
    usual, cost = base.nodes["price"].abs().mean(), np.nan
    for verdict, held in ((AGREES, None), ("agrees with the modes held", base)):
        near, far = (
            _proven(with_probe(case, 0, row, it), modes_from=held)
            for it in (withdrawal / 2, withdrawal)
        )
        if "failed" in (near.status, far.status) and held is None:
            return _NO_REFERENCE, ""
        if near.welfare is not None and far.welfare is not None and base.welfare is not None:
            loss = 3 * base.welfare - 4 * near.welfare + far.welfare
            cost = loss / (withdrawal * SECONDS_PER_DAY)
        if abs(cost - price) <= _TOLERANCE * (abs(price) + usual):
            return verdict, ""
    return "differs", f"{price:g} against {cost:g}"


def plans(case: Case, random: np.random.Generator) -> Verdicts:
    if len(case.series) or not len(case.pipes):
        return
    case = cases.with_projects(case, 4, (0.7, 1.3), int(random.integers(1000)))
    plan, costs = gaslmp.plan(case, **PROVE), case.projects.iloc[:, 0]
    values = {
        built: _value(case, built) - costs[list(built)].sum()
        for count in range(len(costs) + 1)
        for built in itertools.combinations(costs.index, count)
    }
    best, chosen = max(values.values()), tuple(plan.projects.query("built").index)
    if best == -inf:
        yield {"infeasible": AGREES, "failed": _UNPROVEN}.get(plan.status, "differs"), "no set"
    elif plan.cost is None or values[chosen] < best - 1e-5 * abs(best):
        yield "differs", f"{plan.status}, {values[chosen]:g} against {best:g}"
    elif plan.bound is not None and plan.bound < best - values[()] - 1e-5 * abs(best):
        yield "differs: bound", f"{plan.bound:g} against {best - values[()]:g}"
    else:
        yield AGREES if plan.status == "optimal" else _UNPROVEN, ""


def _value(case: Case, built: tuple[str, ...]) -> float:
    changes = case.project_changes
    rows = changes[changes["project"].isin(built)].drop(columns="project")
    total, scenarios = 0.0, case.scenarios
    for name, days in case.scenario_weights.to_numpy():
        both = [
            *rows.to_dict("records"),
            *scenarios[scenarios["scenario"] == name].to_dict("records"),
        ]
        one = Case.from_frames(scenarios=[each | {"scenario": "as built"} for each in both])
        welfare = _proven(case.overlay(one).scenario("as built")).welfare
        total += -inf if welfare is None else days * welfare
    return total


CHECKS = {"derivatives": derivatives, "security": security, "plans": plans}
