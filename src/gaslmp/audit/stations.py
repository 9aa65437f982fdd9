"""Compressors and regulators: elements that are active, bypassed or closed."""

from __future__ import annotations

import numpy as np

from gaslmp.audit.arcs import ArcChecks
from gaslmp.audit.checks import TOLERANCE
from gaslmp.audit.gas import inverse_z
from gaslmp.audit.kkt import GROUND, KKTResiduals, known, sum_at
from gaslmp.audit.limits import ShadowPrices
from gaslmp.tables.gases import Measure
from gaslmp.tables.resolved import Flags, Floats, Indices


class Stations:
    """Stations seen from inlet to outlet. `lift` is 1 for compressors and −1 for regulators."""

    def __init__(self, arcs: ArcChecks, lift: float) -> None:
        self.arcs, self.lift = arcs, lift
        self.active, self.bypass = arcs.is_in("active"), arcs.is_in("bypass")
        reverse = arcs.table["reverse"]
        self.reversible: Flags = (reverse == "compress") | (reverse == "regulate")
        # A station that the case holds in bypass passes gas one way at least.
        held = (arcs.table["mode"] == "bypass") & (reverse != "bypass")
        self.bypass_forwards: Flags = arcs.table["can_bypass"] | held
        self.bypass_backwards = (reverse == "bypass") | (self.reversible & self.bypass_forwards)
        direction = np.broadcast_to(self._direction(), arcs.flow.shape)
        self.backwards: Flags = direction < 0
        self.either_way: Flags = direction == 0
        self.sense = np.where(self.backwards, -1.0, 1.0)
        self.inlet: Indices = np.where(self.backwards, arcs.end, arcs.start)
        self.outlet: Indices = np.where(self.backwards, arcs.start, arcs.end)
        self.p_in = np.where(self.backwards, arcs.p_to, arcs.p_from)
        self.p_out = np.where(self.backwards, arcs.p_from, arcs.p_to)
        self.ratio: Floats = self.p_out / self.p_in

    def check(self, can_be_level: Flags, cost: Floats | float = 0.0) -> None:
        """Check all but what the station does to the gas. `cost` is per unit, inlet to outlet."""
        arcs = self.arcs
        self._check_modes()
        self._check_pressures()
        arcs.join(self.bypass)
        level = self.active & can_be_level & (np.abs(self.ratio - 1) <= TOLERANCE)
        arcs.add_law_slope(self.bypass | level)
        wrong_sign = self.lift * self.sense * arcs.law_worth()
        arcs.findings.excess("multiplier signs", wrong_sign, arcs.place, level)
        forwards = (self.active & ~self.backwards) | (self.bypass & self.bypass_forwards)
        backwards = (self.active & self.backwards) | (self.bypass & self.bypass_backwards)
        arcs.carry(forwards, backwards, self.sense * cost)
        arcs.kkt.way(arcs.end, arcs.start, self.active & self.either_way, np.zeros_like(level))

    def add_ratio_slope(self, term: Floats) -> None:
        """The terms of something that has the slope `term` in the ratio."""
        self.arcs.kkt.add_slope(self.outlet, term * self.ratio)
        self.arcs.kkt.add_slope(self.inlet, -term * self.ratio)

    def _check_modes(self) -> None:
        arcs = self.arcs
        closed = arcs.is_in("closed")
        has_bypass = self.bypass_forwards | self.bypass_backwards
        allowed = (
            (self.active & arcs.may_choose("active"))
            | (self.bypass & arcs.may_choose("bypass", has_bypass))
            | (closed & arcs.may_choose("closed", arcs.table["can_close"]))
        )
        arcs.allow_modes(allowed, closed)

    def _check_pressures(self) -> None:
        arcs, kkt, limits = self.arcs, self.arcs.kkt, self.arcs.limits
        ratio = arcs.quantity(self.ratio, self.active, 1.0)
        self.add_ratio_slope(limits.between(ratio, "ratio_min", "ratio_max"))
        inlet = arcs.quantity(self.p_in, self.active, self.p_in)
        term = limits.hold(inlet, "p_in_min", "lower", arcs.table["p_in_min"])
        kkt.add_slope(self.inlet, term * self.p_in)
        outlet = arcs.quantity(self.p_out, self.active, self.p_out)
        term = limits.hold(outlet, "p_out_max", "upper", arcs.table["p_out_max"])
        kkt.add_slope(self.outlet, term * self.p_out)
        table, ground = arcs.table, np.full(self.inlet.shape, GROUND)
        for high, low, room in (
            (self.outlet, self.inlet, 1 - table["ratio_min"] / self.ratio),
            (self.inlet, self.outlet, table["ratio_max"] / self.ratio - 1),
            (self.inlet, ground, 1 - table["p_in_min"] / self.p_in),
            (ground, self.outlet, table["p_out_max"] / self.p_out - 1),
        ):
            kkt.never_below(high, low, self.active, room)

    def _direction(self) -> Floats:
        """Format 1 names no direction, so there it follows the firmest sign; 0 if there is none."""
        arcs = self.arcs
        if "direction" in arcs.results:
            stated = arcs.results["direction"]
            backwards = (stated == "backward") & self.reversible
            arcs.hold_over_periods(stated)
            due = np.where(self.active, np.where(backwards, "backward", "forward"), "")
            arcs.findings.forbid("modes", stated != due, arcs.place, "direction")
            return np.where(backwards, -1.0, 1.0)
        if not self.reversible.any():
            return np.ones(len(arcs.table))
        flow = arcs.flow / arcs.kkt.flow_scale
        rise = self.lift * (arcs.p_to - arcs.p_from) / arcs.p_high
        held = -1.0 * arcs.limits.listed(arcs.name, "one_way", "upper").any(axis=0)
        held += arcs.limits.listed(arcs.name, "one_way", "lower").any(axis=0)
        unpriced = 1.0 * np.isnan(arcs.kkt.price)
        upstream = unpriced[:, arcs.start] - unpriced[:, arcs.end]
        direction = np.zeros(len(arcs.table))
        for sign in (flow, rise, held, -self.lift * arcs.law_worth(), upstream):
            clear = np.where(self.active & (np.abs(sign) > TOLERANCE), sign, 0.0).sum(axis=0)
            direction = np.where(direction == 0, clear, direction)
        return np.where(self.reversible, direction, 1.0)


