"""The table `settings`, and what follows from it: the gas and the time steps."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf, isnan, nan, sqrt

import numpy as np

from gaslmp.physics.compressibility import cnga, papay
from gaslmp.support.errors import Problem, Unreadable
from gaslmp.tables.column import Column, by_name, choice, constant, flag, node_link, number
from gaslmp.tables.gases import AIR_CONSTANT
from gaslmp.tables.horizon.stray_time import WRONG_MONTH, WRONG_YEAR, stray_time
from gaslmp.tables.horizon.timeline import STEADY, Timeline, build_timeline
from gaslmp.tables.input import InputTable
from gaslmp.tables.resolved import (
    PRESSURE_CEILING,
    PRESSURE_FLOOR,
    SECONDS_PER_DAY,
    Flags,
    Gas,
    Table,
)
from gaslmp.tables.rows import Context, Findings, Rows
from gaslmp.tables.series import Series
from gaslmp.tables.units import ATMOSPHERE, STANDARD_TEMPERATURE, Basis

AIR_DENSITY = ATMOSPHERE / (AIR_CONSTANT * STANDARD_TEMPERATURE)
_USUAL_P_MAX = 7e6

# fmt: off
SETTINGS = by_name(
    constant("format_version", None, "The version of the case format", default=1.0),
    Column("name", "text", "A title for reports", words="title, case name"),
    choice("equation_of_state", "constant cnga papay",
           "How the compressibility Z depends on pressure", words="EOS"),
    constant("sound_speed", "speed", "Isothermal speed of sound, a; by default √(Z·R·T/M)",
             positive=True, replaces=("temperature", "compressibility")),
    constant("temperature", "temperature", "The temperature T of the gas", positive=True,
             replaces=("sound_speed",), words="gas temperature, flowing temperature"),
    constant("compressibility", None,
             "The compressibility factor Z of the gas", default=1.0, positive=True,
             replaces=("sound_speed",), usual=(0.5, 1.3),
             words="Z, Z factor, compressibility factor"),
    constant("specific_gravity", None,
             "Its molar mass M over that of air; by default from `standard_density`",
             positive=True, usual=(0.05, 2.0), words="relative density, SG, gas gravity",
             doubtful="density, gas density"),
    constant("heat_capacity_ratio", None,
             "The ratio of specific heats, γ", default=1.4, least=1.001, usual=(1.05, 1.7),
             words="specific heat ratio, ratio of specific heats, isentropic exponent, Cp/Cv"),
    constant("compression_exponent", None,
             "The exponent x in a compressor's power; by default (γ − 1)/γ",
             positive=True, usual=(0.05, 1.5)),
    constant("standard_density", "density",
             "The density at 60 °F and 1 atm; by default from `specific_gravity`", positive=True,
             words="base density", doubtful="density, gas density, normal density"),
    constant("heating_value", "heating_value", "The energy in each unit of gas", positive=True,
             words="calorific value, gross calorific value, higher heating value, heat content, "
             "CV, GCV, HHV", doubtful="net calorific value, lower heating value, NCV, LHV"),
    number("electricity_price", "electricity_price",
           "Paid by electric drives at nodes that have no price of their own", words="power price"),
    node_link("reference_node",
              "Its price is the `energy` component; by default the cheapest offer's node"),
    constant("value_of_lost_load", "price", "The cost of curtailing a bid's `min`", positive=True,
             words="VoLL"),
    constant("carbon_price", "carbon_price", "Paid by bids and generators on the CO2 of their gas",
             default=0.0, least=0.0, words="CO2 price, carbon tax, emission price"),
    flag("source_gases", False, "An offer that names no gas has the one whose `node` is its own"),
    constant("horizon", "duration", "The length of an intraday market; by default from the series",
             positive=True),
    constant("step", "duration", "The length of the market's steps", default=3600.0, positive=True,
             usual=(30.0, inf), words="time step"),
    choice("time_labels", "start end", "Which end of its step a time in `series` names",
           synonyms=(("hour beginning", "start"), ("beginning", "start"), ("hour ending", "end"),
                     ("ending", "end"))),
    Column("linear_series", "text",
           "What in `series` is linear between its times: `all`, or a list such as `orders.max`",
           words="interpolate, interpolated"),
    constant("substep", "duration", "The length of the physics' steps; by default `step`",
             positive=True),
    constant("mode_interval", "duration", "How long a mode is held; by default the horizon",
             positive=True),
    constant("switch_gain", None,
             "The money that each element must gain to leave the mode that it starts from",
             default=0.0, least=0.0),
    Column("gas_day_start", "text",
           "When a gas day starts, such as 06:00; by default the horizon's start"),
    constant("segment_length", "length", "The longest piece of a pipe in an intraday market",
             default=10e3, positive=True, usual=(50.0, inf)),
    constant("linepack_target", "mass",
             "The least linepack at the end; by default the initial linepack",
             least=0.0),
    constant("base_power", "electric_power", "The base of the lines' reactances", default=1e8,
             positive=True, usual=(1e4, 1e10), words="base MVA"),
    Column("reference_bus", "link",
           "Its price is the `energy` component; by default the cheapest generator's bus",
           target="buses"),
)
# fmt: on


@dataclass(frozen=True)
class Settings:
    rows: Rows
    gas: Gas
    isentropic_work: float
    """a²·γ/(γ − 1): the power coefficient of a perfect compressor."""

    def __getitem__(self, name: str) -> float:
        return _value(self.rows, name)

    @property
    def gravity(self) -> float:
        return _gravity(self.rows)

    def inverse_z(self, nodes: Table) -> tuple[float, float]:
        """b1 and b2 in 1/Z = b1 + b2·p, for these nodes' pressures."""
        equation = self.rows["equation_of_state"][0]
        if equation == "constant":
            return 1.0, 0.0
        gas = self["temperature"], _gravity(self.rows)
        if equation == "cnga":
            return cnga(*gas)
        fixed = nodes["p_fixed"]
        least, most = (np.where(np.isnan(fixed), nodes[end], fixed) for end in ("p_min", "p_max"))
        stated = np.append(most[most < PRESSURE_CEILING], least[least > PRESSURE_FLOOR])
        return papay(*gas, least.min(initial=PRESSURE_CEILING), max(stated, default=_USUAL_P_MAX))


