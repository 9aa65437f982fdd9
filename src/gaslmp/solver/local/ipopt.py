"""Ipopt, through CasADi: slower than the method here, and a cross-check of it.

Its method is that of Wächter and Biegler, *On the implementation of an interior-point filter
line-search algorithm for large-scale nonlinear programming* (2006).
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from gaslmp.solver.core.arrays import Floats, largest
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.program import Point, Program, Stop
from gaslmp.solver.core.tolerances import INTERIOR_TOLERANCE

_WORK_PER_ENTRY = 1.0
"""The work of an iteration for each entry of the matrix, in the units of a `Budget`."""
_ITERATIONS = 600
"""The limit on iterations: generous, because degenerate networks slow Ipopt down."""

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


def solve_ipopt(program: Program, start: Floats, budget: Budget) -> Point:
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
    seconds = {"ipopt.max_wall_time": float(np.clip(budget.seconds_left, 1e-3, 1e20))}
    solver = casadi.nlpsol("market", "ipopt", problem, _OPTIONS | seconds)
    upper = np.maximum(program.lower, program.upper)
    found = solver(x0=start, lbx=program.lower, ubx=upper, lbg=equations.rhs, ubg=equations.rhs)
    values, y = (np.asarray(found[name]).ravel() for name in ("x", "lam_g"))
    reduced_cost = program.reduced_costs(values, y)
    side = (-reduced_cost > upper - values).astype(np.int8) - (
        reduced_cost > values - program.lower
    )
    violation = largest(equations.residual(values))
    stats = solver.stats()
    budget.spent += _WORK_PER_ENTRY * stats["iter_count"] * equations.matrix.nnz
    stop = Stop.SOLVED if stats["success"] else Stop.NO_PROGRESS
    return Point(values, y, side, stop, violation, stats["iter_count"])
