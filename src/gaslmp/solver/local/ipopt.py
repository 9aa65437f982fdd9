"""Ipopt, through CasADi: slower than the method here, and a cross-check of it.

Its method is that of Wächter and Biegler, *On the implementation of an interior-point filter
line-search algorithm for large-scale nonlinear programming* (2006).
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from gaslmp.solver.core.arrays import Floats, largest
from gaslmp.solver.core.program import Point, Program
from gaslmp.solver.core.tolerances import INTERIOR_TOLERANCE
from gaslmp.solver.linalg.kkt import NewtonSystem
from gaslmp.solver.local.options import SolveOptions

_WORK_PER_ENTRY = 1.0
"""In the units of a `Budget`, for each iteration, whose cost grows with the matrix."""
_ITERATIONS = 600
"""Generous, because degenerate networks slow it down."""

_OPTIONS: dict[str, Any] = {
    "print_time": False,
    "show_eval_warnings": False,
    "ipopt": {
        "print_level": 0,
        "sb": "yes",
        "max_iter": _ITERATIONS,
        "tol": INTERIOR_TOLERANCE,
        "mu_strategy": "adaptive",
        "bound_relax_factor": 0.0,
        # Loops without resistance make the equations dependent.
        "perturb_always_cd": "yes",
    },
}


class IpoptMethod:
    """In the place of an `InteriorMethod`."""

    def __init__(self, program: Program, system: NewtonSystem, options: SolveOptions) -> None:
        self._point = solve_ipopt(program, options.x)
        system.budget.spent += (
            _WORK_PER_ENTRY * self._point.iterations * program.equations.matrix.nnz
        )

    def run(self, tolerance: float) -> Point:
        return self._point

    def finish(self, damping: float) -> Point:
        return self._point


def solve_ipopt(program: Program, start: Floats) -> Point:
    import casadi

    equations, terms = program.equations, program.equations.terms
    x = casadi.MX.sym("x", equations.variables)
    flow, base, left, right = (
        x[part.tolist(), 0] for part in (terms.squared, terms.base, terms.left, terms.right)
    )
    lifted = casadi.vertcat(x, flow * casadi.fabs(flow), base**terms.exponent, left * right)
    problem: dict[str, Any] = {
        "x": x,
        "f": casadi.dot(program.cost + 0.5 * program.curvature * x, x),
        "g": casadi.densify(casadi.DM(sparse.csc_matrix(equations.matrix)) @ lifted),
    }
    solver = casadi.nlpsol("market", "ipopt", problem, _OPTIONS)
    upper = np.maximum(program.lower, program.upper)
    found = solver(x0=start, lbx=program.lower, ubx=upper, lbg=equations.rhs, ubg=equations.rhs)
    values, y = (np.asarray(found[name]).ravel() for name in ("x", "lam_g"))
    reduced_cost = program.reduced_costs(values, y)
    side = (-reduced_cost > upper - values).astype(np.int8) - (
        reduced_cost > values - program.lower
    )
    violation = largest(equations.residual(values))
    stats = solver.stats()
    return Point(values, y, side, bool(stats["success"]), violation, stats["iter_count"])