def resolve_settings(
    stated: InputTable,
    series: Series,
    step: float | None,
    version: int,
    findings: Findings,
    has_gas: bool = True,
) -> Settings:
    basis = gas_basis(stated, findings)
    timeless = Rows("settings", SETTINGS, stated, Context(basis, format_version=version), findings)
    timeline = _timeline(timeless, series, step)
    if series and timeline is STEADY:
        # The times were refused. Without their values, each cell they fill would seem missing.
        timeline = replace(STEADY, piece_at={series[0].key: 0})
        series = replace(series, times=[series[0].key] * len(series.times))
    context = Context(basis, timeline, series.by_column(), version)
    speed = _sound_speed(timeless) if has_gas else nan
    ratio = _value(timeless, "heat_capacity_ratio")
    exponent, isentropic = _value(timeless, "compression_exponent"), (ratio - 1) / ratio
    if isnan(exponent):
        exponent = isentropic
    elif not timeless.given("heat_capacity_ratio")[0]:
        isentropic = exponent
    gas = Gas(speed, basis.standard_density, exponent, basis.heating_value)
    return Settings(
        Rows("settings", SETTINGS, stated, context, findings), gas, speed**2 / isentropic
    )


def gas_basis(stated: InputTable, findings: Findings) -> Basis:
    rows = Rows("settings", SETTINGS, stated, Context(), findings)
    density = _value(rows, "standard_density")
    if isnan(density):
        density = _value(rows, "specific_gravity") * AIR_DENSITY
    rows = Rows("settings", SETTINGS, stated, Context(Basis(density)), findings)
    return Basis(density, _value(rows, "heating_value"))


def _value(rows: Rows, name: str) -> float:
    return float(rows[name][0, 0])


