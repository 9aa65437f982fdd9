"""The sums that every element adds to: gas at junctions, and the Lagrangian's slope in pressure.

A junction is a node, or the point inside a pipe into which a compressor on its end discharges.
Arrays have shape (steps, rows), and money is per second of a step.
"""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.audit.blend import OneGas, SeveralGases
from gaslmp.audit.checks import MASS_TOLERANCE, CheckLog, Place
from gaslmp.result.outcome import Outcome
from gaslmp.tables.resolved import Flags, Floats, Indices, Resolved, Table

FLOW_TABLES = ("pipes", "compressors", "valves", "regulators", "resistors", "short_pipes")
GROUND = -1
"""Stands for a junction whose pressure is a limit's."""
Money = Floats | float
"""One sum, or one for each state if the case has several."""


def known(values: Floats) -> Floats:
    """A null counts as zero."""
    return np.where(np.isnan(values), 0.0, values)


def sum_at(rows: Indices, values: NDArray[Any], size: int) -> Floats:
    """Add each column of `values` into the row that `rows` names, step by step."""
    steps = len(values)
    if steps > 1:
        rows = rows + size * np.arange(steps)[:, None]
    sums = np.bincount(rows.ravel(), values.ravel(), steps * size)
    return sums.astype(float, copy=False).reshape(steps, size)


def ever_in_service(table: Table) -> Flags:
    return np.asarray(table["in_service"].any(axis=0))


