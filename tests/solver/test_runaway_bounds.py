"""What proves a box empty, and what still gives a bound, when arithmetic alone does not."""

import highspy
import numpy as np

from gaslmp.solver.bnb.incumbent import Anchor
from gaslmp.solver.bnb.relaxation import Relaxation
from gaslmp.solver.bnb.tree import Tree
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.builder import Builder
from gaslmp.solver.core.choices import NO_CHOICES
from gaslmp.solver.presolve.propagation import Box, Propagator
from tests.solver.programs import solved_mesh


def chasing(factor):
    """x ≥ factor·y + 1 and y ≥ x, which no numbers meet if the factor is over 1."""
    builder = Builder()
    x, y, above, beyond = builder.variables((4, 1), 1.0, 0.0, np.inf, cost=1.0)
    builder.add_constant(builder.equate((1.0, x), (-factor, y), (-1.0, above)), -1.0)
    builder.equate((1.0, y), (-1.0, x), (-1.0, beyond))
    return builder.finish()[0]


def bound(program):
    tree = Tree(program, NO_CHOICES, Anchor(None, np.inf), Budget(1e6), 0.0)
    with np.errstate(all="ignore"):
        next(tree.search(), None)
    return tree.bound


def test_bounds_that_run_away_prove_nothing_and_multipliers_prove_the_box_empty():
    program = chasing(1000.0)
    box, propagator = Box.around(program, NO_CHOICES), Propagator(program, NO_CHOICES, Budget())
    for _ in range(30):
        box = propagator.narrowed(box)
    assert 1e3 < box.lower.max() <= 1e7
    assert bound(program) == np.inf
    assert 3.99 < bound(chasing(0.5)) <= 4


def test_a_simplex_solve_that_stalls_beside_its_optimum_gives_its_bound(monkeypatch):
    solved = solved_mesh(1)
    program, choices, budget = solved.program, solved.choices, Budget()
    box = Propagator(program, choices, budget).narrowed(Box.around(program, choices), sweeps=99)

    def relaxed():
        relaxation = Relaxation(program, choices, box, 5, budget)
        return relaxation.solve(box, relaxation.spread_anchors(box), 0.0, 1, np.inf)

    with np.errstate(all="ignore"):
        finished = relaxed().bound
        unknown = highspy.HighsModelStatus.kUnknown
        monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: unknown)
        assert -np.inf < relaxed().bound == finished <= program.objective(solved.x)
