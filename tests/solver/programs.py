"""Programs to try the numerical parts on, each with a point that solves its equations."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from benchmarks.meshes import mesh
from gaslmp.clearing.finish.ready import best_solutions
from gaslmp.clearing.problem.formulate import build_network, formulate
from gaslmp.clearing.problem.options import Options
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.clearing.search.search import Search
from gaslmp.solver.core.arrays import Floats, Indices
from gaslmp.solver.core.choices import Choices
from gaslmp.solver.core.program import Program, Terms
from gaslmp.solver.presolve.propagation import Box

# Seeds whose markets are feasible. The odd ones have fittings.
SEEDS = range(6)


@dataclass(frozen=True)
class Solved:
    program: Program
    choices: Choices
    modes: Indices
    x: Floats

    @property
    def lifted(self):
        return np.append(self.x, self.program.equations.terms.values(self.x))

    def box(self, random, width):
        """A box that holds the point, on a face in a third of the variables."""
        whole, count = Box.around(self.program, self.choices), len(self.x)
        below, above = width * random.random((2, count)) * (random.random((2, count)) > 0.2)
        lower, upper = whole.lower.copy(), whole.upper.copy()
        lower[:count] = np.maximum(lower[:count], self.x - below)
        upper[:count] = np.minimum(upper[:count], self.x + above)
        return Box(lower, upper, whole.allowed)


def formulated(case):
    return formulate(build_network(case.resolve()))


@cache
def solved_mesh(seed):
    """The program that the tree searches, and a local optimum that was found without it."""
    with np.errstate(all="ignore"):
        formulation = formulated(mesh(seed, fittings=bool(seed % 2)))
        search = Search(formulation, Workspace(formulation), Options("fast"))
        search.run()
        solution = next(best_solutions(search))
    limits, allowed = formulation.limits, formulation.choices.allowed
    program = limits.unconditional(formulation.bare, implied=True)
    return Solved(program, limits.choices(allowed, implied=True), solution.modes, solution.point.x)


def random_terms(random, count=40):
    """`count` terms of each kind, each on its own variables, and a box for them."""
    squared, base, left, right = np.arange(4 * count).reshape(4, count)
    exponent = random.choice([0.125, 0.143, 0.5, 0.6, 1.0, 1.2], count)
    lower = random.uniform(-3, 3, 4 * count) * (random.random(4 * count) > 0.2)
    lower[base] = np.abs(lower[base]) + 1e-3
    upper = lower + random.choice([0, 1e-10, 1e-5, 0.1, 1, 6], 4 * count)
    return Terms(squared, base, exponent, left, right), lower, upper
