"""Solves a market of several gases exactly, in the pattern of one dispatch.

A pattern says which vertices are dry and which way each flow goes. Within one, the program is
smooth. If its solution has another pattern, it is written and solved again.
"""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace

import numpy as np

from gaslmp.clearing.problem.dry_zones import wet_in_pattern, wet_vertices, zones_of
from gaslmp.clearing.problem.formulate import formulate
from gaslmp.clearing.problem.mixed import costs_in_other_zones, in_other_zones, stated_shares
from gaslmp.clearing.problem.options import Solver
from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.problem.workspace import Workspace
from gaslmp.clearing.search.kinks import Kinks, flows, goes_both_ways, has_turned
from gaslmp.clearing.search.local_search import LocalSearch
from gaslmp.clearing.search.recursion import MOVING, Approach, Recursion
from gaslmp.model.formulation import Formulation
from gaslmp.model.mixing.zones import holds_gas, possible_ways
from gaslmp.model.network import Zones
from gaslmp.solver.core.arrays import Flags, Floats, Indices, largest
from gaslmp.solver.core.budget import Budget
from gaslmp.solver.core.program import Point, Stop
from gaslmp.solver.core.tolerances import CLOSE_BARRIER, INTERIOR_RESIDUAL, NEAR_BARRIER, NO_FLOW
from gaslmp.solver.finish.estimate import as_warm_start, with_multipliers
from gaslmp.solver.finish.newton import finish
from gaslmp.solver.local.options import SolveOptions
from gaslmp.solver.local.solve import InteriorSolve

_LOG = logging.getLogger(__name__)

_SAME = 1e-9
_WARM_BARRIER = 1e-6
"""From the last pattern's solution. A larger one would lead to another local optimum."""
_ROUGH_QUALITY = 1e-4
"""The share by which a rough point may pass a limit that it will meet once it is exact."""
_SETTLED = 1e-3
"""With mixing linear, rounds go on until no flow moves further."""
_FACTORISATIONS = 200
"""Newton's method only creeps to the zero flows of idle pipes, and a day may have a hundred."""
_LINEAR_ROUNDS, _ROUNDS = 8, 20
"""Safeguards. One or two are usual in a steady market, and five in an hourly one."""


@dataclass(frozen=True)
class Patterned:
    """A solution of the program that has its pattern."""

    local: LocalSearch
    solution: Solution

    def fits(self, x: Floats) -> bool:
        """Whether a point of this program leaves its dry vertices dry, and keeps to its ways."""
        formulation = self.local.formulation
        assert formulation.network.zones is not None
        is_wetted = wet_in_pattern(formulation, x) & ~formulation.network.zones.is_own
        is_astray = goes_both_ways(formulation, x) | has_turned(formulation, x)
        return not (is_wetted.any() or is_astray.any())


