"""The interior method against Ipopt, on the paper's case."""

import numpy as np
import pytest
from pytest import approx

from gaslmp.model.network import Mode
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local.ipopt import solve_ipopt
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.local.solve import solve_local
from tests.market.probing import example
from tests.solver.programs import formulated


def _solved(case):
    formulation = formulated(case)
    program = formulation.fixed(np.full(len(formulation.choices.allowed), Mode.FORWARD))
    with np.errstate(all="ignore"):
        ours = solve_local(
            program, NewtonSystem(program.equations), SolveOptions(formulation.start)
        )
    return formulation, program, ours, solve_ipopt(program, formulation.start, Budget())


@pytest.mark.parametrize(("overlays", "welfare"), [([], 3551.80), (["paid-compression"], 3391.855)])
def test_both_reach_the_same_point_with_the_same_prices(overlays, welfare):
    formulation, program, ours, theirs = _solved(example("paper-4node", *overlays))
    assert ours.solved and theirs.solved
    assert formulation.welfare(program.objective(ours.x)) == approx(welfare, rel=1e-5)
    assert ours.x == approx(theirs.x, abs=1e-6)
    assert ours.y[formulation.balance] == approx(theirs.y[formulation.balance], rel=1e-6)


def test_neither_solves_an_infeasible_market():
    _, _, ours, theirs = _solved(example("infeasible"))
    assert not ours.solved and not theirs.solved
