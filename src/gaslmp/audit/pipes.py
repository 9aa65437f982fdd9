"""Pipes: whole in a steady market, and segment by segment in an intraday one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gaslmp.audit import gas
from gaslmp.audit.blend import Carried, SeveralGases, push_friction
from gaslmp.audit.carriage import carriage, has_fuel, limit_flows
from gaslmp.audit.checks import MASS_TOLERANCE, TOLERANCE, Place
from gaslmp.audit.gas import OfPressure
from gaslmp.audit.kkt import FrictionArcs, KKTResiduals, ever_in_service, known, sum_at
from gaslmp.audit.limits import Quantity, ShadowPrices
from gaslmp.audit.scheme import inflow_rates, without_start
from gaslmp.audit.stalled import SIDES, can_drive, check_flows, hold_stalled, is_idle
from gaslmp.tables.gases import Gases, Measure
from gaslmp.tables.resolved import GRAVITY, Flags, Floats, Indices, Resolved

End = Literal["from", "to"]


@dataclass(frozen=True)
class Stretches:
    """Lengths of pipe, each with one flow: whole pipes or their segments."""

    pipe: Indices
    share: Floats | float
    """The part of its pipe that each one is."""
    present: Flags
    flow: Floats
    multiplier: Floats
    p_from: Floats
    p_to: Floats
    carried: Carried
    weights: Sequence[Carried]
    """The mixtures whose mean gravity its gas has."""


def pipe_law(kkt: KKTResiduals, stretches: Stretches, place: Place) -> tuple[Floats, ...]:
    """Check (12).

    Return its terms of ∂L/∂φ and of p · ∂L/∂p at each end, and the share of p² lost to friction.
    """
    pipes, pipe, carried = kkt.case["pipes"], stretches.pipe, stretches.carried
    usual_s = _usual_s(kkt.case)[:, pipe] * stretches.share
    s = usual_s * sum(each.gravity for each in stretches.weights) / len(stretches.weights)
    beta = kkt.case.gas.sound_speed**2 * pipes["friction"] * pipes["length"] / pipes["diameter"]
    beta = (beta / _area(kkt.case) ** 2)[:, pipe] * stretches.share * carried.mass * carried.volume
    resistance = beta * np.where(s == 0, 1.0, -np.expm1(-s) / s)

    before, at_from = _law_end(kkt, stretches.p_from, np.exp(-s), np.expm1(-s) / 2)
    after, at_to = _law_end(kkt, stretches.p_to, 1.0, -np.expm1(-s) / 2)
    speed = np.abs(stretches.flow)
    residual = (before - after - resistance * stretches.flow * speed) / np.maximum(before, after)
    kkt.findings.residual("pipe law", residual, place, stretches.present)
    check_flows(kkt, stretches.flow, (before, after, resistance), place, stretches.present)
    loss = resistance * speed**2 / np.maximum(before, after)
    weight = np.where(stretches.present, known(stretches.multiplier), 0.0)
    if isinstance(kkt.blend, SeveralGases):
        push_friction(carried, weight * resistance * stretches.flow * speed)
        p_from, p_to = stretches.p_from, stretches.p_to
        heavy = (
            gas.pseudo_pressure(kkt.case, p_from).value
            + sum(gas.extra_weight(kkt.case, p).value for p in (p_from, p_to)) / 2
        )
        in_s = -np.exp(-s) * heavy - (beta * np.exp(-s) - resistance) / s * stretches.flow * speed
        for each in stretches.weights:
            each.weigh(known(weight * in_s * usual_s) / len(stretches.weights))
    kkt.unscaled(weight * (at_from - 2 * before - (at_to - 2 * after)))
    return -2 * weight * resistance * speed, known(weight * at_from), known(-weight * at_to), loss


def _usual_s(case: Resolved) -> Floats:
    """2g·rise/a² of each pipe, for the settings' gas."""
    height, links = known(case["nodes"]["elevation"]), case["pipes"].links
    rise = height[:, links["to"]] - height[:, links["from"]]
    return np.asarray(2 * GRAVITY * rise / case.gas.sound_speed**2)


def _weighing(kkt: KKTResiduals, carried: Carried) -> Carried:
    """The gas that weighs in each pipe. One at rest may hold that of either end."""
    if not isinstance(kkt.blend, SeveralGases):
        return carried
    results, misfits, ends = kkt.outcome.tables["pipes"], [], (kkt.pipe_start, kkt.pipe_end)
    for end in ends:
        s = _usual_s(kkt.case) * kkt.blend.at(end).gravity
        before = _law_end(kkt, results["pressure_from"], np.exp(-s), np.expm1(-s) / 2)
        after = _law_end(kkt, results["pressure_to"], 1.0, -np.expm1(-s) / 2)
        misfits.append(np.abs(before.value - after.value))
    from_end = np.where(is_idle(kkt, results["flow"]), misfits[1] < misfits[0], results["flow"] < 0)
    return kkt.blend.at(np.where(from_end, ends[1], ends[0]))


