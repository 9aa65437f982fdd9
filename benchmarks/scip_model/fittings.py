"""Short pipes, valves and resistors."""

from __future__ import annotations

import math

from benchmarks.scip_model.program import Program
from benchmarks.scip_model.rows import Row, area, in_steps, serving


def add_fittings(program: Program) -> None:
    case = program.case
    for steps in in_steps(case, "short_pipes"):
        for pipe in serving(steps):
            flow = program.add_friction(*program.ends(pipe), 0.0)
            program.limit_flow(program.carry(flow, pipe), pipe)
    for steps in in_steps(case, "valves"):
        _add_valve(program, serving(steps))
    for steps in in_steps(case, "resistors"):
        add = _add_fixed_loss if math.isnan(steps[0].drag) else _add_drag
        add(program, serving(steps))


def _add_valve(program: Program, steps: list[Row]) -> None:
    chosen = program.choose(["open", "closed"] if steps[0].mode == "free" else [steps[0].mode])
    for valve in steps:
        ends, modes = program.ends(valve), chosen[valve.step]
        if "open" in modes:
            program.add_switched_flow(valve, ends, modes["open"], True, True)
            program.require_drop(ends, 0.0, 0.0, modes["open"])
        if "closed" in modes:
            program.require_drop(ends, -valve.dp_max, valve.dp_max, modes["closed"])


def _add_drag(program: Program, steps: list[Row]) -> None:
    for resistor in steps:
        beta = resistor.drag * (program.case.gas.sound_speed / area(resistor)) ** 2
        flow = program.add_friction(*program.ends(resistor), beta)
        program.limit_flow(program.carry(flow, resistor), resistor)


def _add_fixed_loss(program: Program, steps: list[Row]) -> None:
    chosen = program.choose(["forward", "backward", "idle"])
    for resistor in steps:
        ends, loss = program.ends(resistor), resistor.pressure_loss
        drops = {"forward": (loss, loss), "backward": (-loss, -loss), "idle": (-loss, loss)}
        for name, mode in chosen[resistor.step].items():
            program.add_switched_flow(resistor, ends, mode, name == "forward", name == "backward")
            program.require_drop(ends, *drops[name], mode)