def check_regulators(kkt: KKTResiduals, limits: ShadowPrices) -> None:
    arcs = ArcChecks(kkt, limits, "regulators")
    stations = Stations(arcs, lift=-1.0)
    stations.check(can_be_level=(arcs.table["dp_min"] == 0) & (arcs.table["ratio_max"] == 1))
    fall = arcs.quantity(stations.p_in - stations.p_out, stations.active, arcs.p_high)
    arcs.add_difference_slope(limits.between(fall, "dp_min", "dp_max"), stations.sense)
    arcs.order(stations.active, stations.sense, arcs.table["dp_min"], arcs.table["dp_max"])


def check_compressors(kkt: KKTResiduals, limits: ShadowPrices) -> None:
    arcs = _compressor_arcs(kkt, limits)
    stations = Stations(arcs, lift=1.0)
    exponent, coefficient = kkt.case.gas.compression_exponent, arcs.table["power_coefficient"]
    follows_gas = stations.active & ~np.isnan(arcs.table["efficiency"])
    over_z, swing = np.where(follows_gas, inverse_z(kkt.case, stations.p_in), [[[1.0]], [[0.0]]])
    # A stated coefficient is for each kg of the mixture, and one from the gas law for each mole.
    measure = np.where(np.isnan(arcs.table["efficiency"]), Measure.MASS, Measure.VOLUME)
    coefficient = coefficient / over_z * (size := arcs.carried.size(measure))
    ratio = np.where(stations.active, stations.ratio, 1.0)
    work = coefficient * (ratio**exponent - 1)
    throughput = stations.sense * arcs.flow
    power = work * throughput
    # Near a ratio of 1, power is a small difference; judge it against the terms of that difference.
    scale = coefficient * np.maximum(np.abs(throughput), 1e-3 * kkt.flow_scale)
    scale = np.maximum(np.abs(power), np.maximum(1e-2 * scale, np.finfo(float).tiny))
    _check_stated_figures(stations, ratio, (arcs.results["power"] - power) / scale)

    limited = arcs.quantity(power, stations.active, scale)
    scarcity = -limits.hold(limited, "power_max", "upper", arcs.table["power_max"])
    energy_price = _buy_energy(stations, ratio)
    unfuelled = arcs.quantity(power, stations.active & np.isnan(energy_price), scale)
    scarcity -= limits.hold(unfuelled, "no_fuel", "upper", np.zeros(power.shape))
    cost = np.where(stations.active, (known(energy_price) + scarcity) * work, 0.0)
    stations.check(can_be_level=arcs.table["ratio_min"] == 1, cost=cost)
    arcs.carried.push(measure, -cost * throughput / size)
    slope = coefficient * throughput * exponent * ratio ** (exponent - 1)
    stations.add_ratio_slope(
        np.where(stations.active, -(known(energy_price) + scarcity) * slope, 0.0)
    )
    kkt.add_slope(stations.inlet, through_z := cost * throughput * swing / over_z)
    kkt.unscaled(through_z)


