"""The components of each node's price and of each pipe's price difference."""

from __future__ import annotations

import numpy as np

from gaslmp.model.bounds import FLOW_CONGESTION
from gaslmp.pricing.splitting import TracedSteps
from gaslmp.result.outcome import Columns, Trace
from gaslmp.result.settlement import COMPONENTS
from gaslmp.tables.resolved import Floats

# As shares of a usual price.
_ROUNDING, NEGLIGIBLE = 1e-11, 1e-7


def price_components(trace: Trace, price: Floats, difference: Floats) -> tuple[Columns, Columns]:
    """The columns of the nodes, with each one's `reference`, and those of the pipes."""
    (steps, count), usual = price.shape, trace.usual_price
    place = {name: number for number, name in enumerate(COMPONENTS)}
    column = np.array([place.get(each.component, len(place)) for each in trace.causes])
    graph, unpriced = TracedSteps(trace, range(steps)), np.isnan(price)
    found = graph.rises(column)[:, : len(place)]
    rises = np.zeros((len(found), len(place)))
    rises[:, : found.shape[1]] = found
    nodes = graph.at_vertices(rises).reshape(steps, -1, len(place))[:, :count]
    nodes = np.where(unpriced[:, :, None], np.nan, _cleaned(nodes, _ROUNDING * usual))
    pipes = _cleaned(graph.along_pipes(rises, difference.shape[1]), _ROUNDING * usual)
    # A pipe that is shut is one whose flow is limited to zero.
    unexplained = _cleaned(difference - pipes.sum(axis=2), NEGLIGIBLE * usual)
    pipes[:, :, place[FLOW_CONGESTION.name]] += unexplained
    pipes[np.isnan(difference)] = np.nan
    of_nodes, of_pipes = (
        {name: each[:, :, k] for name, k in place.items()} for each in (nodes, pipes)
    )
    of_nodes["reference"] = np.where(unpriced, -1, trace.vertices["reference"][:, :count])
    return of_nodes, of_pipes


def _cleaned(values: Floats, rounding: float) -> Floats:
    return np.where(np.abs(values) < rounding, 0.0, values)