def middle(values: Floats, otherwise: float) -> float:
    """The middle size among the figures that are finite and not zero."""
    sizes = np.sort(np.abs(values[np.isfinite(values) & (values != 0)]))
    return float(sizes[(len(sizes) - 1) // 2]) if len(sizes) else otherwise


@dataclass
class Accounts:
    """Money and mass over the horizon, worked out from the rows."""

    worth: Money = 0.0
    """Of all trades, at the traders' own prices."""
    turnover: Money = 0.0
    paid_in: Money = 0.0
    paid_out: Money = 0.0
    electricity: Money = 0.0
    drives: float = 0.0
    """The part of that which is bought from the grid."""
    loads: float = 0.0
    generators: float = 0.0
    shift_rent: float = 0.0
    link_charges: float = 0.0
    other_power_costs: float = 0.0
    """Of links, and of generators' blocks beyond their own prices."""
    usual_power_trade: float = 0.0
    """The grid's largest trade at a usual price, over the horizon."""
    tariffs: Money = 0.0
    carbon: float = 0.0
    linepack: float = 0.0
    opening_worth: float = 0.0
    """Of the gas in the pipes in an initial state, at the first step's prices."""
    compressibility_rent: Money = 0.0
    """What the laws' terms add because they do not scale with pressures and flows."""
    linepack_change: float = 0.0
    linepack_value: float = 0.0
    storage_change: float = 0.0
    storage_value: float = 0.0
    redispatch: float = 0.0
    power_redispatch: float = 0.0
    contingency_rent: float = 0.0
    power_contingency_rent: float = 0.0
    """The rents of the limits that bind after contingencies."""


@dataclass(frozen=True)
class FrictionArcs:
    """Arcs with friction. Their ends are junctions, or the points of pipes, numbered after them."""

    place: Place
    start: Indices
    end: Indices
    present: Flags
    flow: Floats
    loss: Floats
    """The share of p² that the flow loses to friction."""
    held_up: Flags
    held_down: Flags
    """Where a `one_way` limit keeps the flow from falling below zero, and from rising above it."""


class KKTResiduals:
    def __init__(
        self, case: Resolved, outcome: Outcome, findings: CheckLog, like: KKTResiduals | None = None
    ) -> None:
        """Its own case and outcome are in substeps, if there are any. Its `market` is not.

        The state after a contingency is judged on the scales of the market that it is `like`.
        """
        self.intact = like
        self.case, self.outcome = case.in_substeps(), outcome.substeps or outcome
        self.findings = findings.at(self.case.horizon.starts)
        self.seconds = self.case.horizon.seconds[:, None]
        self._open_junctions()
        # No state may be judged more mildly than it would be alone.
        states = range(case.horizon.states) if case.horizon.states > 1 else [slice(None)]
        self.flow_scale = min(_flow_scale(case, outcome, steps) for steps in states)
        self.price_scale = min(_price_scale(case, outcome, self.price, steps) for steps in states)
        if like is not None:
            self.flow_scale, self.price_scale = (
                max(like.flow_scale, self.flow_scale),
                like.price_scale,
            )
        self.duration = float(self.seconds.sum()) / case.horizon.states
        self.money_scale = self.flow_scale * self.price_scale
        self.inflow = np.zeros(self.price.shape)
        self.slope = np.zeros(self.price.shape)
        self.slope_size = np.zeros(self.price.shape)
        self.ways: list[tuple[Indices, Indices, Flags, Flags]] = []
        self.sources: list[tuple[Indices, Flags, Flags]] = []
        self.ordered: list[tuple[Indices, Indices, Floats]] = []
        self.passive: list[FrictionArcs] = []
        self.room: list[tuple[Indices, Indices, Flags]] = []
        self.point_mass = np.zeros((len(self.seconds), len(outcome.points.get("pipe", ()))))
        self.vertex_count = len(self.price[0]) + len(self.point_mass[0]) + 1
        self.accounts, self.blend = Accounts(), OneGas()
        if case.gases is not None:
            least_flow = MASS_TOLERANCE * self.flow_scale
            self.blend = SeveralGases(self.case, case.gases, outcome.mixtures, least_flow)
        self.power_inflow = np.zeros((case.horizon.steps, len(case["buses"])))
        self.fine = self
        self.market = self if outcome.substeps is None else _InSteps(self, case, outcome, findings)

    @cached_property
    def pressure_room(self) -> tuple[Floats, Floats]:
        """By what share each junction's pressure could fall, and rise, within its limits."""
        nodes, pipes = self.case["nodes"], self.case["pipes"]
        least, most = np.zeros(self.pressure.shape), np.full(self.pressure.shape, np.inf)
        fixed = np.isfinite(nodes["p_fixed"])
        least[:, : len(nodes)] = np.where(fixed, nodes["p_fixed"], nodes["p_min"])
        most[:, : len(nodes)] = np.where(fixed, nodes["p_fixed"], nodes["p_max"])
        for end in (self.pipe_start, self.pipe_end):
            np.minimum.at(most.T, end, np.where(pipes["in_service"], pipes["p_max"], np.inf).T)
            np.maximum.at(least.T, end, (pipes["in_service"] * pipes["p_min"]).T)
        return 1 - least / self.pressure, most / self.pressure - 1

    def about(self, outcome: Outcome) -> KKTResiduals:
        """The same sums, for the same dispatch with more said of it. The record is a copy."""
        other = copy(self)
        other.outcome = outcome
        other.findings = CheckLog(self.case.horizon.starts, self.findings.audit())
        return other

    def place(self, table: str) -> Place:
        return lambda row: f"{table} {self.case[table].ids[row]}"

    def ends(self, table: str) -> tuple[Indices, Indices]:
        """The junctions that each arc of a table joins, pipes aside."""
        links = self.case[table].links
        start, end = links["from"].copy(), links["to"].copy()
        if table == "compressors":
            start[self.on_pipes], end[self.on_pipes] = links["node"][self.on_pipes], self.mouths
        return start, end

    def junction(self, row: int) -> str:
        nodes = len(self.case["nodes"])
        if row < nodes:
            return self.place("nodes")(row)
        return f"the discharge of {self.place('compressors')(self.on_pipes[row - nodes])}"

    def inject(self, junctions: Indices, flow: Floats) -> None:
        self.inflow += sum_at(junctions, flow, len(self.inflow[0]))

    def add_slope(self, junctions: Indices, term: Floats, size: Floats | None = None) -> None:
        """Add a term of p · ∂L/∂p. The sum is judged against the sizes of its terms."""
        term = known(term)
        count = len(self.slope[0])
        self.slope += sum_at(junctions, term, count)
        self.slope_size += sum_at(junctions, np.abs(term) if size is None else known(size), count)

    def summed(self, money: Floats) -> Money:
        horizon = self.case.horizon
        return horizon.by_state(money) if horizon.states > 1 else float(money.sum())

    def trade(self, worth: Floats, paid: Floats, buys: Flags) -> None:
        self.accounts.worth += self.summed(worth)
        self.accounts.turnover += self.summed(np.abs(worth))
        self.accounts.paid_in += self.summed(paid * buys)
        self.accounts.paid_out += self.summed(paid * ~buys)

    def unscaled(self, term: Floats) -> None:
        """Add p·∂L/∂p of some laws, less what it would be if they scaled with p and the flows."""
        self.accounts.compressibility_rent -= self.summed(known(term) * self.seconds)

    def way(self, start: Indices, end: Indices, allowed: Flags, usable: Flags) -> None:
        """Gas may pass if its mode has `allowed` it, and surely can if no zero limit stops it."""
        self.ways.append((start, end, allowed, allowed & usable))

    def never_below(
        self, high: Indices, low: Indices, where: Flags, room: Floats | float = 0.0
    ) -> None:
        """The first pressure can fall by no more than the share `room` without the second."""
        self.ordered.append((high, low, np.where(where, room, np.inf)))

    def exchange(self, start: Indices | int, end: Indices, more: Flags, less: Flags) -> None:
        """Where the limits leave room for more gas from `start` to `end`, and for less."""
        tail = np.broadcast_to(start, end.shape)
        self.room += [(tail, end, more), (end, tail, less)]

    def vertices(self, edges: list[tuple[Indices, Indices, Flags]]) -> tuple[Indices, Indices]:
        """The edges' ends, numbered step by step: junctions, points of pipes, and the ground."""
        count, offset = self.vertex_count, self.vertex_count * np.arange(len(self.seconds))[:, None]
        tail, head = (
            np.concatenate([(e[k] % count + offset)[e[2]] for e in edges]) for k in (0, 1)
        )
        return tail, head

    def has_room(self, flow: Floats, limit: Floats | float) -> Flags:
        return np.asarray(limit - flow > MASS_TOLERANCE * self.flow_scale)

    def source(self, junctions: Indices, present: Flags, usable: Flags) -> None:
        self.sources.append((junctions, present, present & usable))

    def price_gap(self, gap: Floats, *terms: Floats) -> Floats:
        """A difference of prices, relative to the prices that went into it."""
        scale: Floats = np.full(gap.shape, self.price_scale)
        for term in terms:
            scale = np.fmax(scale, np.abs(term))
        return gap / scale

    def _open_junctions(self) -> None:
        nodes, pipes = self.outcome.tables["nodes"], self.case["pipes"]
        compressors = self.case["compressors"]
        self.pressure, self.price = nodes["pressure"], nodes["price"]
        self.pipe_start, self.pipe_end = pipes.links["from"].copy(), pipes.links["to"].copy()
        self.on_pipes = np.flatnonzero(compressors.links["pipe"] >= 0)
        self.mouths = len(self.case["nodes"]) + np.arange(len(self.on_pipes))
        if not len(self.on_pipes):
            return
        pipe = compressors.links["pipe"][self.on_pipes]
        at_start = compressors.links["node"][self.on_pipes] == self.pipe_start[pipe]
        self.pipe_start[pipe[at_start]] = self.mouths[at_start]
        self.pipe_end[pipe[~at_start]] = self.mouths[~at_start]
        ends = self.outcome.tables["pipes"]
        inside = np.where(at_start, ends["pressure_from"][:, pipe], ends["pressure_to"][:, pipe])
        discharge_price = self.outcome.tables["compressors"]["discharge_price"][:, self.on_pipes]
        self.pressure = np.hstack([self.pressure, inside])
        self.price = np.hstack([self.price, discharge_price])


class _InSteps(KKTResiduals):
    """The same sums, as they are seen by what keeps to the market's steps."""

    def __init__(
        self, fine: KKTResiduals, case: Resolved, outcome: Outcome, findings: CheckLog
    ) -> None:
        vars(self).update(vars(fine))
        self.case, self.outcome, self.findings = case, outcome, findings
        self.seconds, self.price = case.horizon.seconds[:, None], outcome.tables["nodes"]["price"]
        self.fine, self._step = fine, fine.case.market_step

    def inject(self, junctions: Indices, flow: Floats) -> None:
        self.fine.inject(junctions, flow[self._step])

    def exchange(self, start: Indices | int, end: Indices, more: Flags, less: Flags) -> None:
        self.fine.exchange(start, end, more[self._step], less[self._step])

    def source(self, junctions: Indices, present: Flags, usable: Flags) -> None:
        self.fine.source(junctions, present[self._step], (present & usable)[self._step])


def _flow_scale(case: Resolved, outcome: Outcome, steps: int | slice) -> float:
    """The largest flow; in an idle network, a usual order's size, up to 1 kg/s."""
    tables = outcome.tables
    flows = [tables[name]["flow"] for name in FLOW_TABLES if len(case[name])]
    if len(case["orders"]):
        flows.append(tables["orders"]["quantity"])
    largest = max((float(np.abs(flow[steps]).max()) for flow in flows), default=0.0)
    usual = min(middle(case["orders"]["max"][steps], 1.0), 1.0)
    trades = case.format_version >= 2 and largest > 1e-6 * usual
    return largest if trades else max(largest, usual)


def _price_scale(case: Resolved, outcome: Outcome, price: Floats, steps: int | slice) -> float:
    """A usual price. The largest would let one firm bid hide errors in all the others."""
    asked = case["orders"]["price"][steps]
    stated = middle(asked, 1.0)
    if case.format_version >= 2 and len(case["orders"]):
        # Nor may idle orders, however many, loosen the audit.
        trades = outcome.tables["orders"]["quantity"][steps] > 0
        stated = min(stated, middle(asked[trades], stated))
    return max(middle(price[steps], stated), 1e-3 * stated)