def _law_end(kkt: KKTResiduals, p: Floats, factor: Floats | float, share: Floats) -> OfPressure:
    """One end's side of the law. A real gas on a slope has a `share` of its extra weight there."""
    pseudo, extra = gas.pseudo_pressure(kkt.case, p), gas.extra_weight(kkt.case, p)
    return OfPressure(*(factor * pseudo[k] + share * extra[k] for k in (0, 1)))


def check_pipes(kkt: KKTResiduals, limits: ShadowPrices) -> None:
    if not kkt.case.horizon.intraday:
        _check_steady_pipes(kkt, limits)
    elif _is_cut_as_stated(kkt):
        Segments(kkt, limits).check()


def _check_steady_pipes(kkt: KKTResiduals, limits: ShadowPrices) -> None:
    pipes, results = kkt.case["pipes"], kkt.outcome.tables["pipes"]
    place, flow, present = kkt.place("pipes"), results["flow"], pipes["in_service"]
    start, end = kkt.pipe_start, kkt.pipe_end
    carried = kkt.blend.carry(start, end, flow, pipes["flow_max"] <= 0)
    stretches = Stretches(
        np.arange(len(pipes)),
        1.0,
        present,
        flow,
        results["multiplier"],
        results["pressure_from"],
        results["pressure_to"],
        carried,
        [_weighing(kkt, carried)],
    )
    friction, at_start, at_end, loss = pipe_law(kkt, stretches, place)
    kkt.add_slope(start, at_start + _check_end_pressure(kkt, limits, "from"))
    kkt.add_slope(end, at_end + _check_end_pressure(kkt, limits, "to"))

    kkt.inject(start, -flow)
    kkt.inject(end, flow)
    kkt.findings.residual("pipe law", flow / kkt.flow_scale, place, ~present)
    limited = Quantity("pipes", flow, present, kkt.flow_scale)
    term = friction + limit_flows(limits, limited, pipes, carried)[0]
    term += hold_stalled(kkt, limits, limited, (start, end), loss)
    before, after = kkt.price[:, start], kkt.price[:, end]
    term += carried.arrival(before - after - term, pipes["flow_max"] > 0, pipes["flow_min"] < 0)
    term -= carriage(kkt, "pipes", after - before + term)
    _check_price_step(kkt, before, after, term, present, place)
    passes = present & has_fuel(kkt, "pipes")
    kkt.way(start, end, passes, (pipes["flow_max"] > 0) & can_drive(kkt, start, end))
    kkt.way(end, start, passes, (pipes["flow_min"] < 0) & can_drive(kkt, end, start))


