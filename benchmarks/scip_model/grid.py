"""The power grid. Power is in units of `Sizes.power`."""

from __future__ import annotations

import math
from collections import defaultdict

from benchmarks.scip_model.program import Program, Term
from benchmarks.scip_model.rows import in_steps, serving
from benchmarks.scip_model.trade import add_ramps, add_slope


def add_grid(program: Program) -> None:
    _add_traders(program, "loads", -1.0)
    _add_traders(program, "generators", 1.0)
    _add_lines(program)


def _add_traders(program: Program, name: str, sells: float) -> None:
    unit = program.sizes.power
    joules = unit / program.flow
    for steps in in_steps(program.market, name):
        traded = {}
        for row in serving(steps):
            seconds = program.step_seconds[row.step]
            traded[row.step] = quantity = program.variable(row.min / unit, row.max / unit)
            program.power_inflows[row.bus, row.step].append(sells * quantity)
            program.earn(-sells * row.price * joules, quantity * seconds)
            add_slope(program, row.slope * unit * joules, quantity, seconds)
            if sells > 0:
                program.earn(-row.fixed_cost / program.flow, program.variable(1.0, 1.0) * seconds)
            if sells > 0 and row.node >= 0:
                program.deliver(row, -row.heat_rate * joules * quantity)
        if sells > 0:
            add_ramps(program, steps, traded, unit)


def _add_lines(program: Program) -> None:
    unit = program.sizes.power
    radians = unit / program.market.base_power
    angles: dict[tuple[int, int], Term] = defaultdict(lambda: program.variable(-math.inf, math.inf))
    for steps in in_steps(program.market, "lines"):
        for line in serving(steps):
            least = -line.power_max if math.isnan(line.power_min) else line.power_min
            flow = program.variable(least / unit, line.power_max / unit)
            program.power_inflows[line.start, line.step].append(-flow)
            program.power_inflows[line.end, line.step].append((1 - line.loss) * flow)
            if not math.isnan(line.reactance):
                across = angles[line.start, line.step] - angles[line.end, line.step]
                program.scip.addCons(across == line.reactance * flow + line.shift / radians)
                program.keep(across, line.angle_min / radians, line.angle_max / radians)
