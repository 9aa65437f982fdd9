"""The components of each node's price and of each pipe's price difference, and their causes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gaslmp.model.bounds import FLOW_CONGESTION
from gaslmp.model.network import Network
from gaslmp.model.state import State
from gaslmp.pricing.causes import find_causes
from gaslmp.pricing.shift_factors import sum_from_references
from gaslmp.pricing.tracing import StepArcs, split_arcs
from gaslmp.result.outcome import Attribution, Cause, FallingPrice
from gaslmp.result.settlement import COMPONENTS
from gaslmp.solver.core.arrays import largest
from gaslmp.tables.resolved import Floats, Indices

# As shares of a usual price.
_ROUNDING, _NEGLIGIBLE = 1e-11, 1e-7


@dataclass(frozen=True)
class Components:
    """The last axis follows ARC_COMPONENTS."""

    nodes: Floats
    reference: Indices
    pipes: Floats
    attribution: Attribution
    falling_prices: tuple[FallingPrice, ...]


def price_components(state: State, pipe_flow: Floats, difference: Floats) -> Components:
    network, usual = state.network, state.formulation.usual_price
    if not network.vertices:
        none = np.zeros((network.steps, 0, len(COMPONENTS)))
        flat = dict.fromkeys(("step", "node", "cause", "amount"), np.zeros(0, np.intp))
        return Components(
            none, np.zeros((network.steps, 0), np.intp), none, Attribution((), flat), ()
        )
    count, along_pipes = len(network.case["nodes"]), _pipe_arcs(network)
    numbers: dict[Cause, int] = {}
    falling: list[FallingPrice] = []
    nodes, references, pipes, amounts = [], [], [], []
    steps = zip(find_causes(state), StepArcs.of_each_step(state), strict=True)
    for step, (found, arcs) in enumerate(steps):
        causes, rises = split_arcs(state, step, arcs, found)
        sums, reference = sum_from_references(arcs, rises, _ranked_references(network, step))
        on_nodes, on_pipes = sums[:count], np.asarray(along_pipes @ rises, dtype=float)
        grouping = np.array([cause.component for cause in causes], str)[:, None] == COMPONENTS
        nodes.append(on_nodes @ grouping)
        pipes.append(on_pipes @ grouping)
        references.append(reference[:count])

        node, cause = np.nonzero(np.abs(on_nodes) > _NEGLIGIBLE * usual)
        number = np.array([numbers.setdefault(each, len(numbers)) for each in causes], np.intp)
        amounts.append((np.full(len(node), step), node, number[cause], on_nodes[node, cause]))
        falling += _falling(state, step, pipe_flow[step], difference[step], causes, on_pipes)

    unpriced = np.isnan(state.price[:, :count])
    columns = map(np.concatenate, zip(*amounts, strict=True))
    flat = dict(zip(("step", "node", "cause", "amount"), columns, strict=True))
    return Components(
        np.where(unpriced[:, :, None], np.nan, _cleaned(np.array(nodes), _ROUNDING * usual)),
        np.where(unpriced, -1, references),
        _with_closures(_cleaned(np.array(pipes), _ROUNDING * usual), difference, usual),
        Attribution(tuple(numbers), flat),
        tuple(falling),
    )


def _cleaned(values: Floats, rounding: float) -> Floats:
    return np.where(np.abs(values) < rounding, 0.0, values)


def _with_closures(pipes: Floats, difference: Floats, usual: float) -> Floats:
    """A pipe that is shut is one whose flow is limited to zero."""
    place = COMPONENTS.index(FLOW_CONGESTION.name)
    pipes[:, :, place] += _cleaned(difference - pipes.sum(axis=2), _NEGLIGIBLE * usual)
    return np.where(np.isnan(difference[:, :, None]), np.nan, pipes)


def _ranked_references(network: Network, step: int) -> Indices:
    """The stated reference, then the offers' nodes from the cheapest, then every vertex."""
    case, orders = network.case, network.case["orders"]
    offers = np.flatnonzero((orders["side"] == "offer") & orders["in_service"][step])
    nodes = orders.links["node"][offers]
    cheapest = nodes[np.lexsort((nodes, orders["price"][step, offers]))]
    stated = [case.reference_node] * (case.reference_node >= 0)
    return np.concatenate([stated, cheapest, np.arange(network.vertices)]).astype(np.intp)


def _pipe_arcs(network: Network) -> sparse.csr_array:
    """The matrix that sums each pipe's arcs from `from` to `to`, with the compressors on it."""
    case, passive, active = network.case, network.passive, network.active
    pipe = np.concatenate([np.where(a.table == "pipes", a.row, -1) for a in (passive, active)])
    sign = np.append(passive.sign, active.sign)
    stations = np.flatnonzero(active.table == "compressors")
    host = case["compressors"].links["pipe"][active.row[stations]]
    stations, host = stations[host >= 0], host[host >= 0]
    pipe[len(passive) + stations] = host
    at_from = case["pipes"].links["from"][host] == active.start[stations]
    sign[len(passive) + stations] = np.where(at_from, 1.0, -1.0)
    arcs = np.flatnonzero(pipe >= 0)
    return sparse.csr_array((sign[arcs], (pipe[arcs], arcs)), (len(case["pipes"]), len(pipe)))


def _falling(
    state: State, step: int, flow: Floats, difference: Floats, causes: list[Cause], parts: Floats
) -> Iterator[FallingPrice]:
    """Pipes that carry gas to a lower price, each with the causes that pull it down most."""
    flowing, fall = np.abs(flow) > 1e-6 * largest(flow), -np.sign(flow) * difference
    for row in np.flatnonzero(flowing & (fall > 1e-6 * state.formulation.usual_price)):
        lowering = -np.sign(flow[row]) * parts[row]
        strongest = np.argsort(-lowering, kind="stable")[:4]
        main = tuple(causes[each] for each in strongest if lowering[each] > 0.05 * fall[row])
        yield FallingPrice(state.network.case["pipes"].ids[row], step, main)
