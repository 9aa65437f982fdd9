"""A cleared market as SI arrays: what pricing writes, and the audit and the result read.

Money is over the horizon, which is one day in a steady market.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import nan
from typing import Any

from numpy.typing import NDArray

from gaslmp.result.settlement import Settlement
from gaslmp.tables.resolved import Resolved

Columns = Mapping[str, NDArray[Any]]

OF_ORDERS = ("quantity", "curtailed")
"""The columns of the orders that an outcome keeps for each substep, unless all are ratable."""
IN_SUBSTEPS = (
    *("pressure", "pressure_from", "pressure_to", "ratio", "linepack"),
    *("price", "discharge_price", "multiplier", "flow", "flow_from", "flow_to", "power", "fuel"),
    *("mode", "direction", "taken", *OF_ORDERS),
)
"""The columns that an outcome keeps for each substep."""


@dataclass(frozen=True)
class Limit:
    """A limit of the network that has a shadow price."""

    table: str
    id: str
    limit: str
    """The case's column, `one_way` for an element that lets no gas pass backwards, or `no_fuel`
    for a station that no fuel can reach."""
    step: int
    side: str
    """`upper` or `lower`: the side on which it binds."""
    value: float
    shadow_price: float
    """Welfare gained for each unit by which the limit is relaxed in this step; positive."""
    rent: float
    at_to_end: float = 0.0
    """The part of the shadow price that arises at the `to` end, for a limit on both ends."""


@dataclass(frozen=True)
class Conflict:
    """A cell of the case that is part of a conflict between limits, or of its remedy.

    The limits `mode` and `in_service` have no figures: they name a held mode and an outage.
    """

    table: str
    id: str
    limit: str
    step: int
    value: float
    shortfall: float
    """How far this one alone must be relaxed, in its own unit; NaN if none is known to do."""
    conflict: float = nan
    """The number of its conflict, from 1. NaN in a result that was saved without one."""
    remedy: float = nan
    """The value to give the cell in this step, together with the other rows'; NaN to leave it."""


@dataclass(frozen=True)
class Cause:
    """A limit behind some prices, or a running cost: `energy_cost`, `fuel_share` or `tariff`."""

    table: str
    id: str
    limit: str
    component: str
    """One of COMPONENTS, or "" for what needs the pressure, such as a `p_min`."""


@dataclass(frozen=True)
class Attribution:
    """Each node's price, less its energy component, split among its causes.

    The causes that have a component sum to that difference. Those that have none split the
    pipes' part of it a second time, by what the pressure is needed for.
    """

    causes: tuple[Cause, ...] = ()
    amounts: Columns = field(default_factory=dict)
    """Flat arrays `step`, `node`, `cause` (indices) and `amount`; negligible ones left out."""


@dataclass(frozen=True)
class Trace:
    """How the laws' multipliers flow through the network, from which every price's causes follow.

    It is far smaller than the causes. Its steps are substeps, if there are any. Its vertices are
    the nodes and then the points inside pipes, and its arcs include each segment of a pipe.
    """

    causes: tuple[Cause, ...]
    usual_price: float
    arcs: Columns
    """`start` and `end`, and the `pipe` (or −1) that each is part of, with its `sign` along it."""
    flows: Columns
    """By step and arc: the multiplier `carried`, the rise in price by `friction`, and the
    `conductance` for marginal gas, which is zero where none can pass."""
    vertices: Columns
    """By step and vertex: its `reference`, and the multiplier that `linepack` starts there."""
    ends: Columns
    """Flat `step`, `vertex`, `cause` and `amount`: a multiplier's start, or if negative its end."""
    direct: Columns
    """Flat `step`, `arc`, `cause` and `amount`: each rise in price that is not by friction."""
    falls: Columns
    """Flat `step`, `pipe` and `amount`: the rise along each pipe whose gas loses in price."""


@dataclass(frozen=True)
class FallingPrice:
    """A pipe that carries gas towards a lower price."""

    pipe: str
    step: int
    causes: tuple[Cause, ...]