def _compressor_arcs(kkt: KKTResiduals, limits: ShadowPrices) -> ArcChecks:
    links = kkt.case["compressors"].links
    arcs = ArcChecks(kkt, limits, "compressors")
    arcs.in_service = arcs.in_service.copy()
    pipes = links["pipe"][kkt.on_pipes]
    arcs.in_service[:, kkt.on_pipes] &= kkt.case["pipes"]["in_service"][:, pipes]
    return arcs


def _check_stated_figures(stations: Stations, ratio: Floats, power_error: Floats) -> None:
    arcs = stations.arcs
    stated, running = arcs.results["ratio"], stations.active | stations.bypass
    error = np.where(running, stated / ratio - 1, ~np.isnan(stated))
    arcs.findings.residual("compression", error, arcs.place, about="ratio")
    arcs.findings.residual("compression", power_error, arcs.place, about="power")
    due = arcs.kkt.price[:, arcs.end]
    error = arcs.kkt.price_gap(arcs.results["discharge_price"] - due, due)
    forwards = stations.active & ~stations.backwards & ~np.isnan(due)
    arcs.findings.residual("compression", error, arcs.place, forwards, "discharge_price")


def _buy_energy(stations: Stations, ratio: Floats) -> Floats:
    """Draw the fuel, pay for the electricity, and return each drive's price of a joule."""
    arcs, kkt = stations.arcs, stations.arcs.kkt
    table, power = arcs.table, arcs.results["power"]
    burns, plugged = table["drive"] == "gas", table["drive"] == "electric"
    stated_node = table.links["fuel_node"]
    # A compressor on a pipe's end has only one node, whichever way it runs.
    suction = np.where(table.links["pipe"] >= 0, arcs.start, stations.inlet)
    fuel_node = np.where(stated_node >= 0, stated_node, suction)

    rate = np.where(burns, table["fuel_rate"], 0.0)
    fuel = rate * power
    kkt.inject(fuel_node, -fuel)
    kkt.exchange(GROUND, fuel_node, fuel > 0, stations.active & (rate > 0))
    gas_price = np.where(burns, rate * np.take_along_axis(kkt.price, fuel_node, axis=1), 0.0)
    electricity = known(np.take_along_axis(kkt.case["nodes"]["electricity_price"], suction, axis=1))
    electricity *= plugged
    if (on_grid := table.links["bus"] >= 0).any():
        electricity[:, on_grid] = _draw_power(kkt, table.links["bus"][on_grid], power[:, on_grid])
    unfuelled = np.isnan(gas_price + electricity) & (ratio > 1 + TOLERANCE) & (power > 0)
    arcs.findings.forbid("modes", unfuelled, arcs.place, "no gas or power reaches its drive")
    bought = known(electricity) * power * kkt.seconds
    kkt.accounts.electricity = kkt.summed(bought)
    kkt.accounts.drives = float(bought[:, on_grid].sum())
    return np.asarray(gas_price + electricity)


def _draw_power(kkt: KKTResiduals, bus: Indices, power: Floats) -> Floats:
    """The grid supplies each step's mean. Return its price in each substep."""
    mean = np.add.reduceat(power * kkt.seconds, kkt.case.first_substep) / kkt.market.seconds
    kkt.power_inflow -= sum_at(bus, mean, len(kkt.case["buses"]))
    return np.asarray(kkt.market.outcome.tables["buses"]["price"][kkt.case.market_step][:, bus])
