"""What is published for a step is what its substeps make it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from gaslmp.audit.checks import Place, whole
from gaslmp.audit.kkt import KKTResiduals
from gaslmp.result.outcome import Columns, Limit

_CHECK = "substeps"
_STATES = ("pressure", "pressure_from", "pressure_to", "ratio", "linepack")


def check_steps(kkt: KKTResiduals, holds_in_substeps: Callable[[Limit], bool]) -> None:
    if kkt.market is kkt:
        return
    coarse, fine = kkt.market.outcome, kkt.outcome
    for name, table in fine.tables.items():
        if len(kkt.case[name]):
            _check_table(kkt, table, coarse.tables[name], kkt.place(name))
    _check_table(kkt, fine.points, coarse.points, whole("segments"))

    sums: dict[tuple[str, str, str, str, int], np.ndarray] = defaultdict(lambda: np.zeros((2, 2)))
    firsts: dict[tuple[str, str, str, str, int], dict[int, float]] = defaultdict(dict)
    for side, limits in enumerate((coarse.limits, fine.limits)):
        for each in filter(holds_in_substeps, limits):
            step = kkt.case.market_step[each.step % len(kkt.seconds)] if side else each.step
            key = each.table, each.id, each.limit, each.side, int(step)
            sums[key][side] += each.shadow_price, each.rent
            firsts[key].setdefault(side, each.value)
    for key, (stated, due) in sums.items():
        error = (stated - due) / np.maximum(np.abs(due), np.finfo(float).tiny)
        value, first = (firsts[key].get(side, np.nan) for side in (0, 1))
        error = np.append(error, (value - first) / max(abs(first), 1.0))
        kkt.findings.residual(_CHECK, np.abs(error).max(), whole(" ".join(key[:3])))


def _check_table(kkt: KKTResiduals, fine: Columns, coarse: Columns, place: Place) -> None:
    findings, step = kkt.market.findings, kkt.case.market_step
    ends = np.flatnonzero(np.diff(step, append=len(step)))
    for column, cells in fine.items():
        if cells.ndim < 2 or column == "multiplier":
            continue
        if cells.dtype == object:
            kkt.findings.forbid(_CHECK, cells != coarse[column][step], place, column)
            continue
        weighted = np.add.reduceat(cells * kkt.seconds, kkt.case.first_substep) / kkt.market.seconds
        due = cells[ends] if column in _STATES else weighted
        size = np.fmax(
            np.fmax.reduceat(np.abs(cells), kkt.case.first_substep), np.finfo(float).tiny
        )
        if "price" in column:
            size = np.maximum(size, kkt.price_scale)
        error = np.where(np.isnan(due), ~np.isnan(coarse[column]), (coarse[column] - due) / size)
        findings.residual(_CHECK, error, place, about=column)
