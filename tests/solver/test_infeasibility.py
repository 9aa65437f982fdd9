"""The search for a proof that no dispatch exists."""

import numpy as np
import pytest

from gaslmp.solver.bnb.incumbent import Anchor
from gaslmp.solver.bnb.infeasibility import is_infeasible
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.presolve.propagation import Box
from tests.case.building import market
from tests.solver.programs import SEEDS, formulated, solved_mesh


def is_proven_empty(program, choices, box, start):
    with np.errstate(all="ignore"):
        return is_infeasible(program, choices, box, start, Anchor(None, 1e-6), Budget(1e7))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("width", [1e-3, 1.0])
def test_a_box_that_holds_a_solution_is_never_called_empty(seed, width):
    solved = solved_mesh(seed)
    box = solved.box(np.random.default_rng(seed), width)
    assert not is_proven_empty(solved.program, solved.choices, box, solved.x)


@pytest.mark.parametrize(("demand", "is_empty"), [(90, False), (94, True)])
def test_two_pipes_and_a_valve_just_short_of_the_demand(demand, is_empty):
    """Between 80 and 30 bar, each pipe carries 46.0 kg/s."""
    pipe = {"from": "A", "length [km]": 50, "diameter [m]": 0.3284, "friction": 0.01}
    case = market(
        nodes=[{"id": "C", "p_max [bar]": 80}],
        pipes=[pipe | {"id": "AB", "to": "B"}, pipe | {"id": "AC", "to": "C"}],
        valves=[{"id": "v", "from": "C", "to": "B"}],
        orders=[{"id": "buy", "min [kg/s]": demand, "max [kg/s]": demand}],
    )
    formulation = formulated(case)
    limits, allowed = formulation.limits, formulation.choices.allowed
    program = limits.unconditional(formulation.bare, implied=True)
    choices = limits.choices(allowed, implied=True)
    box = Box.around(program, choices)
    assert is_proven_empty(program, choices, box, formulation.start) == is_empty