class Segments:
    """The points of an intraday result, which hold the pipes' gas."""

    def __init__(self, kkt: KKTResiduals, limits: ShadowPrices) -> None:
        self.kkt, self.limits = kkt, limits
        self.pipes, self.results = kkt.case["pipes"], kkt.outcome.tables["pipes"]
        points = kkt.outcome.points
        self.pipe: Indices = points["pipe"]
        self.pressure: Floats = points["pressure"]
        self.price: Floats = points["price"]
        counts = np.bincount(self.pipe, minlength=len(self.pipes))
        self.last = np.cumsum(counts) - 1
        self.first = self.last - counts + 1
        self.share = 1.0 / (counts - 1)
        self.present: Flags = ever_in_service(self.pipes)[self.pipe]
        self.inflow = np.zeros(self.pressure.shape)
        self.slope = np.zeros(self.pressure.shape)
        self.slope_size = np.zeros(self.pressure.shape)

    def check(self) -> None:
        self._check_segments()
        self._check_end("from", self.first, self.kkt.pipe_start)
        self._check_end("to", self.last, self.kkt.pipe_end)
        self._check_linepack()
        self._check_slopes()

    def place(self, point: int) -> str:
        position = self.kkt.outcome.points["position"][point]
        return f"{self.kkt.place('pipes')(self.pipe[point])} ({position:.0%} along)"

    def _add_slope(self, points: Indices | slice, term: Floats) -> None:
        self.slope[:, points] += known(term)
        self.slope_size[:, points] += np.abs(known(term))

    def _check_segments(self) -> None:
        kkt, points = self.kkt, self.kkt.outcome.points
        start = np.delete(np.arange(len(self.pipe)), self.last)
        end, pipe, present = start + 1, self.pipe[start], self.present[start]
        flow = np.where(present, points["flow"][:, start], 0.0)
        multiplier, p = points["multiplier"][:, start], self.pressure
        share = self.share[pipe]
        ends = start + len(kkt.price[0]), end + len(kkt.price[0])
        carried, weights = kkt.blend.carry(*ends, flow), [kkt.blend.at(each) for each in ends]
        segments = Stretches(
            pipe, share, present, flow, multiplier, p[:, start], p[:, end], carried, weights
        )

        def place(segment: int) -> str:
            return self.place(start[segment])

        friction, at_start, at_end, loss = pipe_law(kkt, segments, place)
        self._add_slope(start, at_start)
        self._add_slope(end, at_end)
        before, after = self.price[:, start], self.price[:, end]
        friction += carried.arrival(before - after - friction, present, present)
        holds = self._holds()
        # A pipe is charged on its mean flow, so each segment bears its share.
        wanted = sum_at(pipe, known(after - before + friction), len(self.pipes)) + sum(holds)
        friction -= carriage(kkt, "pipes", wanted)[:, pipe] * share
        gain = after - before + friction
        is_held = is_idle(kkt, flow) & (np.abs(kkt.price_gap(gain, before, after)) > TOLERANCE)
        held = self._check_holds(pipe, np.where(is_held, gain, 0.0), holds)
        there = np.broadcast_to(present, flow.shape)
        kkt.exchange(*ends, there, there)
        kkt.passive.append(FrictionArcs(place, *ends, there, flow, loss, held < 0, held > 0))
        _check_price_step(kkt, before, after, friction - held, present, place)
        self.inflow[:, start] -= flow
        self.inflow[:, end] += flow
        mean = sum_at(pipe, flow * share, len(self.pipes))
        error = (self.results["flow"] - mean) / kkt.flow_scale
        kkt.findings.residual("pipe law", error, kkt.place("pipes"), about="mean flow")

    def _holds(self) -> list[Floats]:
        """The terms of the pipes' `one_way` limits, for each side."""
        none, terms = np.zeros(self.pipes["in_service"].shape), []
        for side in SIDES:
            listed = self.limits.listed("pipes", "one_way", side)
            stalled = Quantity("pipes", none, listed, self.kkt.flow_scale)
            terms.append(self.limits.hold(stalled, "one_way", side, none))
        return terms

    def _check_holds(self, pipe: Indices, gain: Floats, terms: list[Floats]) -> Floats:
        """A pipe's `one_way` limit is the sum of what gas would gain along its stalled segments."""
        kkt, held = self.kkt, np.zeros(gain.shape)
        for term, sign in zip(terms, (-1.0, 1.0), strict=True):
            part = np.where((term[:, pipe] != 0) & (sign * gain > 0), gain, 0.0)
            due = sum_at(pipe, part, len(self.pipes))
            error = kkt.price_gap(term + due, due) * self.share
            kkt.findings.residual("shadow prices", error, kkt.place("pipes"), about="one_way")
            held += part
        return held

    def _check_end(self, end: End, points: Indices, junctions: Indices) -> None:
        kkt, place = self.kkt, self.kkt.place("pipes")
        is_open, flow = self.pipes["in_service"], self.results[f"flow_{end}"]
        inwards = 1.0 if end == "from" else -1.0
        self.inflow[:, points] += inwards * flow
        kkt.inject(junctions, -inwards * flow)
        kkt.findings.residual("pipe law", flow / kkt.flow_scale, place, ~is_open)
        mismatch = self.results[f"pressure_{end}"] / self.pressure[:, points] - 1
        kkt.findings.residual("pipe law", mismatch, place, is_open, f"pressure_{end}")
        self._add_slope(points, _check_end_pressure(kkt, self.limits, end))
        ends = (junctions, points + len(kkt.price[0]))[:: int(inwards)]
        kkt.never_below(ends[0], ends[1], is_open)
        kkt.never_below(ends[1], ends[0], is_open)
        least, most = self.pipes["flow_min"], self.pipes["flow_max"]
        carried = kkt.blend.carry(ends[0], ends[1], flow, most <= 0)
        limited = Quantity("pipes", flow, is_open, kkt.flow_scale, end)
        term, counted = limit_flows(self.limits, limited, self.pipes, carried)
        more, less = kkt.has_room(counted, most), kkt.has_room(-counted, -least)
        kkt.exchange(ends[0], ends[1], is_open & more, is_open & less)

        before, after = (kkt.price[:, junctions], self.price[:, points])[:: int(inwards)]
        term += carried.arrival(before - after - term, most > 0, least < 0)
        _check_price_step(kkt, before, after, term, is_open, place)
        lets_out = self.pipes["flow_min"] < 0 if end == "from" else self.pipes["flow_max"] > 0
        kkt.source(junctions, is_open, lets_out)

    def _check_linepack(self) -> None:
        kkt, case = self.kkt, self.kkt.case
        capacity = _area(case) * self.pipes["length"] * self.share / case.gas.sound_speed**2
        capacity = np.where(self.present, capacity[:, self.pipe], 0.0)
        capacity[:, self.first] /= 2
        capacity[:, self.last] /= 2
        points = len(kkt.price[0]) + np.arange(len(self.pipe))
        volume = kkt.blend.at(points).volume
        mass, swing = (known(capacity * each / volume) for each in gas.density(case, self.pressure))
        price, kkt.point_mass = known(self.price), swing
        periodic = case.initial_state is None
        opening = mass[-1]
        if not periodic:
            opening = known(capacity[0] * gas.density(case, self._initial_pressure()).value)
            opening /= (
                1.0 if case.gases is None else self._initial_shares(case.gases) @ case.gases.volume
            )
        rates = inflow_rates(case)
        gain = rates @ np.vstack([opening, mass])
        # What a point holds is known to a fixed number of digits, however little flows.
        scale = np.maximum(kkt.flow_scale, 1e-2 * mass / kkt.seconds)
        imbalance = (self.inflow - gain) / scale
        kkt.findings.residual("mass balance", imbalance, self.place, tolerance=MASS_TOLERANCE)

        # What a unit more of gas at a point takes from the balances, and what it gives to them.
        held, paid = without_start(rates, periodic).T, price * kkt.seconds
        cost, worth = held.maximum(0.0) @ paid, -(held.minimum(0.0) @ paid)
        if not periodic:
            worth[-1] += self._check_target(mass, float(opening.sum()))
            kkt.accounts.opening_worth = -float((rates.T @ paid)[0] @ opening)
        if isinstance(kkt.blend, SeveralGases):
            worth = worth + self._keep_gases(
                kkt.blend, points, np.vstack([opening, mass]), worth - cost
            )
        self._add_slope(slice(None), -cost * swing / kkt.seconds)
        self._add_slope(slice(None), worth * swing / kkt.seconds)
        kkt.unscaled((worth - cost) * (swing - mass) / kkt.seconds)
        self._check_stated_linepack(mass, opening)

    def _keep_gases(
        self, blend: SeveralGases, points: Indices, mass: Floats, net_worth: Floats
    ) -> Floats:
        """Carry each gas from step to step. Return what its differing mixture adds to its worth.

        `mass` starts with that before the first step. `net_worth` is that of a unit at the prices
        of the mixtures.
        """
        kkt, is_periodic, rates = (
            self.kkt,
            self.kkt.case.initial_state is None,
            inflow_rates(self.kkt.case),
        )
        share, price = blend.share[:, points], np.nan_to_num(blend.price[:, points])
        shares = np.concatenate(
            [[share[-1] if is_periodic else self._initial_shares(blend.gases)], share]
        )
        amounts = (rates @ (mass[..., None] * shares).reshape(len(mass), -1)).reshape(share.shape)
        gain, paid = amounts.sum(axis=-1), (price * kkt.seconds[..., None]).reshape(len(price), -1)
        blend.entering[:, points] -= amounts - gain[..., None] * share
        blend.throughput[:, points] += mass[1:] / kkt.seconds
        # What is not packed is drawn or sent on, and is of the point's own mixture.
        of_gases = -(without_start(rates, is_periodic).T @ paid).reshape(share.shape)
        blend.add_slope(
            points, gain[..., None] * price + (mass[1:] / kkt.seconds)[..., None] * of_gases
        )
        usual = -(without_start(rates, is_periodic).T @ (known(self.price) * kkt.seconds))
        added = (of_gases * share).sum(axis=-1) - usual
        held = blend.at(points)
        held.push(Measure.VOLUME, -(net_worth + added) * mass[1:] / held.volume / kkt.seconds)
        if not is_periodic:
            kkt.accounts.opening_worth = -float(
                (rates.T @ paid)[0] @ (mass[0, :, None] * shares[0]).ravel()
            )
        return np.asarray(added)

    def _initial_shares(self, gases: Gases) -> Floats:
        position = self.kkt.outcome.points["position"]
        profiles = zip(self.kkt.case.initial_state or (), self.first, self.last, strict=True)
        return np.vstack(
            [profile.shares(position[first : last + 1], gases) for profile, first, last in profiles]
        )

    def _initial_pressure(self) -> Floats:
        position = self.kkt.outcome.points["position"]
        profiles = zip(self.kkt.case.initial_state or (), self.first, self.last, strict=True)
        squares = [
            np.interp(position[first : last + 1], profile.position, profile.pressure**2)
            for profile, first, last in profiles
        ]
        return np.sqrt(np.concatenate(squares))

    def _check_target(self, mass: Floats, opening: float) -> float:
        """Return what the target makes a unit of gas worth at the end."""
        kkt = self.kkt
        target = opening if np.isnan(kkt.case.linepack_target) else kkt.case.linepack_target
        total = mass.sum(axis=1, keepdims=True)
        at_end = np.arange(len(total))[:, None] == len(total) - 1
        linepack = Quantity("settings", total, at_end, max(opening, 1.0))
        term = self.limits.hold(linepack, "linepack_target", "lower", np.full(total.shape, target))
        return float(term[-1, 0] * kkt.seconds[-1, 0])

    def _check_stated_linepack(self, mass: Floats, opening: Floats) -> None:
        kkt = self.kkt
        held = sum_at(self.pipe, mass, len(self.pipes))
        error = self.results["linepack"] / held - 1
        kkt.findings.residual("linepack", error, kkt.place("pipes"), held > 0)
        change = mass[-1] - opening
        kkt.accounts.linepack = float(opening.sum())
        kkt.accounts.linepack_change = float(change.sum())
        kkt.accounts.linepack_value = float(change @ known(self.price[-1]))

    def _check_slopes(self) -> None:
        """An open end shares its pressure with a junction, so their terms make one sum."""
        kkt, is_open = self.kkt, self.pipes["in_service"]
        alone = np.broadcast_to(self.present, self.slope.shape).copy()
        for points, junctions in ((self.first, kkt.pipe_start), (self.last, kkt.pipe_end)):
            term, size = self.slope[:, points], self.slope_size[:, points]
            kkt.add_slope(junctions, term * is_open, size * is_open)
            alone[:, points] &= ~is_open
        residual = self.slope / (self.slope_size + kkt.money_scale)
        kkt.findings.residual("stationarity in pressures", residual, self.place, alone)


