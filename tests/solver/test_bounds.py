"""A proof is sound only if no line, interval or relaxation cuts off a true point."""

import numpy as np
import pytest
from pytest import approx

from gaslmp.solver.bnb.envelopes import Curves, mccormick
from gaslmp.solver.bnb.relaxation import Relaxation
from gaslmp.solver.bnb.tightening import tightened
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.presolve.propagation import Box, Propagator
from tests.solver.programs import SEEDS, random_terms, solved_mesh

WIDTHS = (1e-6, 1e-3, 0.1, 1.0, 100.0)


@pytest.mark.parametrize("sense", [1.0, -1.0], ids=["below", "above"])
@pytest.mark.parametrize("seed", range(10))
def test_a_line_stays_on_its_side_of_a_curve_and_touches_it(seed, sense):
    random = np.random.default_rng(seed)
    terms, lower, upper = random_terms(random)
    curves = Curves(terms, np.arange(terms.curves), np.full(terms.curves, sense))
    with np.errstate(all="ignore"):
        slope, intercept = curves.lines(lower, upper, random.uniform(-4, 8, terms.curves))
    points = np.linspace(lower, upper, 1001)
    values = np.array([terms.values(x)[: terms.curves] for x in points])
    clearance = (sense * (values - slope * points[:, curves.argument] - intercept)).min(axis=0)
    assert clearance.min() >= -1e-12 and clearance.max() <= 1e-3


@pytest.mark.parametrize("seed", range(5))
def test_the_planes_round_a_product_hold_inside_the_box_and_meet_its_corners(seed):
    random = np.random.default_rng(seed)
    terms, lower, upper = random_terms(random)
    rows, floor = mccormick(terms, lower, upper)

    def clearance(x):
        left, right = x[terms.left], x[terms.right]
        point = np.tile(np.column_stack([left, right, left * right]), (4, 1))
        return ((rows * point).sum(axis=1) - floor).reshape(2, 2, -1).min(axis=1)

    assert min(clearance(random.uniform(lower, upper)).min() for _ in range(200)) >= -1e-12
    corner = np.where(random.random(len(lower)) < 0.5, lower, upper)
    assert clearance(corner) == approx(0, abs=1e-12)


def _assert_holds(box, solved):
    assert box is not None
    assert (box.lower <= solved.lifted + 1e-8).all() and (solved.lifted - 1e-8 <= box.upper).all()
    assert box.allowed[np.arange(len(solved.modes)), solved.modes].all()


def _narrowed(solved, box, cutoff=np.inf):
    with np.errstate(all="ignore"):
        return Propagator(solved.program, solved.choices, Budget()).narrowed(box, cutoff, 50)


@pytest.mark.parametrize("seed", SEEDS)
def test_propagation_narrows_a_box_and_keeps_the_solution(seed):
    solved, random = solved_mesh(seed), np.random.default_rng(seed)
    count, cutoff = len(solved.x), solved.program.objective(solved.x) + 1e-9
    for width in WIDTHS * 4:
        box = solved.box(random, width)
        narrower = _narrowed(solved, box, cutoff)
        _assert_holds(narrower, solved)
        assert (narrower.upper - narrower.lower)[:count].sum() < (box.upper - box.lower)[
            :count
        ].sum()


@pytest.mark.parametrize("seed", SEEDS)
def test_propagation_empties_a_box_with_nothing_good_enough(seed):
    solved = solved_mesh(seed)
    box = solved.box(np.random.default_rng(seed), 1e-3)
    assert _narrowed(solved, box, solved.program.objective(solved.x) - 0.5) is None


@pytest.mark.parametrize("seed", SEEDS)
def test_the_relaxation_bounds_the_solution_and_closes_in_on_it(seed):
    solved, random = solved_mesh(seed), np.random.default_rng(seed)
    objective = solved.program.objective(solved.x)
    arguments = np.unique(solved.program.equations.terms.argument)
    boxes = [solved.box(random, width) for width in WIDTHS]
    gaps = []
    for wide in [*boxes, Box.around(solved.program, solved.choices)]:
        box = _narrowed(solved, wide)
        with np.errstate(all="ignore"):
            relaxation = Relaxation(solved.program, solved.choices, box, 5, Budget())
            relaxed = relaxation.solve(box, relaxation.spread_anchors(box), 0.0, 5, np.inf)
            tighter = tightened(relaxation, box, relaxed.start, objective + 1e-9, arguments, np.inf)
        gaps.append(objective - relaxed.bound)
        _assert_holds(tighter, solved)
    assert min(gaps) >= -1e-9 and gaps[0] < 1e-5 and np.isfinite(gaps).all()
