"""The magnitudes that scale the program. They follow what trades, and bound nothing.

They are first estimated from a merit order on one copper plate, which an idle order, a huge limit
or a very dear bid does not move. A solution that belies them gives better ones.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gaslmp.model.network import Arcs, Network, Traders
from gaslmp.solver.core.arrays import sum_at
from gaslmp.solver.core.graphs import components
from gaslmp.tables.resolved import PRESSURE_CEILING, Floats

PRICE_SPAN = 1e3
"""A price this many times the going price is remote. It is also the largest scaled cost."""
WORKING_ROOM = 20.0
"""Local solves keep flows within this multiple of the volume, so that no iterate runs away."""
_USUAL_PRESSURE = 7e6
MORE_THAN_THE_WORLD_USES = 1e6
MORE_POWER_THAN_THE_WORLD_USES = 1e13
_USUAL_POWER, _USUAL_POWER_PRICE = 1e8, 1e-8
"""100 MW, and 36 for each MWh: for a grid that states none."""


@dataclass(frozen=True)
class PowerScaling:
    """Like the figures of `Scaling`, in watts."""

    flow: float = 1.0
    trade: float = 0.0
    volume: float = 1.0
    gas_equivalent: float = 1.0
    """The gas that costs as much as a joule, at the going prices. It makes the two comparable."""


@dataclass(frozen=True)
class Scaling:
    flow: float
    """The largest flow of one order."""
    trade: float
    """The flow of a usual order."""
    volume: float
    """All that flows into the network in the busiest step."""
    going_price: float
    price_cap: float
    """The search takes dearer orders to cost this much, until one of them sets a price."""
    power: PowerScaling = PowerScaling()

    @property
    def usual_trade(self) -> float:
        """Of gas, or the gas equivalent of power, whichever is larger."""
        return max(self.trade, self.power.trade * self.power.gas_equivalent)

    @property
    def working_flow(self) -> float:
        return WORKING_ROOM * self.volume


def usual_potential(network: Network) -> Floats:
    """For each vertex."""
    case, nodes = network.case, network.case["nodes"]
    stated = np.concatenate([nodes["p_max"], nodes["p_fixed"], case["pipes"]["p_max"]], axis=None)
    stated = stated[stated < PRESSURE_CEILING]
    highest = max(stated.max() if len(stated) else _USUAL_PRESSURE, nodes["p_min"].max(initial=0.0))
    return network.gas_law.potential(np.minimum(nodes["p_max"].max(axis=0), highest)[network.home])


def usual_capacity(network: Network) -> Floats:
    """What each passive arc carries from a usual pressure to none."""
    passive, potential = network.passive, usual_potential(network)
    ends = np.maximum(potential[passive.start], potential[passive.end])
    with np.errstate(divide="ignore"):
        return np.asarray(np.sqrt(ends / passive.resistance.min(axis=0)))


def estimate_scaling(network: Network) -> Scaling:
    if not network.power_traders:
        return _of_gas(network, network.traders)
    gas, grid = (
        _AllTraders.of(each, network.steps) for each in (network.traders, network.power_traders)
    )
    offered = _positive(np.abs(gas.price[:, gas.sells]))
    grid = replace(
        grid, price=grid.price + grid.heat_rate * (np.median(offered) if len(offered) else 0)
    )
    grid.most[grid.most >= MORE_POWER_THAN_THE_WORLD_USES] = np.inf
    stated = _positive(np.append(grid.most, grid.least))
    most = np.where(np.isinf(grid.most), stated.sum() / network.steps or _USUAL_POWER, grid.most)
    accepted = _merit_order(grid, most, network.case.horizon.seconds[:, None])
    flows = next(filter(len, (_positive(accepted.max(axis=0)), stated, np.array([_USUAL_POWER]))))
    going = _going_price(grid, accepted, _USUAL_POWER_PRICE)

    burns = grid.fuel_node >= 0
    fuel = (accepted * grid.heat_rate)[:, burns]
    scaling = _of_gas(
        network, [*network.traders, Traders(grid.fuel_node[burns], False, 0, fuel, fuel)]
    )
    volume = max(accepted.sum(axis=1).max() / 2, flows.max())
    power = PowerScaling(flows.max(), flows.mean(), volume, going / scaling.going_price)
    return replace(scaling, power=power, trade=scaling.trade if len(gas.node) else 0.0)


def _of_gas(network: Network, everyone: Sequence[Traders]) -> Scaling:
    case, traders = network.case, _AllTraders.of(everyone, network.steps)
    traders.most[traders.most >= MORE_THAN_THE_WORLD_USES] = np.inf
    capacity = usual_capacity(network)
    most = np.maximum(traders.least, np.minimum(traders.most, _outlets(network, capacity, traders)))
    known = _positive(np.append(most, capacity))
    most = np.where(np.isinf(most), known.max() if len(known) else 1.0, most)
    accepted = _merit_order(traders, most, case.horizon.seconds[:, None])

    # Over time, a storage or the pipes' own gas may serve what the merit order does not.
    offered = _positive(most.max(axis=0))
    flows = _positive(accepted.max(axis=0))
    if not len(flows):
        flows = np.array([np.median(offered) if len(offered) else 1.0])
    forced = sum(_forced_flow(arcs) for arcs in (network.passive, network.active))
    going = _going_price(traders, accepted)
    dearest = np.abs(traders.price[(accepted > traders.least) & (accepted < most)]).max(initial=0.0)
    return Scaling(
        flow=float(flows.max()),
        trade=float(flows.mean()),
        volume=float(max(accepted.sum(axis=1).max() / 2, flows.max()) + forced),
        going_price=going,
        price_cap=max(PRICE_SPAN * going, 10 * float(dearest)),
    )


@dataclass(frozen=True)
class _AllTraders:
    """The traders of every element. Figures have shape (steps, traders)."""

    node: np.ndarray
    sells: np.ndarray
    price: Floats
    least: Floats
    most: Floats
    fuel_node: np.ndarray
    heat_rate: Floats

    @classmethod
    def of(cls, traders: Sequence[Traders], steps: int) -> _AllTraders:
        def joined(name: str, *steps: int) -> np.ndarray:
            shapes = [(getattr(each, name), (*steps, len(each.node))) for each in traders]
            return np.concatenate([np.broadcast_to(*each) for each in shapes], axis=-1)

        price, least, most = (joined(name, steps) for name in ("price", "least", "most"))
        fuel = joined("fuel_node"), joined("heat_rate", steps)
        return cls(joined("node"), joined("sells"), np.nan_to_num(price), least, most, *fuel)


def _outlets(network: Network, capacity: Floats, traders: _AllTraders) -> Floats:
    """What each trader could exchange: with the other side nearby, or through limited arcs."""
    passive, active, count = network.passive, network.active, network.vertices
    start, end = np.append(passive.start, active.start), np.append(passive.end, active.end)
    stated = [np.maximum(arcs.flow_max, -arcs.flow_min).max(axis=0) for arcs in (passive, active)]
    limit = np.append(np.minimum(capacity, stated[0]), stated[1])
    limit[limit >= MORE_THAN_THE_WORLD_USES] = np.inf
    free = limit > 1e3 * _positive(capacity).max(initial=0.0) if len(capacity) else np.isinf(limit)
    hub = components(count, start[free], end[free])
    leaving = hub[start] != hub[end]
    arcs = sum_at(hub[np.append(start[leaving], end[leaving])], np.tile(limit[leaving], 2), count)
    side = 2 * hub[traders.node] + traders.sells
    nearby = sum_at(side, traders.most.max(axis=0), 2 * count)[side ^ 1]
    return np.asarray(arcs[hub[traders.node]] + nearby)


def _merit_order(traders: _AllTraders, most: Floats, seconds: Floats) -> Floats:
    """What each trader gets when all places and all steps are one."""
    sells = np.broadcast_to(traders.sells, most.shape)
    firm, flexible = traders.least * seconds, (most - traders.least) * seconds
    # From every bid filled and no offer taken, each step up in price closes the shortage.
    shortage = (firm + flexible)[~sells].sum() - firm[sells].sum()
    order = np.lexsort((~sells.ravel(), traders.price.ravel()))
    size = flexible.ravel()[order]
    moved = np.empty(most.size)
    moved[order] = np.clip(shortage - np.append(0.0, np.cumsum(size)[:-1]), 0.0, size)
    moved = moved.reshape(most.shape) / seconds
    accepted = np.where(sells, traders.least + moved, most - moved)
    return np.where(accepted > 1e-12 * most, accepted, 0.0)


def _going_price(traders: _AllTraders, accepted: Floats, otherwise: float = 1.0) -> float:
    """The median size of the prices of the supply that the merit order takes."""
    size = np.abs(traders.price)
    taken = np.where(traders.sells & (size > 0), accepted - traders.least, 0.0)
    if (taken > 0).any():
        order = np.argsort(size, axis=None, kind="stable")
        volume = np.cumsum(taken.ravel()[order])
        return float(size.ravel()[order][np.searchsorted(volume, volume[-1] / 2 * (1 - 1e-9))])
    # All supply is firm or free. Neither one dear bid nor many idle offers may set the scale.
    traded = np.sort(size[(accepted > 0) & (size > 0)])
    flexible = size[(traders.most > traders.least) & (size > 0)]
    known = np.append(traded[(len(traded) - 1) // 2 :], flexible)
    return float(known.min()) if len(known) else otherwise


def _forced_flow(arcs: Arcs) -> float:
    return float(np.maximum(np.maximum(arcs.flow_min, -arcs.flow_max), 0.0).max(axis=0).sum())


def _positive(values: Floats) -> Floats:
    return values[(values > 0) & (values < np.inf)]
