"""Weighted least squares on the market's own program, with each fitted resistance a variable.

    minimise  Σ ((modelled − read) / sigma)² + Σ (log of a factor / its prior)²
    where a fitted arc's resistance is its present one × (1 + elasticity · its parameter's change)

The modes are searched as a market's are. The case then takes the new values, until none moves.
"""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gaslmp.case import Case
from gaslmp.clearing.problem.carried import Known, guess_from, known_of
from gaslmp.clearing.problem.formulate import build_network, formulate
from gaslmp.clearing.problem.options import Effort
from gaslmp.clearing.problem.solution import Solution
from gaslmp.clearing.run import Searches
from gaslmp.clearing.search.search import Search
from gaslmp.model.builder import ModelBuilder
from gaslmp.model.formulation import Formulation
from gaslmp.model.network import Network
from gaslmp.model.scaling import Scaling, estimate_scaling
from gaslmp.planning.calibration.nominations import Metered, metered
from gaslmp.planning.calibration.parameters import Unknowns
from gaslmp.planning.clearings import Clearings
from gaslmp.solver.core.arrays import Flags, Floats, Indices, largest

_LOG = logging.getLogger(__name__)

_MOST_FACTOR = 20.0
"""No value is moved further than this from the case's, either way."""
_LEAST_CHANGE, _MOST_CHANGE = -0.7, 2.0
_SETTLED, _ROUNDS = 1e-5, 12
_DIFFERENCE = 1e-6
_WORTH_A_CHANGE = 1.0
"""A smaller fall in the sum of squares is chance."""


class Written(NamedTuple):
    """The fit's own variables."""

    changes: Indices
    residuals: Indices
    """In sigmas."""


@dataclass(frozen=True)
class Fit:
    factors: Floats
    metered: Metered
    """With those factors."""
    search: Search

    @property
    def formulation(self) -> Formulation:
        return self.search.formulation

    @property
    def solution(self) -> Solution | None:
        return next(iter(self.search.local.solutions), None)

    @property
    def written(self) -> Written:
        written: Written = self.formulation.extension
        return written

    @property
    def known(self) -> Known:
        return known_of(self.formulation, self.search.local.solutions[0].guess)

    def sum_of_squares(self, is_used: Flags) -> float:
        if self.solution is None:
            return np.inf
        return float(np.sum(self.values(self.written.residuals)[is_used] ** 2))

    def values(self, variables: Indices) -> Floats:
        return self.formulation.values(self.search.local.solutions[0].point.x)[variables.ravel()]


class _Free(NamedTuple):
    """The resistances that are fitted."""

    owner: Indices
    elasticity: Floats
    factors: Floats
    priors: Floats


class Fitter:
    def __init__(self, case: Case, step: Any, parameters: Unknowns, clearings: Clearings) -> None:
        self._case, self._step = case, step
        self._parameters, self._clearings = parameters, clearings

    def fitted(self, priors: Floats, is_used: Flags, earlier: Fit | None = None) -> Fit:
        """`priors` are the standard deviations of the logarithms of the factors, about zero."""
        factors = earlier.factors if earlier else np.ones(len(priors))
        fit = self._settled(factors, earlier.known if earlier else None, priors, is_used)
        if fit.solution is None or self._clearings.is_late:
            return fit
        if not (better := self._better_states(fit, is_used)):
            return fit
        other = self._settled(fit.factors, fit.known | better, priors, is_used)
        return min(fit, other, key=lambda each: each.sum_of_squares(is_used))

    def _settled(self, factors: Floats, known: Known | None, priors: Floats, is_used: Flags) -> Fit:
        for _ in range(_ROUNDS):
            self._clearings.report("fitting")
            found, network = self._network(factors, priors, is_used)
            fit = Fit(factors, found, self._search(network, found, known, "fast"))
            if fit.solution is None:
                return fit
            change, known = fit.values(fit.written.changes), fit.known
            _LOG.info("fitting: the largest change of a factor is %.2g", largest(change))
            factors = factors * (1 + change)
            if largest(change) < _SETTLED or self._clearings.is_late:
                break
        return Fit(factors, self._metered(factors), fit.search)

    def _better_states(self, fit: Fit, is_used: Flags) -> Known:
        """A state that fits worse than the true one would is searched alone for better modes."""
        better: Known = {}
        squares = (fit.values(fit.written.residuals) * is_used) ** 2
        for own, alone in fit.metered.apart():
            if (before := squares[own].sum()) <= is_used[own].sum():
                continue
            self._clearings.report("searching a nomination")
            network = build_network(alone.case, every_limit=True)
            network = replace(network, extension=partial(_write, found=alone, is_used=is_used[own]))
            found = Fit(
                fit.factors,
                alone,
                self._search(network, alone, None, self._clearings.options.effort),
            )
            if found.sum_of_squares(is_used[own]) < before - _WORTH_A_CHANGE:
                better |= found.known
        return better

    def _metered(self, factors: Floats) -> Metered:
        return metered(self._parameters.applied(self._case, factors), self._step)

    def _network(self, factors: Floats, priors: Floats, is_used: Flags) -> tuple[Metered, Network]:
        found = self._metered(factors)
        network = build_network(found.case, every_limit=True)
        above = build_network(self._metered(factors * (1 + _DIFFERENCE)).case, every_limit=True)
        growth = np.nan_to_num(above.passive.resistance / network.passive.resistance - 1)
        free = _Free(self._owners(network), growth / _DIFFERENCE, factors, priors)
        write = partial(_write, found=found, is_used=is_used, free=free)
        return found, replace(network, extension=write)

    def _search(
        self, network: Network, found: Metered, known: Known | None, effort: Effort
    ) -> Search:
        formulation = formulate(network, _scaling(network, found))
        start = None if known is None else guess_from(known, formulation)
        options = replace(self._clearings.options, effort=effort, time_limit=None)
        *_, search = Searches(formulation, options, start=start)
        return search

    def _owners(self, network: Network) -> Indices:
        """For each passive arc, its parameter or −1."""
        of_cells = {(cell.table, cell.id): cell.parameter for cell in self._parameters.cells}
        ids = {name: np.sort(self._case._input[name].keys.ids) for name in ("pipes", "resistors")}
        ids = {name: own[own != "*"] for name, own in ids.items()}
        elements = network.passive.elements()
        return np.array(
            [of_cells.get((it, ids[it][row % len(ids[it])]), -1) for it, row in elements], np.intp
        )


