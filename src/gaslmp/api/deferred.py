"""The parts of a result that are worked out, and audited, only when they are first asked for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gaslmp.audit import with_causes_checked
from gaslmp.result.audit_report import Audit
from gaslmp.result.outcome import Outcome
from gaslmp.result.result_tables import ResultTables, without_unaudited_prices
from gaslmp.solver.core.cores import serial_blas

Explain = Callable[[Outcome], tuple[Outcome, Audit]]
"""Adds the components, the ranges and the settlement to an outcome, and audits them."""

_UNEXPLAINED = "The prices' explanation did not pass the audit, so the prices are withheld too."


def explained(results: ResultTables, explain: Explain) -> ResultTables:
    with np.errstate(all="ignore"), serial_blas():
        return _audited(results, *explain(results.outcome))


def with_causes(results: ResultTables, step: int | None = None) -> ResultTables:
    """With the causes of the prices in one step, or in all, unless it has them already."""
    if not results.outcome.lacks_causes:
        return results
    from gaslmp.pricing import attribution

    case = results.resolved
    with np.errstate(all="ignore"), serial_blas():
        steps = range(case.horizon.steps) if step is None else [step]
        outcome = attribution.with_causes(results.outcome, case, steps)
    return _audited(results, outcome, with_causes_checked(results.audit, case, outcome, step))


def _audited(results: ResultTables, outcome: Outcome, checked: Audit) -> ResultTables:
    if not checked.passed:
        outcome = replace(outcome, notes=(*outcome.notes, _UNEXPLAINED))
    return replace(results, outcome=without_unaudited_prices(outcome, checked), audit=checked)
