"""Solves a market of several gases exactly, in the pattern of one dispatch.

A pattern says which vertices are dry and which way each flow goes. Within one, the program is
smooth. If its solution has another pattern, it is written and solved again.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gaslmp.clearing.problem.dry_zones import SIGNED, wet_in_pattern, wet_vertices, zones_of
from gaslmp.clearing.problem.formulate import formulate
from gaslmp.clearing.problem.mixed import in_other_zones, stated_shares
from gaslmp.clearing.problem.options import Solver
from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.clearing.search.local_search import LocalSearch
from gaslmp.clearing.search.recursion import MOVING, Recursion
from gaslmp.model.formulation import Formulation
from gaslmp.model.mixing.zones import holds_gas, possible_ways
from gaslmp.model.network import Zones
from gaslmp.solver.core.arrays import Flags, Floats, Indices
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.program import Point
from gaslmp.solver.core.tolerances import AT_BOUND, CLOSE_BARRIER, NO_FLOW
from gaslmp.solver.finish.estimate import with_multipliers
from gaslmp.solver.local.options import SolveOptions

_SAME = 1e-9
_ROUGH_QUALITY = 1e-4
"""The share by which a rough point may pass a limit that it will meet once it is exact."""
_TURNS = 3
"""A flow that has turned more often is held to one way by a bound."""
_ROUNDS = 12
"""A safeguard. One or two are usual."""


@dataclass(frozen=True)
class Patterned:
    """A solution of the program that has its pattern."""

    local: LocalSearch
    solution: Solution

    def fits(self, x: Floats) -> bool:
        """Whether a point of this program leaves its dry vertices dry, and has no counterflow."""
        formulation = self.local.formulation
        zones = formulation.network.zones
        assert zones is not None
        is_wetted = wet_in_pattern(formulation, x) & ~zones.is_own
        return not (is_wetted.any() or _is_astray(formulation, x).any())


class Patterns:
    """The patterns that follow from a dispatch. Flags are for each of the mixing's flows."""

    def __init__(
        self, general: Formulation, budget: Budget, solver: Solver, price: Floats, forwards: Flags
    ) -> None:
        """`price` is about that of each vertex, and `forwards` the way that each flow would go."""
        assert general.mixing is not None
        self._general, self._budget, self._solver = general, budget, solver
        self._price, self._forwards = price, forwards.copy()
        self._first_gas, storages = (
            general.mixing.mixtures.coordinates.basis[0],
            general.mixing.carriage.storage_flow,
        )
        self._has_choice = np.append(
            possible_ways(general.network).all(axis=0), np.ones(storages.shape, bool)
        )
        self._has_rested, self._has_countered = np.zeros((2, len(forwards)), bool)
        self._turns = np.zeros(len(forwards), np.intp)
        in_pipes = holds_gas(general.network)[general.network.ends].all(axis=0)
        self._is_segment = np.zeros(len(forwards), bool)
        self._is_segment[: len(in_pipes) * len(price)] = np.tile(in_pipes, len(price))
        self._spells, self._was_wet = np.zeros(price.shape, np.intp), np.ones(price.shape, bool)

    def solved(self, modes: Indices, formulation: Formulation, x: Floats) -> Patterned | None:
        """From a point of any program of this market. None if no pattern held."""
        found = best = None
        for _ in range(_ROUNDS):
            zones = self._zones(modes, formulation, x, found is not None)
            if found and _are_same(zones, formulation.network.zones):
                return found if found.fits(x) else best
            if found and found.fits(x) and _is_as_wet(zones, formulation.network.zones):
                best = found
            local = self._search_in(zones)
            x, formulation = in_other_zones(formulation, x, local.formulation), local.formulation
            near = self._near(local, modes, x, AT_BOUND if found else MOVING)
            if isinstance(near, Point) and _leaves(formulation, near.x):
                found, x = None, near.x
            else:
                solution = local.completed(modes, near) if isinstance(near, Point) else near
                if not solution.point.solved:
                    return best
                found, x = Patterned(local, solution), solution.point.x
            self._has_countered |= _goes_both_ways(formulation, x)
            self._turns += _has_turned(formulation, x)
        return best

    def _near(self, local: LocalSearch, modes: Indices, x: Floats, slack: float) -> Solution | Point:
        """The solution if Newton's method finds it at once. Bounds within the `slack` may hold."""
        if self._solver == "ipopt":
            return local.attempt(modes, SolveOptions(x, CLOSE_BARRIER))
        program = local.formulation.fixed(modes)
        found = local.continued(modes, with_multipliers(program, local.system, x, slack))
        return found or Recursion(local.formulation, self._budget).near_optimum(program, x, partial(_leaves, local.formulation))

    def _zones(self, modes: Indices, formulation: Formulation, x: Floats, is_exact: bool) -> Zones:
        network, mixing = self._general.network, formulation.mixing
        assert mixing is not None
        if (before := formulation.network.zones) is None:
            wet = wet_vertices(formulation, x, least := MOVING)
        else:
            # What passes a dry vertex of a rough point may be only counterflow.
            least, wet = NO_FLOW, wet_in_pattern(formulation, x) & (is_exact | before.is_own)
        # One that dries a second time is set apart, or it could go on so for ever.
        self._spells, self._was_wet = self._spells + (self._was_wet & ~wet), wet
        apart, shares = self._spells > 1, stated_shares(formulation, x)
        zones = zones_of(
            network, modes[formulation.switch], wet, apart, shares, self._price, formulation.values(x)[mixing.carriage.flow] / formulation.scaling.flow, self._first_gas, 0.0 if is_exact else _ROUGH_QUALITY
        )
        flow, arcs = (
            formulation.values(x)[mixing.flows] / formulation.scaling.flow,
            zones.start_weight.size,
        )
        # A pattern that holds the point is sure to have a dispatch.
        self._forwards = np.where(np.abs(flow) > SIGNED, flow > 0, self._forwards)
        # An idle offer is priced by what its gas would fetch, and so must be free to leave.
        is_pure = (zones.head[:, network.ends] >= network.vertices).swapaxes(0, 1).reshape(2, -1)
        self._forwards[:arcs] = np.where(
            is_pure[0] != is_pure[1], is_pure[0], self._forwards[:arcs]
        )
        crosses = np.diff(zones.head[:, network.ends], axis=1).ravel() != 0
        # At rest both ways are open, as prices need, unless gas would then go both at once. Inside
        # a pipe no node's price is at stake, and bounds beside x·|x| would defeat Newton's method.
        self._has_rested |= ((np.abs(flow) <= least) & ~self._is_segment) | (self._turns > 1)
        has_choice = self._has_choice & ~np.append(zones.barred.any(axis=0), zones.barred_storages.any(axis=0))
        has_choice[:arcs] &= crosses
        has_choice &= self._has_countered | ~self._has_rested
        other_way = has_choice & np.array([~self._forwards, self._forwards])
        against, unused = other_way & (self._turns > _TURNS), other_way & (self._turns <= _TURNS)
        weighs = crosses.reshape(network.steps, -1) & ~self._forwards[:arcs].reshape(
            network.steps, -1
        )
        weighs[:, len(network.passive) :] = False
        weighs[:, : len(network.passive)] &= network.passive.elevation_factor != 1
        return replace(
            zones,
            barred=zones.barred | against[:, :arcs].reshape(zones.barred.shape),
            unused=unused[:, :arcs].reshape(zones.barred.shape),
 unused_storages=unused[:, arcs:].reshape(zones.barred_storages.shape),
            barred_storages=zones.barred_storages
            | against[:, arcs:].reshape(zones.barred_storages.shape),
            start_weight=zones.start_weight if network.case.horizon.intraday else 1.0 - weighs,
        )

    def _search_in(self, zones: Zones) -> LocalSearch:
        general, network = self._general, self._general.network
        is_shut = zones.head >= network.vertices + len(network.case.gases or ())
        sources = network.sources & ~(is_shut & ~_has_gas_of_its_own(general))
        period = general.switch[:, 0] // len(network.active) if len(network.active) else None
        network = replace(network, zones=zones, sources=sources)
        workspace = Workspace(formulation := formulate(network, general.scaling, period))
        workspace.system.budget = self._budget
        return LocalSearch(formulation, workspace, self._solver)