class Patterns:
    """The patterns that follow from the end of a recursion.

    Where little gas flows, the curvature of mixing is huge and defeats the interior method. Taking
    mixing as linear avoids that, but needs that curvature to cross a flat valley.
    """

    def __init__(
        self,
        general: Formulation,
        budget: Budget,
        solver: Solver,
        approach: Approach,
        is_linear: bool,
    ) -> None:
        self._is_linear = is_linear
        self._general, self._budget, self._solver = general, budget, solver
        self._forwards = approach.forwards
        self._price = approach.point.y[general.balance] * general.price_per_multiplier
        self._spells = np.zeros(self._price.shape, np.intp)
        self._was_wet = np.ones(self._price.shape, bool)

    def solved(self, modes: Indices, formulation: Formulation, point: Point) -> Patterned | None:
        """From a point of any program of this market. None if no pattern held."""
        best, kinks = None, Kinks(formulation, point.x, self._forwards, self._is_linear)
        zones = self._with_ways(self._zones(modes, formulation, point.x), kinks)
        for _ in range(_LINEAR_ROUNDS if self._is_linear else _ROUNDS):
            local, old = self._search_in(zones), formulation
            formulation = local.formulation
            near = self._near(local, modes, old, point)
            if isinstance(near, Point):
                if not near.violation < NEAR_BARRIER or near.stop is Stop.OUT_OF_TIME:
                    break
                # A pattern that is about to change is not worth solving exactly.
                step = largest(flows(formulation, near.x) - flows(old, point.x)) * self._is_linear
                point, zones = near, self._next(modes, formulation, near, kinks)
                if step > _SETTLED or not _are_same(zones, formulation.network.zones):
                    continue
                near = self._completed(local, modes, near)
            if near is None or not (point := near.point).solved:
                break
            found, zones = Patterned(local, near), self._next(modes, formulation, point, kinks)
            best = found if found.fits(point.x) else best
            if _are_same(zones, formulation.network.zones):
                break
        return best

    def _near(
        self, local: LocalSearch, modes: Indices, old: Formulation, point: Point
    ) -> Solution | Point | None:
        """A solution if Newton's method finds it at once, or else the interior method's end."""
        new, x = local.formulation, in_other_zones(old, point.x, local.formulation)
        if self._solver == "ipopt":
            return local.attempt(modes, SolveOptions(x, CLOSE_BARRIER))
        if self._is_linear:
            return Recursion(new, self._budget).in_pattern(new.fixed(modes), x)
        known = costs_in_other_zones(old, old.fixed(modes).reduced_costs(point.x, point.y), new)
        slack = MOVING if (is_first := old is self._general) else NO_FLOW
        near = with_multipliers(program := new.fixed(modes), local.system, x, slack, known)
        if found := local.continued(modes, near):
            return found
        warm = as_warm_start(program, near, CLOSE_BARRIER if is_first else _WARM_BARRIER)
        for start in (warm, None):
            options = SolveOptions(x, CLOSE_BARRIER, start)
            near = InteriorSolve(program, local.system, options).to_active_set()
            _LOG.info("in a pattern: %s (%d iterations)", near.stop.value, near.iterations)
            if near.violation < INTERIOR_RESIDUAL or near.stop is Stop.OUT_OF_TIME:
                break
        return near

    def _completed(self, local: LocalSearch, modes: Indices, near: Point) -> Solution | None:
        if not self._is_linear:
            return local.completed(modes, near)
        formulation = local.formulation
        point = finish(
            formulation.fixed(modes), local.system, near, formulation.hydraulics, _FACTORISATIONS
        )
        return local.continued(modes, point) if point.solved else None

    def _next(self, modes: Indices, formulation: Formulation, point: Point, kinks: Kinks) -> Zones:
        kinks.learn(formulation, point)
        return self._with_ways(self._zones(modes, formulation, point.x), kinks)

    def _zones(self, modes: Indices, formulation: Formulation, x: Floats) -> Zones:
        network, is_rough = self._general.network, formulation is self._general
        assert formulation.mixing is not None
        wet = wet_vertices(formulation, x, MOVING) if is_rough else wet_in_pattern(formulation, x)
        if (before := formulation.network.zones) and goes_both_ways(formulation, x).any():
            wet &= before.is_own  # What passes a dry vertex may be only counterflow.
        # One that dries a second time is set apart, or it could go on so for ever.
        self._spells, self._was_wet = self._spells + (self._was_wet & ~wet), wet
        arcs = formulation.mixing.carriage.flow
        return zones_of(
            network,
            modes[formulation.switch],
            wet,
            self._spells > 1,
            stated_shares(formulation, x),
            self._price,
            flows(formulation, x)[: arcs.size].reshape(arcs.shape),
            formulation.mixing.mixtures.coordinates.basis[0],
            _ROUGH_QUALITY * (is_rough or self._is_linear),
        )

    def _with_ways(self, zones: Zones, kinks: Kinks) -> Zones:
        network, (steps, count) = self._general.network, zones.start_weight.shape
        heads, arcs = zones.head[:, network.ends].swapaxes(0, 1), steps * count
        # An idle offer is priced by what its gas would fetch, and so must be free to leave.
        is_pure, forwards = (heads >= network.vertices).reshape(2, -1), kinks.forwards[:arcs]
        forwards[:] = np.where(is_pure[0] != is_pure[1], is_pure[0], forwards)
        crosses = heads[0] != heads[1]
        has_choice = np.append(
            crosses & possible_ways(network).all(axis=0) & ~zones.barred.any(axis=0),
            ~zones.barred_storages.any(axis=0),
        )
        barred, unused = (each & has_choice for each in kinks.closed_ways())
        weighs = crosses & ~forwards.reshape(steps, count)
        weighs[:, len(network.passive) :] = False
        weighs[:, : len(network.passive)] &= network.passive.elevation_factor != 1
        stores = zones.barred_storages.shape
        return replace(
            zones,
            barred=zones.barred | barred[:, :arcs].reshape(zones.barred.shape),
            unused=unused[:, :arcs].reshape(zones.barred.shape),
            barred_storages=zones.barred_storages | barred[:, arcs:].reshape(stores),
            unused_storages=unused[:, arcs:].reshape(stores),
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


def _are_same(one: Zones, other: Zones | None) -> bool:
    return other is not None and all(
        np.allclose(a, b, 0.0, _SAME, True)
        for a, b in zip(vars(one).values(), vars(other).values(), strict=True)
    )
