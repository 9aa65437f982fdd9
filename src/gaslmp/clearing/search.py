from __future__ import annotations
import numpy as np
from gaslmp.clearing.solution import Findings, Solution
from gaslmp.solver.local import solve_local

def search(formulation, system, options):
    modes = formulation.network.devices.allowed.argmax(axis=0)
    program = formulation.fixed(modes)
    point = solve_local(program, system, formulation.start)
    return Findings([Solution(modes, program, point)] if point.solved else [])
