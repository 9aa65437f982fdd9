"""A result's status, welfare and bound against SCIP's."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from benchmarks.awkward.cleared import Cleared, Remark, note
from benchmarks.awkward.references import allowance, is_decided
from benchmarks.scip_model.reference import TRICKLE, Reference
from gaslmp.clearing.problem.options import Options


def check(result: Cleared, opinions: Iterable[Reference]) -> Iterator[Remark]:
    """SCIP's proofs can be false too, so a fault is reported only after all its opinions."""
    remarks: list[Remark] = []
    for known in opinions:
        remarks = list(_compared(result, known))
        if not any(remark.is_fault or remark.kind == "unconfirmed" for remark in remarks):
            break
    yield from remarks
    if result.status == "infeasible" and not result.causes:
        yield Remark("infeasible with no cause")


def _compared(result: Cleared, known: Reference) -> Iterator[Remark]:
    detail = f"{result.status}, welfare {result.welfare}, bound {result.bound}; "
    detail += f"SCIP {known.welfare:.12g} to {known.bound:.12g} {known.doubt}".strip()
    if not is_decided(known):
        yield note("undecided by SCIP", detail)
    if result.welfare is None:
        yield from _without_solution(result, known, detail)
        return
    welfare, rounding = result.welfare, allowance(known, result.welfare)
    within_gap = welfare + Options().gap * abs(welfare) + rounding
    if welfare > known.bound + rounding:
        yield Remark("welfare above SCIP's bound", detail)
    if known.doubt == TRICKLE and known.welfare > welfare + rounding:
        yield note("bettered only by a trickle of SCIP's", detail)
        return
    if result.bound is not None and result.bound < known.welfare - rounding:
        yield Remark("bound below SCIP's solution", detail)
    if result.status != "optimal":
        yield note("unproven", detail)
        if known.welfare > within_gap:
            yield note("unproven and short", detail)
    elif known.welfare > within_gap:
        yield Remark("false optimal", detail)
    if known.welfare <= within_gap < known.bound or known.welfare < 2 * welfare - within_gap:
        yield note("unconfirmed", detail)


def _without_solution(result: Cleared, known: Reference, detail: str) -> Iterator[Remark]:
    if known.welfare > -math.inf:
        yield Remark("false infeasible" if result.status == "infeasible" else "failed", detail)
    elif known.bound > -math.inf:
        yield note("unconfirmed", detail)
    elif result.status != "infeasible":
        yield Remark("failed where infeasible", detail)
