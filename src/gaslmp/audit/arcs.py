"""What all elements between two junctions, pipes aside, have in common."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.audit.carriage import carriage, has_fuel, limit_flows
from gaslmp.audit.decisions import decided_ways
from gaslmp.audit.kkt import KKTResiduals, known
from gaslmp.audit.limits import Quantity, ShadowPrices
from gaslmp.audit.stalled import can_drive
from gaslmp.tables.resolved import Flags, Floats


class ArcChecks:
    """One table of elements, with the state at their two ends."""

    def __init__(self, kkt: KKTResiduals, limits: ShadowPrices, name: str) -> None:
        self.kkt, self.limits, self.name = kkt, limits, name
        self.findings, self.place = kkt.findings, kkt.place(name)
        self.table, self.results = kkt.case[name], kkt.outcome.tables[name]
        self.start, self.end = kkt.ends(name)
        self.in_service: Flags = self.table["in_service"]
        self.flow: Floats = self.results["flow"]
        self.multiplier = known(self.results["multiplier"])
        self.p_from, self.p_to = kkt.pressure[:, self.start], kkt.pressure[:, self.end]
        self.p_high = np.maximum(self.p_from, self.p_to)
        kkt.inject(self.end, self.flow)
        kkt.inject(self.start, -self.flow)
        from_end = (self.results.get("direction", "") == "backward") | (self.table["flow_max"] <= 0)
        self.carried = kkt.blend.carry(self.start, self.end, self.flow, from_end)

    def is_in(self, mode: str) -> Flags:
        return np.asarray(self.results["mode"] == mode)

    def allow_modes(self, allowed: Flags, closed: Flags) -> None:
        """Each mode is one that the case permits, and is held while the element is in service."""
        wrong = np.where(self.in_service, ~allowed, ~closed)
        self.findings.forbid("modes", wrong, self.place)
        self.hold_over_periods(self.results["mode"])

    def hold_over_periods(self, cells: NDArray[Any]) -> None:
        """While the element is in service, these change only where a period of modes starts."""
        if len(cells) == 1:
            return
        period, steps = self.kkt.case.mode_period, np.arange(len(cells))[:, None]
        serving = np.where(self.in_service, steps, len(cells) - 1)
        first = np.minimum.reduceat(serving, np.flatnonzero(np.diff(period, prepend=-1)))[period]
        changes = self.in_service & (cells != np.take_along_axis(cells, first, axis=0))
        self.findings.forbid("modes", changes, self.place, "changes")

    def may_choose(self, mode: str, possible: Flags | bool = True) -> Flags:
        stated = self.table["mode"]
        return np.asarray((stated == mode) | ((stated == "free") & possible))

    def quantity(self, values: Floats, applies: Flags, scale: Floats | float) -> Quantity:
        return Quantity(self.name, values, applies, scale)

    def join(self, where: Flags) -> None:
        """The law p_from = p_to."""
        residual = (self.p_from**2 - self.p_to**2) / self.p_high**2
        self.findings.residual("element laws", residual, self.place, where)
        self.order(where, 1.0, 0.0, 0.0)

    def order(self, where: Flags, sense: Floats | float, *limits: Floats | float) -> None:
        """sense · (p_from − p_to) lies between two limits."""
        fall, along = self.p_from - self.p_to, np.asarray(sense) > 0
        least, most = np.where(along, limits[0], -limits[1]), np.where(along, limits[1], -limits[0])
        self.kkt.never_below(self.start, self.end, where, (fall - least) / self.p_high)
        self.kkt.never_below(self.end, self.start, where, (most - fall) / self.p_high)

    def add_law_slope(self, where: Flags) -> None:
        """The terms of multiplier · (p_from² − p_to²), which is zero where there is no such law."""
        self.add_slope(2 * self.multiplier * self.p_from**2, -2 * self.multiplier * self.p_to**2)
        self.findings.residual("multiplier signs", self.law_worth(), self.place, ~where)

    def law_worth(self) -> Floats:
        return known(self.multiplier * self.p_high**2) / self.kkt.money_scale

    def add_slope(self, at_start: Floats, at_end: Floats) -> None:
        self.kkt.add_slope(self.start, at_start)
        self.kkt.add_slope(self.end, at_end)

    def add_difference_slope(self, term: Floats, sense: Floats) -> None:
        """The terms of a limit on sense · (p_from − p_to)."""
        self.add_slope(term * sense * self.p_from, -term * sense * self.p_to)

    def carry(
        self,
        forwards: Flags,
        backwards: Flags,
        cost: Floats | float = 0.0,
        idle: Flags | None = None,
        has_friction: Flags | bool = False,
    ) -> None:
        """Check the flow: its direction, its limits, and (23d), where a unit of it has a `cost`."""
        kkt, table = self.kkt, self.table
        onward, back = decided_ways(kkt, self.name)
        forwards, backwards = forwards & onward, backwards & back
        passing = forwards | backwards
        limited = passing if idle is None else passing | idle
        self.findings.residual("element laws", self.flow / kkt.flow_scale, self.place, ~passing)
        flow = self.quantity(self.flow, limited, kkt.flow_scale)
        term, counted = limit_flows(self.limits, flow, table, self.carried)
        term += self._one_way(limited & ~backwards, limited & ~forwards)
        more = passing & kkt.has_room(counted, np.where(forwards, table["flow_max"], 0.0))
        less = passing & kkt.has_room(-counted, np.where(backwards, -table["flow_min"], 0.0))
        kkt.exchange(self.start, self.end, more, less)
        before, after = kkt.price[:, self.start], kkt.price[:, self.end]
        ways = forwards & (table["flow_max"] > 0), backwards & (table["flow_min"] < 0)
        term += self.carried.arrival(before - after + cost - term, *ways)
        cost = cost + carriage(kkt, self.name, after - before - cost + term)
        gap = kkt.price_gap(after - before - cost + term, before, after)
        priced = passing & ~np.isnan(before + after + cost)
        self.findings.residual("stationarity in flows", gap, self.place, priced)
        for ends, allowed, usable in (
            ((self.start, self.end), forwards, table["flow_max"] > 0),
            ((self.end, self.start), backwards, table["flow_min"] < 0),
        ):
            if np.any(has_friction):
                usable &= ~np.asarray(has_friction) | can_drive(kkt, *ends)
            kkt.way(*ends, allowed & has_fuel(kkt, self.name), usable)

    def _one_way(self, only_forwards: Flags, only_backwards: Flags) -> Floats:
        zero, scale = np.zeros(self.flow.shape), self.kkt.flow_scale
        floor = self.quantity(self.flow, only_forwards, scale)
        ceiling = self.quantity(self.flow, only_backwards, scale)
        term = self.limits.hold(floor, "one_way", "lower", zero)
        return term + self.limits.hold(ceiling, "one_way", "upper", zero)
