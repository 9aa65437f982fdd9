"""Typical magnitudes, which scale the program, and outer bounds that no optimum reaches."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gaslmp.case.resolved import PRESSURE_CEILING, PRESSURE_FLOOR, Floats, Resolved
from gaslmp.network.graph import Network

LOWEST_SQUARED_PRESSURE = (PRESSURE_FLOOR / 2) ** 2
HIGHEST_SQUARED_PRESSURE = (2 * PRESSURE_CEILING) ** 2
_USUAL_PRESSURE = 7e6


@dataclass(frozen=True)
class Sizes:
    squared_pressure: Floats
    """For each vertex."""
    flow: float
    conduit_flow: Floats
    price: float
    trade: float
    """The flow of a usual order."""
    most_flow: float
    """More than any arc or order can carry."""
    most_conduit_flow: Floats


def sizes_of(network: Network) -> Sizes:
    case, conduits = network.case, network.conduits
    p_max = case["nodes"]["p_max"].max(axis=0)
    typical = np.minimum(p_max, _reference_pressure(case))[network.home] ** 2
    highest = np.full(network.vertices, HIGHEST_SQUARED_PRESSURE)
    highest[: len(p_max)] = p_max**2

    def capacity(squared_pressure: Floats) -> Floats:
        ends = np.maximum(squared_pressure[conduits.start], squared_pressure[conduits.end])
        with np.errstate(divide="ignore"):
            return np.asarray(np.sqrt(ends / conduits.resistance.min(axis=0)))

    usual_capacity, most_capacity = capacity(typical), 2 * capacity(highest)
    quantities = _stated_flows(case)
    candidates = [each.max() for each in (quantities, _finite(usual_capacity)) if len(each)]
    flow = float(min(candidates, default=1.0))
    # A flow is a sum of paths, which end at an order or in a pipe, and of loops through pipes.
    most = 2 * float(quantities.sum() + flow + _circulation(network))
    most += float(_finite(most_capacity).sum())
    prices = _finite(np.abs(case["orders"]["price"]))
    return Sizes(
        squared_pressure=typical,
        flow=flow,
        conduit_flow=np.minimum(usual_capacity, flow),
        price=float(np.median(prices)) if len(prices) else 1.0,
        trade=float(np.minimum(quantities, flow).mean()) if len(quantities) else flow,
        most_flow=most,
        most_conduit_flow=np.minimum(most_capacity, most),
    )


def _circulation(network: Network) -> float:
    """What may go round a loop of devices alone: because a limit forces it, or it is paid to."""
    case, devices = network.case, network.devices
    forced = np.maximum(np.maximum(devices.flow_min, -devices.flow_max), 0.0).max(axis=0).sum()
    if not ((case["orders"]["price"] < 0).any() or (case["nodes"]["electricity_price"] < 0).any()):
        return float(forced)
    slight_work = np.maximum(0.01 * devices.power_coefficient, 1e-300)
    return float(forced + _finite((devices.power_max / slight_work).max(axis=0)).sum())


def _finite(values: Floats) -> Floats:
    return values[(values > 0) & (values < np.inf)]


def _reference_pressure(case: Resolved) -> float:
    nodes = case["nodes"]
    stated = np.concatenate([nodes["p_max"], nodes["p_fixed"], case["pipes"]["p_max"]], axis=None)
    stated = stated[stated < PRESSURE_CEILING]
    highest = stated.max() if len(stated) else _USUAL_PRESSURE
    return float(max(highest, nodes["p_min"].max(initial=0.0)))


def _stated_flows(case: Resolved) -> Floats:
    """The largest finite flow that each order or storage states."""
    orders, storages = case["orders"], case["storages"]
    quantity = np.where(np.isfinite(orders["max"]), orders["max"], orders["min"])
    emptied_in_a_step = storages["capacity"] / case.horizon.seconds.min()
    rate = np.maximum(storages["injection_max"], storages["withdrawal_max"])
    flows = np.concatenate([quantity, np.minimum(rate, emptied_in_a_step)], axis=1)
    return _finite(flows.max(axis=0))
