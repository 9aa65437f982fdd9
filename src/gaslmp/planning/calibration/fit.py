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
from gaslmp.clearing.problem.formulate import build_network, formulate, with_directions
from gaslmp.clearing.problem.solution import Guess, Solution
from gaslmp.clearing.run import Searches
from gaslmp.clearing.search.search import Search
from gaslmp.model.builder import ModelBuilder
from gaslmp.model.formulation import Formulation
from gaslmp.model.network import Network
from gaslmp.model.scaling import Scaling, estimate_scaling
from gaslmp.planning.calibration.nominations import Metered, metered
from gaslmp.planning.calibration.parameters import Parameters
from gaslmp.planning.clearings import Clearings
from gaslmp.solver.core.arrays import Flags, Floats, Indices, largest

_LOG = logging.getLogger(__name__)

_MOST_FACTOR = 20.0
"""No value is moved further than this from the case's, either way."""
_LEAST_CHANGE, _MOST_CHANGE = -0.7, 2.0
_SETTLED, _ROUNDS = 1e-5, 12
_DIFFERENCE = 1e-6
_FAILURES = {"fast": 3, "normal": 20, "prove": 100}
"""Failed changes of mode that end the search."""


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


class Fitter:
    def __init__(self, case: Case, step: Any, parameters: Parameters, clearings: Clearings) -> None:
        self._case, self._step = case, step
        self._parameters, self._clearings = parameters, clearings

    def fitted(self, priors: Floats, is_used: Flags, earlier: Fit | None = None) -> Fit:
        """`priors` are the standard deviations of the logarithms of the factors, about zero."""
        factors = earlier.factors if earlier else np.ones(len(priors))
        for _ in range(_ROUNDS):
            self._clearings.report("fitting")
            earlier = self._solved(factors, priors, is_used, earlier)
            if (solution := earlier.solution) is None:
                return earlier
            change = earlier.formulation.values(solution.point.x)[
                earlier.formulation.extension.changes
            ]
            _LOG.info("fitting: the largest change of a factor is %.2g", largest(change))
            factors = factors * (1 + change[0])
            if largest(change) < _SETTLED or self._clearings.is_late:
                break
        assert earlier is not None
        return Fit(factors, self._metered(factors), earlier.search)

    def _metered(self, factors: Floats) -> Metered:
        return metered(self._parameters.applied(self._case, factors), self._step)

    def _solved(self, factors: Floats, priors: Floats, is_used: Flags, earlier: Fit | None) -> Fit:
        found = self._metered(factors)
        network = build_network(found.case, every_limit=True)
        above = build_network(self._metered(factors * (1 + _DIFFERENCE)).case, every_limit=True)
        elasticity = (
            np.nan_to_num(above.passive.resistance / network.passive.resistance - 1) / _DIFFERENCE
        )
        write = partial(
            _write,
            found=found,
            owner=self._owners(network, found),
            elasticity=elasticity,
            factors=factors,
            priors=priors,
            is_used=is_used,
        )
        network, start = replace(network, extension=write), None
        if earlier is None:
            formulation = formulate(network, _scaling(network, found))
        else:
            known, solution = earlier.formulation, earlier.solution
            assert solution is not None
            formulation = formulate(
                with_directions(network, known.network.directions), known.scaling
            )
            values = known.values(solution.point.x)
            values[known.extension.changes] = 0.0
            start = Guess(solution.modes, values / formulation.scales.variable)
        options = self._clearings.options
        *_, search = Searches(
            formulation, replace(options, effort="fast", time_limit=None), start=start
        )
        for best in search.local.solutions[:1]:
            search.local.improve(best, _FAILURES[options.effort])
        return Fit(factors, found, search)

    def _owners(self, network: Network, found: Metered) -> Indices:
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
    model: ModelBuilder,
    found: Metered,
    owner: Indices,
    elasticity: Floats,
    factors: Floats,
    priors: Floats,
    is_used: Flags,
) -> Written:
    builder, readings, scaling = model.builder, found.readings, model.scaling
    value, sigma = readings["value"], readings["sigma"]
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
    builder.add_constant(laws, -found.readings["value"])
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