def _scaling(network: Network, found: Metered) -> Scaling:
    """Orders that are metered have no limits to show their size."""
    scaling, readings = estimate_scaling(network), found.readings
    if (
        not len(flows := np.abs(readings["value"][0, readings["table"] == "orders"]))
        or not flows.any()
    ):
        return scaling
    volume = max(scaling.volume, float(flows.sum()) / network.steps)
    return replace(scaling, flow=float(flows.max()), trade=float(flows.mean()), volume=volume)


def _write(
    model: ModelBuilder, found: Metered, is_used: Flags, free: _Free | None = None
) -> Written:
    builder, readings, scaling = model.builder, found.readings, model.scaling
    value, sigma = readings["value"][:1], readings["sigma"][:1]
    size = np.where(readings["column"] == "pressure", value, scaling.flow) / sigma
    # So that a usual reading's curvature is 1 in the program's scale.
    weight = (
        scaling.going_price
        * scaling.usual_trade
        * float(model.seconds.mean())
        / np.median(size) ** 2
    )
    residuals = builder.variables(size.shape, size, curvature=weight * is_used)
    _write_readings(model, found, builder.equate((-sigma, residuals)))
    if free is None:
        return Written(np.zeros((1, 0), np.intp), residuals)
    owner, elasticity, factors, priors = free
    least = np.maximum(1 / _MOST_FACTOR / factors - 1, _LEAST_CHANGE)
    most, pull = np.minimum(_MOST_FACTOR / factors - 1, _MOST_CHANGE), weight / priors**2
    changes = builder.variables(
        (1, len(factors)), 1.0, least, most, pull * np.log(factors), curvature=pull
    )
    arcs = np.flatnonzero(owner >= 0)
    flow, resistance = model.passive.flow[:, arcs], model.network.passive.resistance[:, arcs]
    loss = builder.variables(flow.shape, model.usual_potential[model.network.passive.start[arcs]])
    builder.equate((-1.0, loss), (resistance, builder.signed_square(flow)))
    added = builder.product(np.broadcast_to(changes[0, owner[arcs]], flow.shape), loss)
    builder.add(model.passive.law[:, arcs], (-elasticity[:, arcs], added))
    return Written(changes, residuals)


def _write_readings(model: ModelBuilder, found: Metered, laws: Indices) -> None:
    """Add to each row what its meter would read, less what it did."""
    builder, network, tables = model.builder, model.network, found.readings["table"]
    builder.add_constant(laws, -found.readings["value"][:1])
    flows = np.hstack([model.passive.flow, model.active.flow])
    sign = np.append(network.passive.sign, network.active.sign)
    for table in sorted(set(tables)):
        own = np.flatnonzero(tables == table)
        law, step, row = laws[0, own], found.step[own], found.row[own]
        if table == "nodes":
            builder.add(law, (1.0, model.pressure(row)[step, np.arange(len(row))]))
        elif table == "orders":
            builder.add(law, (1.0, model.parts["orders"].accepted[step, row]))
        else:
            reading, arc = np.nonzero(row[:, None] == network.carrying_rows(table))
            share = sign[arc] / np.bincount(reading)[reading]
            builder.add(law[reading], (share, flows[step[reading], arc]))