def _has_gas_of_its_own(formulation: Formulation) -> Flags:
    """The vertices that have a price whatever may enter: by linepack, or by curtailing a bid."""
    network, case = formulation.network, formulation.network.case
    orders, found = case["orders"], np.tile(holds_gas(network), (network.steps, 1))
    is_firm = orders["in_service"] & (orders["side"] == "bid") & (orders["min"] > 0)
    np.logical_or.at(
        found.T, orders.links["node"], is_firm.T & np.isfinite(case.value_of_lost_load)
    )
    return found


def _leaves(formulation: Formulation, x: Floats) -> bool:
    """Whether a rough point shows that its pattern is not worth solving exactly."""
    zones = formulation.network.zones
    assert zones is not None
    has_dried = zones.is_own & ~wet_in_pattern(formulation, x)
    return bool(has_dried.any() or _is_astray(formulation, x).any())


def _is_astray(formulation: Formulation, x: Floats) -> Flags:
    return _goes_both_ways(formulation, x) | _has_turned(formulation, x)


def _goes_both_ways(formulation: Formulation, x: Floats) -> Flags:
    assert formulation.mixing is not None
    least = formulation.values(x)[formulation.mixing.ways].min(axis=0)
    return np.asarray(formulation.mixing.is_split & (least > NO_FLOW * formulation.scaling.flow))


def _has_turned(formulation: Formulation, x: Floats) -> Flags:
    """The flows that go the way which their pattern does not use."""
    mixing, zones = formulation.mixing, formulation.network.zones
    assert mixing is not None and zones is not None
    flow = formulation.values(x)[mixing.flows] / formulation.scaling.flow
    unused = np.hstack([zones.unused.reshape(2, -1), zones.unused_storages.reshape(2, -1)])
    return np.asarray((unused & (np.array([flow, -flow]) > SIGNED)).any(axis=0))


def _are_same(one: Zones, other: Zones | None) -> bool:
    return other is not None and all(
        np.allclose(a, b, 0.0, _SAME, True)
        for a, b in zip(vars(one).values(), vars(other).values(), strict=True)
    )


def _is_as_wet(one: Zones, other: Zones | None) -> bool:
    """Whether they have the same mixtures and limits, whichever ways they bar."""
    return (
        other is not None
        and np.array_equal(one.head, other.head)
        and np.array_equal(one.limited, other.limited)
    )
