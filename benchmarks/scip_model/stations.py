"""Compressors and regulators: active one way or the other, bypassed, or closed."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from benchmarks.scip_model.program import Point, Program, Term
from benchmarks.scip_model.rows import Row, in_steps, serving


class _Active(NamedTuple):
    """A station in one step, working in one direction."""

    station: Row
    mode: Term
    flow: Term
    """From inlet to outlet."""
    inlet: Point
    outlet: Point
    site: int
    """The node that it takes its energy at, unless it names another."""


def add_compressors(program: Program) -> None:
    for active in _add_stations(program, "compressors"):
        _add_power(program, active)


def add_regulators(program: Program) -> None:
    for station, mode, _, inlet, outlet, _ in _add_stations(program, "regulators"):
        program.require_drop((inlet, outlet), station.dp_min, station.dp_max, mode)


def _bypass_ways(station: Row) -> tuple[bool, bool]:
    two_way = station.reverse in ("compress", "regulate")
    # One that is held in bypass passes gas one way at least.
    forwards = station.can_bypass or (station.mode == "bypass" and station.reverse != "bypass")
    return forwards, station.reverse == "bypass" or (two_way and forwards)


def _modes(station: Row) -> list[str]:
    active = ["forward", "backward"][: 1 + (station.reverse in ("compress", "regulate"))]
    if station.mode != "free":
        return active if station.mode == "active" else [station.mode]
    return active + ["bypass"] * any(_bypass_ways(station)) + ["closed"] * station.can_close


def _add_stations(program: Program, name: str) -> Iterator[_Active]:
    """Adds all that the two kinds share."""
    for steps in in_steps(program.case, name):
        chosen = program.choose(_modes(steps[0]))
        for station in serving(steps):
            modes = chosen[station.step]
            if getattr(station, "pipe", -1) >= 0:
                places, sites = (station.node, (station.node, station.pipe)), [station.node] * 2
            else:
                places, sites = (station.start, station.end), [station.start, station.end]
            start, end = ends = tuple(program.at[place][station.step] for place in places)
            if "bypass" in modes:
                ways = _bypass_ways(station)
                program.add_switched_flow(station, (start, end), modes["bypass"], *ways)
                program.require_zero(start.squared - end.squared, modes["bypass"])
            for way, sign, site in (("forward", 1, sites[0]), ("backward", -1, sites[1])):
                if way in modes:
                    mode, (inlet, outlet) = modes[way], ends[::sign]
                    flow = program.add_switched_flow(
                        station, (start, end), mode, sign > 0, sign < 0
                    )
                    active = _Active(station, mode, sign * flow, inlet, outlet, site)
                    _hold_working_limits(program, active)
                    yield active


def _hold_working_limits(program: Program, active: _Active) -> None:
    station, low, high = active.station, active.inlet.squared, active.outlet.squared
    program.require(station.ratio_min**2 * low - high, active.mode)
    if station.ratio_max < math.inf:
        program.require(high - station.ratio_max**2 * low, active.mode)
    program.require(program.square(station.p_in_min) - low, active.mode)
    if station.p_out_max < math.inf:
        program.require(high - program.square(station.p_out_max), active.mode)


def _add_power(program: Program, active: _Active) -> None:
    """power = coefficient·φ·(ratio^x − 1), in units of the coefficient times a flow of 1."""
    station, case, scip = active.station, program.case, program.scip
    coefficient = station.power_coefficient
    if not coefficient or (station.drive == "free" and station.power_max == math.inf):
        return
    inlet, outlet, least = active.inlet, active.outlet, station.ratio_min
    most = max(least, min(station.ratio_max, outlet.most / inlet.least))
    # The ratio raised to x, which stays small however low the inlet's pressure may fall.
    exponent = case.gas.compression_exponent
    lift = program.variable(least**exponent, most**exponent)
    highest = max(outlet.most, least * inlet.most)
    raised = Point(program, least * inlet.least, highest)
    scip.addCons(raised.squared == lift ** (2 / exponent) * inlet.squared)
    program.lifts.append((raised.squared, lift, 2 / exponent, inlet.squared))
    program.require_zero(raised.squared - outlet.squared, active.mode)
    power = program.variable(0.0, station.power_max / (coefficient * program.flow))
    b1, b2 = (1.0, 0.0) if math.isnan(station.efficiency) else program.inverse_z
    scip.addCons(power * (b1 + b2 * inlet.pressure if b2 else b1) == active.flow * (lift - 1))
    if station.drive == "gas":
        source = station.fuel_node if station.fuel_node >= 0 else active.site
        program.at[source][station.step].inflows.append(-station.fuel_rate * coefficient * power)
    elif station.bus >= 0:
        step = int(case.market_step[station.step])
        share = program.seconds[station.step] / program.step_seconds[step]
        watts = coefficient * program.flow * share * power
        program.power_inflows[station.bus, step].append(-watts / program.sizes.power)
    elif station.drive == "electric":
        price = float(case["nodes"]["electricity_price"][station.step, active.site])
        program.earn(-price * coefficient, power * program.seconds[station.step])