@dataclass(frozen=True)
class ModeChange:
    """An element that has left the mode that it started from."""

    table: str
    id: str
    step: int
    mode_before: str
    mode: str
    change: float
    """Numbers the changes from 1, in the order in which their gains were measured."""
    gain: float
    """Its equal share of what that change gained; NaN if there is no dispatch without it."""


@dataclass(frozen=True)
class Aftermath:
    """The state of the network after one contingency."""

    name: str
    case: Resolved
    """With the contingency's changes, and without prices."""
    outcome: Outcome | None
    """Its prices are its own multipliers, and its traders have a `redispatch_price`. None in an
    intraday market that has no state even for the first step."""
    start: int = 0
    lasts: int = 0
    """Intraday: the step at whose start it strikes, and for how many all traders are served."""


@dataclass(frozen=True)
class Outcome:
    status: str
    """`optimal`, `local_optimum`, `infeasible` (proven) or `failed`."""
    welfare: float | None = None
    bound: float | None = None
    gap: float | None = None
    """(bound − welfare) / the traded value. Before result format 4, it is a share of |welfare|."""
    tables: Mapping[str, Columns] = field(default_factory=dict)
    """Arrays of shape (steps, rows), row for row with the resolved case; none without a solution.

    NaN is a null. The columns are each element's `result_columns`, apart from its `labels`, and an
    arc's `multiplier`. A node's `reference` is an index, or -1. Text that a result of an older
    format did not save is absent, and an `optional` column may be.
    """
    points: Columns = field(default_factory=dict)
    """Intraday: the ends of the pipes' segments, pipe by pipe from `from` to `to`.

    `pipe` (index) and `position` have shape (points,). `pressure`, `price`, and the `flow` and
    `multiplier` of the segment that starts there (NaN at position 1), have (steps, points).
    """
    limits: tuple[Limit, ...] = ()
    settlement: Settlement | None = None
    """None until the prices are explained. Components and ranges are then absent too."""
    step_costs: tuple[float, ...] = ()
    """The settlement's costs in each step. They are not saved."""
    attribution: Attribution = field(default_factory=Attribution)
    bus_attribution: Attribution = field(default_factory=Attribution)
    """Likewise of each bus's congestion. Its `node` is a bus."""
    trace: Trace | None = None
    """With one, `attribution` and `falling_prices` are empty until they are worked out from it."""
    substeps: Outcome | None = None
    """If the physics has shorter steps: the gas network's tables, points and limits in those."""
    falling_prices: tuple[FallingPrice, ...] = ()
    other_welfares: tuple[float, ...] = ()
    """Of the other audited dispatches that the nodes' spreads cover, the best first."""
    diagnosis: tuple[Conflict, ...] = ()
    notes: tuple[str, ...] = ()
    """Sentences for the user, free of figures that have units."""
    bound_held: float | None = None
    gap_held: float | None = None
    """As `bound` and `gap`, for the market in which every active arc keeps its mode."""
    mode_changes: tuple[ModeChange, ...] = ()
    policy: str | None = None
    """The name of the policy that chose the methods and the budgets of work."""
    states: Columns = field(default_factory=dict)
    """If the case has several states: each one's `welfare`, and its ACCOUNTS of the settlement."""
    aftermaths: tuple[Aftermath, ...] = ()
    security_cost: float | None = None
    """The welfare that is given up to survive the contingencies."""
    mixtures: Columns = field(default_factory=dict)
    """With several gases, by substep and place: each gas's `share` of the energy and its `price`,
    and the place whose mixture this one has, its `head`; −1 for a dry one that has a set one.

    Places are the nodes, the discharges of compressors on pipes, and the `points`. Every amount in
    the outcome then counts energy, but for those of a bid or a limit that has another `measure`.
    Once explained, it has each gas's `price_low` and `price_high`, by step and node.
    """

    def noted(self, note: str) -> Outcome:
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, note))))

    def with_columns(self, added: Mapping[str, Columns]) -> Outcome:
        tables = {name: {**self.tables[name], **columns} for name, columns in added.items()}
        return replace(self, tables={**self.tables, **tables})

    @property
    def lacks_causes(self) -> bool:
        return self.trace is not None and not self.attribution.amounts