def _is_cut_as_stated(kkt: KKTResiduals) -> bool:
    """Whether the points are the ends of ceil(length / segment_length) equal segments.

    A refined result says itself how many each pipe has.
    """
    points, pipes = kkt.outcome.points, kkt.case["pipes"]
    counts = np.bincount(points["pipe"], minlength=len(pipes)) - 1
    needed = pipes["length"][0] / kkt.case.segment_length
    # Units can put a whole number of segments a rounding error to either side.
    wrong = (counts < 1) | (counts < needed - TOLERANCE) | (counts > needed + 1 + TOLERANCE)
    if kkt.case.mesh is not None:
        wrong = counts != kkt.case.mesh.segments
    if not wrong.any():
        pipe = np.repeat(np.arange(len(pipes)), counts + 1)
        first = np.cumsum(counts + 1) - counts - 1
        position = (np.arange(len(pipe)) - first[pipe]) / counts[pipe]
        misplaced = (points["pipe"] != pipe) | ~(np.abs(points["position"] - position) < TOLERANCE)
        wrong[pipe[misplaced]] = True
    kkt.findings.forbid("segments", wrong, kkt.place("pipes"))
    return not wrong.any()


def _area(case: Resolved) -> Floats:
    return np.asarray(np.pi * case["pipes"]["diameter"] ** 2 / 4)


def _check_end_pressure(kkt: KKTResiduals, limits: ShadowPrices, end: End) -> Floats:
    """An open end is at its junction's pressure, and within limits. Return their terms."""
    pipes, pressure = kkt.case["pipes"], kkt.outcome.tables["pipes"][f"pressure_{end}"]
    junctions = kkt.pipe_start if end == "from" else kkt.pipe_end
    mismatch = pressure / kkt.pressure[:, junctions] - 1
    place = kkt.place("pipes")
    kkt.findings.residual("pipe law", mismatch, place, pipes["in_service"], f"pressure_{end}")
    limited = Quantity("pipes", pressure, pipes["in_service"], pressure, end)
    return known(limits.between(limited, "p_min", "p_max") * pressure)


def _check_price_step(
    kkt: KKTResiduals, before: Floats, after: Floats, term: Floats, present: Flags, place: Place
) -> None:
    """(23d): a further unit of flow gains the difference of prices, plus `term`."""
    gap = kkt.price_gap(after - before + term, before, after)
    priced = present & ~np.isnan(before + after)
    kkt.findings.residual("stationarity in flows", gap, place, priced)