def _sound_speed(rows: Rows) -> float:
    gravity = _gravity(rows)
    has_gravity = rows.given("specific_gravity") | rows.given("standard_density")
    lacking = ~(rows.given("temperature") & has_gravity)
    if rows["equation_of_state"][0] != "constant":
        _check_real_gas(rows, lacking)
        return nan if lacking[0] else sqrt(AIR_CONSTANT * _value(rows, "temperature") / gravity)
    if rows.given("sound_speed")[0]:
        for name in ("temperature", "compressibility"):
            rows.warn(rows.given(name), name, f"{name} is not used, because sound_speed is given.")
        return _value(rows, "sound_speed")
    remedy = "Add the setting sound_speed, or temperature, compressibility and specific_gravity."
    rows.error(lacking, "", "The gas's speed of sound is not given.", remedy)
    message = "compressibility is not given, so the gas is taken as ideal."
    remedy = "State it: at pipeline pressures it is about 0.8 to 0.9."
    rows.warn(~lacking & ~rows.given("compressibility"), "", message, remedy)
    thermal = _value(rows, "compressibility") * AIR_CONSTANT * _value(rows, "temperature")
    return nan if lacking[0] else sqrt(thermal / gravity)


def _gravity(rows: Rows) -> float:
    gravity = _value(rows, "specific_gravity")
    return rows.context.basis.standard_density / AIR_DENSITY if isnan(gravity) else gravity


def _check_real_gas(rows: Rows, lacking: Flags) -> None:
    name, remedy = "equation_of_state", "Add the settings temperature and specific_gravity."
    rows.error(
        lacking, name, "{equation_of_state} needs the gas's temperature and gravity.", remedy
    )
    for unused in ("sound_speed", "compressibility"):
        rows.warn(rows.given(unused), unused, f"{unused} is not used, because {name} gives it.")
    temperature, gravity = rows["temperature"][0], _gravity(rows)
    message = "{equation_of_state} is meant for natural gas, and this gas is far from that."
    remedy = "Check temperature and specific_gravity, or use constant with a compressibility."
    rows.error((temperature < 200) | (temperature > 500) | (gravity > 1), name, message, remedy)
    message = "{equation_of_state} is meant for a specific_gravity of 0.55 to 0.75."
    remedy = "It misjudges blends with hydrogen: use constant with a compressibility for those."
    rows.warn(np.array([gravity < 0.55 or 0.75 < gravity <= 1]), name, message, remedy)


def _timeline(rows: Rows, series: Series, step: float | None) -> Timeline:
    length, stated_step = _value(rows, "horizon"), _value(rows, "step")
    if not series:
        for name in ("horizon", "substep", "mode_interval"):
            message = f"{name} is not used: a case without a series is a steady market."
            rows.warn(rows.given(name), name, message)
        return STEADY
    if isnan(stated_step):
        return STEADY
    zoned = series[0].key.tzinfo is not None
    if any((time.tzinfo is not None) != zoned for time in series.times):
        odd = next(row for row in series if (row.key.tzinfo is not None) != zoned)
        message = "Some times have a zone and some do not."
        remedy = "Give every time its offset, or none."
        rows.findings.errors.append(Problem(message, remedy, *odd.origin, "time"))
        return STEADY
    times = sorted(set(series.times))
    place = (series[0].origin.file, None, "time")
    step, version = step or stated_step, rows.context.format_version
    try:
        timeline = build_timeline(times, step, length, rows["gas_day_start"][0], version)
    except Unreadable as error:
        if not isnan(length):
            rows.error(rows.given("horizon"), "horizon", error.message, error.remedy)
        elif stray := stray_time(series, times, WRONG_MONTH):
            message, remedy = f"{stray.message} {error.message}", f"{stray.remedy} {error.remedy}"
            rows.findings.errors.append(replace(stray, message=message, remedy=remedy))
        else:
            rows.findings.errors.append(error.at(*place))
        return STEADY
    # Of two times, neither is the odd one.
    if len(times) > 2 and (stray := stray_time(series, times, WRONG_YEAR)):
        rows.findings.warnings.append(stray)
    if step > SECONDS_PER_DAY and timeline.horizon.steps > len(timeline.horizon.first_parts):
        message = "Steps are cut where a gas day starts, so none is longer than a gas day."
        rows.findings.warnings.append(Problem(message))
    intervals = set(np.diff([(moment - times[0]).total_seconds() for moment in times]))
    if isnan(length) and len(intervals) != 1:
        hours = timeline.horizon.seconds.sum() / 3600
        message = f"The series has no regular interval, and the horizon is taken as {hours:g} h."
        rows.findings.warnings.append(Problem(message, "State the setting horizon.", *place))
    return timeline
