"""Clearing a market, from a case to an audited result."""

from __future__ import annotations

from collections.abc import Callable
from datetime import timedelta

from gaslmp.audit import audit
from gaslmp.case import Case
from gaslmp.clearing.formulation import formulate
from gaslmp.clearing.options import Effort, Options, Progress
from gaslmp.clearing.search import search
from gaslmp.network.build import build_network
from gaslmp.outcome import Outcome
from gaslmp.pricing.outcome import priced_outcome
from gaslmp.pricing.state import settle_state
from gaslmp.result import Result
from gaslmp.solver.local import system_for


def clear(
    case: Case,
    *,
    effort: Effort = "normal",
    gap: float = 1e-4,
    time_limit: float | None = None,
    units: str | None = None,
    step: str | float | timedelta | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    resolved = case.resolve(step)
    formulation = formulate(build_network(resolved))
    system = system_for(formulation.bare.equations)
    findings = search(formulation, system, Options(effort, gap, time_limit, progress))
    outcome = Outcome("failed")
    for solution in findings.solutions:
        state = settle_state(formulation, solution, system)
        outcome = priced_outcome(state, formulation.welfare(solution.objective))
    return Result(case, resolved, outcome, audit(resolved, outcome), units, step)
