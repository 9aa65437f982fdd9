"""Clearing steady markets of one network together, as the states of one program."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gaslmp.audit import Auditor
from gaslmp.clearing.finish.states import solved_states
from gaslmp.clearing.problem.configured import starting_modes
from gaslmp.clearing.problem.formulate import build_network, formulate
from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.model.formulation import Formulation
from gaslmp.pricing.outcome import Pricing
from gaslmp.pricing.published import settle_state
from gaslmp.result.audit_report import Audit
from gaslmp.result.outcome import Outcome
from gaslmp.solver.core.arrays import Flags
from gaslmp.solver.core.cores import serial_blas
from gaslmp.solver.core.policy import forced
from gaslmp.solver.duals.multiplier_set import UndecidedError
from gaslmp.tables.resolved import Resolved
from gaslmp.tables.states import stacked


class Together(NamedTuple):
    case: Resolved
    outcome: Outcome
    audit: Audit
    is_settled: Flags
    """The states whose outcome stands. The others need a search of their own."""


def cleared_together(
    cases: Sequence[Resolved], like: Formulation, known: Solution
) -> Together | None:
    """Explained and audited, in the modes of the `known` solution of a like market.

    None unless every state has a solution that passes the audit, with no note to go with it.
    """
    if like.network.directions or starting_modes(like) is not None:
        return None
    if like.mixing is not None or any(each.gases is not None for each in cases):
        return None
    case = stacked(cases)
    # Each state is as small as it would be alone, and so takes the same methods.
    with np.errstate(all="ignore"), serial_blas(), forced(like.policy), suppress(UndecidedError):
        workspace = Workspace(formulation := formulate(build_network(case)))
        if (found := solved_states(workspace, like, known)) is None or not found[1].any():
            return None
        solution, is_settled = found
        pricing = Pricing(state := settle_state(formulation, solution, workspace))
        outcome = pricing.outcome(formulation.welfare(solution.objective), ())
        outcome = replace(outcome, states={"welfare": formulation.welfare_by_state(state.point.x)})
        checked = Auditor(case, outcome).explained(outcome := pricing.explained(outcome))
        if checked.passed and not outcome.notes:
            return Together(case, outcome, checked, is_settled)
    return None
