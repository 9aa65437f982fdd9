"""Whether the mixed-integer relaxation, which only long proofs reach, bounds each dispatch."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator

import numpy as np

from benchmarks.awkward.cleared import Cleared, Remark, note
from gaslmp import Case
from gaslmp.clearing.problem.formulate import build_network, formulate
from gaslmp.clearing.problem.options import Options
from gaslmp.clearing.run import Searches
from gaslmp.clearing.search.primal_heuristic import PrimalHeuristic
from gaslmp.solver.bnb.tree import Tree

_ROUNDS, _GAP = 12, 1e-4
_ROUNDING = 1e-9


def check(result: Cleared) -> Iterator[Remark]:
    if result.welfare is None or result.case.resolve().horizon.intraday:
        return
    welfare, bound = searched(result.case)
    if bound < result.welfare - _ROUNDING * max(abs(result.welfare), 1.0):
        yield Remark("bound below a solution", f"{bound:.10g} against {result.welfare:.10g}")
    elif bound == math.inf:
        yield note("no bound")
    else:
        is_close = bound - welfare <= 10 * _GAP * max(abs(welfare), 1.0)
        yield note("holds, and within 0.1%" if is_close else "holds")


@np.errstate(all="ignore")
def searched(case: Case) -> tuple[float, float]:
    """The welfare and the bound that the relaxation alone reaches from a first local optimum."""
    search = next(iter(Searches(formulate(build_network(case.resolve())), Options("fast"))))
    local, formulation = search.local, search.formulation
    program = formulation.limits.unconditional(formulation.bare, implied=True)
    choices = formulation.limits.choices(local.allowed, implied=True)
    heuristic = PrimalHeuristic(local, program, choices)
    reduced = heuristic.reduced
    box = Tree(reduced.program, reduced.choices, heuristic, local.system.budget, _GAP).first_box
    if box is None or not local.solutions:
        return -math.inf, math.inf
    mixed = heuristic.mixed_integer_search(box, math.inf)
    for _ in range(_ROUNDS):
        if not mixed.is_spent and local.objective - mixed.bound > _GAP * local.size:
            mixed.advance(mixed.bound, _waits)
    return formulation.welfare(local.objective), formulation.welfare(mixed.bound)


def _waits() -> bool:
    time.sleep(1e-3)
    return True
