"""The power grid as a graph. Arrays have a row for each of the market's steps."""

from __future__ import annotations

import numpy as np

from gaslmp.solver.core.graphs import components, reachable
from gaslmp.tables.resolved import Flags, Indices, Resolved


def _ends(case: Resolved) -> Indices:
    """Of each line in each step, with the buses numbered step by step."""
    lines, first = case["lines"], len(case["buses"]) * np.arange(case.horizon.steps)[:, None]
    return np.array([lines.links["from"] + first, lines.links["to"] + first])


def references(case: Resolved, joins: Flags) -> Indices:
    """For each bus, one bus of the island that these lines make.

    It is the stated reference, or else the bus of the cheapest generator that burns no gas.
    """
    generators, steps, count = case["generators"], case.horizon.steps, len(case["buses"])
    island = components(steps * count, *_ends(case)[:, joins])
    cost, serving = (
        np.full((steps, count), np.inf),
        generators["in_service"] & (generators["max"] > 0),
    )
    # What gas will cost is not known yet, so those that burn it come after all others.
    price = np.where(generators.links["node"] >= 0, np.finfo(float).max, generators["price"])
    np.minimum.at(cost.T, generators.links["bus"], np.where(serving, price, np.inf).T)
    if case.reference_bus >= 0:
        cost[:, case.reference_bus] = -np.inf
    ranked = np.argsort(cost, axis=None, kind="stable")
    origins = ranked[np.unique(island[ranked], return_index=True)[1]]
    return np.asarray(origins[island].reshape(steps, count) % count)


def powered(case: Resolved, has_gas: Flags) -> Flags:
    """Whether lines lead to each bus from something that can give power, given the nodes' gas."""
    lines, generators, loads = case["lines"], case["generators"], case["loads"]
    sources = np.zeros((case.horizon.steps, len(case["buses"])), dtype=bool)
    if not sources.size:
        return sources
    fuelled = np.pad(has_gas, ((0, 0), (0, 1)), constant_values=True)[:, generators.links["node"]]
    for table, gives in (
        (generators, fuelled & (generators["max"] > 0)),
        (loads, loads["min"] < 0),
    ):
        np.logical_or.at(sources.T, table.links["bus"], (gives & table["in_service"]).T)
    least = np.where(np.isnan(lines["power_min"]), -lines["power_max"], lines["power_min"])
    ways = np.array([lines["power_max"] > 0, least < 0]) | ~np.isnan(lines["reactance"])
    ways, ends = ways & lines["in_service"], _ends(case)
    return reachable(sources.ravel(), ends[ways], ends[::-1][ways]).reshape(sources.shape)
