"""A curved cost holds through every method: none drops it, and no bound overshoots it."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest
from pyscipopt import Model, quicksum
from pytest import approx

from benchmarks.meshes import mesh
from benchmarks.scip_model.program import SOUND_SETTINGS
from gaslmp.clearing.finish.price_ranges import node_rows
from gaslmp.clearing.finish.ready import best_solutions
from gaslmp.clearing.problem.options import Options
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.clearing.search.search import Search
from gaslmp.elements.order import Orders
from gaslmp.solver.bnb.relaxation import Relaxation
from gaslmp.solver.bnb.tightening import tightened
from gaslmp.solver.bnb.tree import Tree
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.builder import Builder
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.elastic import with_copies
from gaslmp.solver.core.program import Program
from gaslmp.solver.core.tolerances import NEAR_BARRIER
from gaslmp.solver.duals.face import optimal_face
from gaslmp.solver.duals.multiplier_ranges import multiplier_ranges
from gaslmp.solver.duals.multiplier_set import measure
from gaslmp.solver.duals.near_kinks import past_near_kinks
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local.ipopt import solve_ipopt
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.local.solve import solve_local
from gaslmp.solver.modes.alternating import Alternation
from gaslmp.solver.presolve.propagation import Box, Propagator
from gaslmp.solver.presolve.substitution import presolve
from tests.intraday.markets import bid, market, node, offer, pipe
from tests.solver.programs import SEEDS, formulated, solved_mesh

NO_CHOICES = Choices(
    np.zeros((0, 1), bool), np.zeros(0, np.intp), np.zeros(0, np.intp), *np.zeros((2, 0, 1))
)


@pytest.fixture(autouse=True)
def _as_in_a_clearing():
    with np.errstate(all="ignore"):
        yield


def _exchange(cost, curvature, lower=0.0, upper=np.inf, inflow=1.0, demand=0.0):
    """Orders at one node."""
    builder = Builder()
    x = builder.variables((len(cost),), 1.0, lower, upper, cost, curvature=curvature)
    row = builder.rows((1,))
    builder.add(row, (inflow, x))
    builder.add_constant(row, -demand)
    return builder.finish()[0]


def _solved(program, start=None):
    options = (
        SolveOptions(np.zeros(len(program.cost)))
        if start is None
        else SolveOptions(start, NEAR_BARRIER)
    )
    return solve_local(program, NewtonSystem(program.equations), options)


def _curved_everywhere(program, random):
    return replace(program, curvature=random.uniform(0.1, 2.0, len(program.cost)))


def _ring(seed):
    """Four nodes with concave fuel use, two one-way-or-shut valves, and trade of either sign."""
    random, builder = np.random.default_rng(seed), Builder()
    potential = builder.variables((4,), 1.0, random.uniform(0.2, 0.8, 4), random.uniform(1, 2, 4))
    flow, valve = builder.variables((4,), 1.0), builder.variables((2,), 1.0, -2.0, 2.0)
    lower, upper = [-np.inf, 0.0, -np.inf, -1.0], [np.inf, np.inf, 0.0, 1.0]
    cost, curvature = random.uniform(-3, 3, 4), random.uniform(0.3, 4, 4)
    trade = builder.variables((4,), 2.0, lower, upper, cost, curvature=curvature)
    drop = -random.uniform(0.5, 3, 4), builder.signed_square(flow)
    builder.equate((1.0, potential), (-1.0, np.roll(potential, -1)), drop)
    balance = builder.equate((1.0, trade), (-1.0, flow), (1.0, np.roll(flow, 1)))
    builder.add(balance[:2], (-1.0, valve), (-0.3, builder.power(potential[:2], 0.6)))
    builder.add(balance[2:], (1.0, valve), (-0.2, builder.product(valve, potential[2:])))
    floors, ceilings = np.tile([[[0.0, 0.7]], [[0.0, 2.0]]], (1, 2, 1))
    return builder.finish()[0], Choices(
        np.ones((2, 2), bool), np.arange(2), valve, floors, ceilings
    )


def _scip_optimum(program, choices):
    model, terms, equations = Model(), program.equations.terms, program.equations
    model.hideOutput()
    model.setParams(SOUND_SETTINGS | {"limits/absgap": 1e-6})
    x = [
        model.addVar(lb=low, ub=high)
        for low, high in zip(program.lower, program.upper, strict=True)
    ]
    lifted = x + [x[i] * abs(x[i]) for i in terms.squared]
    lifted += [x[i] ** power for i, power in zip(terms.base, terms.exponent, strict=True)]
    lifted += [x[i] * x[j] for i, j in zip(terms.left, terms.right, strict=True)]
    for row, rhs in zip(equations.matrix.toarray(), equations.rhs, strict=True):
        model.addCons(quicksum(row[j] * lifted[j] for j in np.flatnonzero(row)) == rhs)
    for variable, low, high in zip(choices.variable, choices.lower, choices.upper, strict=True):
        second = model.addVar(vtype="B")
        model.addCons(x[variable] >= low[0] + (low[1] - low[0]) * second)
        model.addCons(x[variable] <= high[0] + (high[1] - high[0]) * second)
    objective, parts = model.addVar(lb=None), zip(program.cost, program.curvature, x, strict=True)
    model.addCons(objective >= quicksum((c + 0.5 * q * v) * v for c, q, v in parts))
    model.setObjective(objective)
    model.optimize()
    assert model.getStatus() in ("optimal", "gaplimit")
    return model.getObjVal()


@dataclass
class _Incumbent:
    """Solves where the tree points, once it has missed so many times."""

    program: Program
    choices: Choices
    objective: float = np.inf
    misses: float = 0
    size = 1.0
    point = leak_rule = None

    def search_near(self, x, modes, allowed, broken):
        self.misses -= 1
        if self.misses < 0:
            program, choices = self.program, self.choices
            box = choices.hull(program.lower, program.upper, choices.only(modes))
            found = _solved(program.within(*box), x)
            if found.solved and program.objective(found.x) < self.objective:
                self.objective, self.point = program.objective(found.x), found.x


def _bound(incumbent, gap, work=2e6):
    tree = Tree(incumbent.program, incumbent.choices, incumbent, Budget(work), gap)
    list(tree.search())
    return tree.bound


@cache
def _sloped_mesh(seed):
    """A finished proof on a gas market in which most orders have a slope."""
    formulation, random = formulated(mesh(seed, bool(seed % 2))), np.random.default_rng(seed)
    bare, orders = formulation.bare, formulation.part(Orders).accepted.ravel()
    curvature = np.zeros(len(bare.cost))
    curvature[orders] = np.abs(bare.cost[orders]) * random.choice([0, 0.1, 0.5, 2], len(orders))
    formulation = replace(formulation, bare=replace(bare, curvature=curvature))
    workspace = Workspace(formulation)
    workspace.system.budget.limit = 2e6
    search = Search(formulation, workspace, Options("prove", gap=1e-6))
    search.run()
    return search, next(best_solutions(search))


def test_the_builder_scales_curvature_with_its_variable():
    builder = Builder()
    builder.variables((2,), [10.0, 0.5], cost=[1.0, -2.0], curvature=[3.0, 4.0])
    builder.variables((1,), 7.0, cost=5.0)
    program, scales, _ = builder.finish(20.0)
    objective = program.objective(np.array([2.0, -3.0, 1.0]) / scales.variable)
    assert objective * scales.objective == approx((2 + 6) + (6 + 18) + 5)


def _assert_presolve_keeps_the_objective(program, choices, random):
    program = _curved_everywhere(program, random)
    reduced = presolve(program, choices)
    for x in random.uniform(-2, 2, (3, len(reduced.program.cost))):
        x[-1] = 0.0
        assert reduced.program.objective(x) == approx(
            program.objective(reduced.postsolve.restore(x))
        )
    return reduced


@pytest.mark.parametrize("seed", SEEDS)
def test_presolve_keeps_the_objective(seed):
    solved = solved_mesh(seed)
    _assert_presolve_keeps_the_objective(
        solved.program, solved.choices, np.random.default_rng(seed)
    )


def test_presolve_keeps_it_through_parallel_pipes_and_a_firm_bid():
    formulation = formulated(
        market(
            nodes=[node("A"), node("B")],
            pipes=[pipe("one", "A", "B"), pipe("two", "B", "A", diameter=0.3)],
            orders=[offer("s", "A", 1, 999), bid("d", "B", 4, 99), bid("f", "B", 4, 9, min=9)],
        )
    )
    reduced = _assert_presolve_keeps_the_objective(
        formulation.program, formulation.choices, np.random.default_rng(0)
    )
    assert len(reduced.program.equations.terms) == 1


def test_softening_keeps_the_curvature_and_adds_none():
    program, x = _exchange([1.0, -2.0], [3.0, 4.0]), np.array([2.0, -3.0])
    copied = with_copies(program, np.array([1]))
    assert copied.objective(np.append(x, 5.0)) == approx(32)


def test_alternation_settles_where_marginal_costs_meet():
    program = _exchange([0.0, 1.0], [1.0, 3.0], demand=3.0)
    boxes = np.array([[[0.0, 2.0]], [[0.0, 4.0]]])
    choices = Choices(np.ones((1, 2), bool), np.zeros(1, np.intp), np.zeros(1, np.intp), *boxes)
    alternation = Alternation(program, choices, Budget())
    second = choices.only(np.ones(1, np.intp))
    *_, (x, _) = alternation.proposals(SolveOptions(np.zeros(2)), np.ones(1), second, second)
    assert x == approx([2.5, 0.5], abs=1e-5)


def test_a_cutoff_confines_a_curved_variable_that_has_no_bounds():
    """x² − 4x + z ≤ 6 with z ≥ 1 leaves −1 ≤ x ≤ 5, and z ≤ 10."""
    program = _exchange([-4.0, 1.0, 0.0], [2.0, 0.0, 0.0], lower=[-np.inf, 1.0, -np.inf])
    propagator = Propagator(program, NO_CHOICES, Budget())
    box = propagator.narrowed(Box.around(program, NO_CHOICES), 6.0)
    assert [*box.lower[:2], *box.upper[:2]] == approx([-1, 1, 5, 10])
    assert propagator.narrowed(box, -2.999) is not None
    assert propagator.narrowed(box, -3.001) is None


@pytest.mark.parametrize("seed", SEEDS)
def test_no_box_loses_a_point_that_meets_the_cutoff(seed):
    solved, random = solved_mesh(seed), np.random.default_rng(seed)
    program = _curved_everywhere(solved.program, random)
    objective, every = program.objective(solved.x), np.arange(len(solved.x))
    propagator, gaps = Propagator(program, solved.choices, Budget()), []
    for width in (1e-7, 1e-3, 0.1, 100.0):
        box = propagator.narrowed(solved.box(random, width), objective + 1e-9, 50)
        relaxation = Relaxation(program, solved.choices, box, 5, Budget())
        relaxed = relaxation.solve(box, relaxation.spread_anchors(box), 0.0, 5, np.inf)
        box = tightened(relaxation, box, relaxed.start, objective + 1e-9, every, np.inf)
        assert (box.lower - 1e-8 <= solved.lifted).all()
        assert (solved.lifted <= box.upper + 1e-8).all()
        gaps.append(objective - relaxed.bound)
    assert min(gaps) >= -1e-9 and gaps[0] < 1e-5 and np.isfinite(gaps).all()


@pytest.mark.parametrize("slope", [1e-4, 1.0, 1e4])
def test_a_proof_closes_on_many_orders_without_bounds(slope):
    random = np.random.default_rng(0)
    cost, curvature = random.uniform(-3, 3, 60), slope * random.uniform(0.1, 10, 60)
    price = (cost / curvature).sum() / (1 / curvature).sum()
    optimum = -0.5 * ((price - cost) ** 2 / curvature).sum()
    program = _exchange(cost, curvature, lower=-np.inf)
    gap = 1e-7 * (1 + abs(optimum))
    assert optimum - 1.001 * gap <= _bound(_Incumbent(program, NO_CHOICES), gap) <= optimum


def test_a_proof_closes_on_a_solution_that_is_found_late():
    random = np.random.default_rng(0)
    program = _exchange(random.uniform(-3, 3, 60), random.uniform(0.1, 10, 60), lower=-np.inf)
    incumbent = _Incumbent(program, NO_CHOICES, misses=2)
    assert _bound(incumbent, 1e-8) == approx(incumbent.objective, abs=1.1e-8)


def test_a_slope_alone_limits_what_a_bid_without_a_max_takes():
    program = _exchange([1.0, -5.0], [0.01, 0.0], inflow=[1.0, -1.0])
    assert -800 - 1e-5 <= _bound(_Incumbent(program, NO_CHOICES), 1e-6) <= -800


@pytest.mark.parametrize("seed", range(8))
def test_the_tree_closes_on_scips_optimum_and_never_passes_it(seed):
    program, choices = _ring(seed)
    optimum, incumbent = _scip_optimum(program, choices), _Incumbent(program, choices)
    bound = _bound(incumbent, 1e-7)
    assert incumbent.objective == approx(optimum, abs=2e-5)
    assert bound == approx(incumbent.objective, abs=2e-7)
    # A cutoff above the optimum cannot hide a bound that overshoots.
    misled = _Incumbent(program, choices, optimum + 0.1, misses=np.inf)
    assert optimum - 1e-4 <= _bound(misled, 1e-7, 2e5) <= incumbent.objective + 1e-9


@pytest.mark.parametrize("seed", SEEDS)
def test_a_gas_market_with_slopes_is_proven_and_ipopt_agrees(seed):
    search, solution = _sloped_mesh(seed)
    assert -1e-9 <= solution.objective - search.bound <= 1.001e-6 * search.local.size
    theirs = solve_ipopt(solution.program, solution.point.x, Budget())
    assert solution.program.objective(theirs.x) == approx(solution.objective, abs=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_ranges_match_finite_differences(seed):
    search, solution = _sloped_mesh(seed)
    formulation, point, step = search.formulation, solution.point, 1e-5
    program, (rows, unit) = formulation.fixed(solution.modes), node_rows(formulation)
    system, equations = NewtonSystem(program.equations), program.equations
    ranges = multiplier_ranges(program, system, point, formulation.hydraulics, rows, unit, Budget())
    ends = np.array([ranges.low, ranges.high])
    known = np.argwhere(ranges.exact & (np.abs(ends) < 100))
    assert len(known) > 4
    for end, place in known[:: len(known) // 4]:
        rhs, change = equations.rhs.copy(), step * (2 * end - 1)
        rhs[rows[place]] -= change
        options = SolveOptions(point.x, 1e-6, hydraulics=formulation.hydraulics)
        moved = replace(program, equations=replace(equations, rhs=rhs))
        found = solve_local(moved, NewtonSystem(moved.equations), options)
        slope = (program.objective(found.x) - solution.objective) / change
        assert slope == approx(ends[end, place], abs=1e-3)


@pytest.mark.parametrize("short", [0.0, 1e-7], ids=["at the kink", "all but at it"])
def test_a_range_at_a_kink_runs_between_marginal_costs(short):
    """The first offer is full at a marginal cost of 1 + 2·1, and the second starts at 4 + 3·0.5."""
    program = _exchange([1.0, 4.0], [2.0, 3.0], [0.0, 0.5], [1.0, 9.0], demand=1.5 - short)
    point, system, row = _solved(program), NewtonSystem(program.equations), np.zeros(1, np.intp)
    _, low, high = measure(program, system, point, row)
    lower, higher = past_near_kinks(program, system, point, np.arange(2), row)
    assert [*np.fmin(low, lower), *np.fmax(high, higher)] == approx([-5.5, -3.0])


@pytest.mark.parametrize("wide", [False, True])
def test_the_optimal_face_holds_curved_orders_and_frees_tied_ones(wide):
    program = _exchange([1.0, 2.0, 2.0], [1.0, 0.0, 0.0], demand=3.0)
    point = _solved(program)
    face = optimal_face(program, point.x, point.y, wide=wide)
    corner = _solved(replace(face, cost=np.array([1.0, -1.0, 0.0]), curvature=np.zeros(3))).x
    assert corner == approx([1, 2, 0]) and program.objective(corner) == approx(5.5)
