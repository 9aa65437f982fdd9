"""Every bound that a proof rests on and that the user did not state, with its reason.

| Variable | Bound | Why |
|---|---|---|
| Pressure at a node | 1 kPa to 300 bar, where none is stated | The case format's defaults |
| Pressure inside an element | `potential_range` | The maximum principle, below |
| Pressure between a pipe's ends | `range_inside_pipes` | The same, for that pipe alone |
| A compressor's squared ratio | 1 to the widest ratio of those | It is their ratio, or 1 |
| A regulator's squared ratio | 0 to 1 | Likewise |
| An order's or a storage's flow | 0 while out of service | The element's definition |
| An order, curtailment, a level, lift, power | Not negative | Their definitions |
| Curtailment | At most the bid's `min` | Its definition |
| Each way of a charged flow | 0 to `greatest_flows` | Its limits, and its law |
| A mixture and its properties | Those of the gases | Mixing makes nothing new |
| A passive arc's flow | 0 where its tail's highest pressure is its head's lowest | Its law |

No flow has any other bound. Those that the relaxations use are worked out from these and from the
stated limits, by interval arithmetic on the equations, and may be infinite. The working box of the
local solves (see `scaling`) is an assumption, so no proof sees it.
"""

from __future__ import annotations

import numpy as np

from gaslmp.model.network import Network
from gaslmp.physics.gas_law import evaluated
from gaslmp.tables.resolved import PRESSURE_CEILING, PRESSURE_FLOOR, Floats, Indices


def potential_range(network: Network) -> tuple[float, float]:
    """Limits that no point of the network needs to reach.

    Gas flows from a peak of pressure, so a peak inside a pipe was at least as high a step before.
    No peak is therefore above what the initial state, a node or a station's outlet allows, apart
    from the weight of the gas; and likewise for a trough. A pipe that is shut throughout may hold
    any pressure, and so one within these. A factor of two keeps multipliers off the limits.
    """
    case, active, passive = network.case, network.active, network.passive
    nodes = case["nodes"]
    initial = [profile.pressure for profile in case.initial_state or ()]
    stated = np.concatenate([nodes["p_max"], active.p_out_max, *initial], axis=None)
    highest = stated[np.isfinite(stated)].max(initial=PRESSURE_CEILING)
    lowest = np.concatenate([[PRESSURE_FLOOR], *initial]).min()
    climb = np.abs(np.log(passive.elevation_factor)).max(axis=0) * (passive.table == "pipes")
    climb *= network.gas_law.most_weight(2 * highest) * _heaviest(network)
    weight = np.exp(2 * np.bincount(passive.row, climb).max(initial=0.0))
    least, most = network.gas_law.potential(np.array([lowest / 2, 2 * highest]))
    return float(least / weight), float(most * weight)


def range_inside_pipes(network: Network) -> tuple[Indices, Floats, Floats]:
    """The points between the pipes' ends, and the least and the greatest potential of each.

    By the same principle, none goes beyond what its own pipe's ends or initial state ever reach.
    """
    case, layout, law = network.case, network.layout, network.gas_law
    nodes, passive = case["nodes"], network.passive
    least, most = np.full((2, network.vertices), np.array(potential_range(network))[:, None])
    for end, name, worst in ((least, "p_min", np.min), (most, "p_max", np.max)):
        stated = np.where(np.isnan(nodes["p_fixed"]), nodes[name], nodes["p_fixed"])
        end[: len(nodes)] = law.potential(worst(stated, axis=0))
    ends = np.array([layout.from_vertex, layout.to_vertex])
    least, most = least[ends].min(axis=0), most[ends].max(axis=0)
    for place, profile in enumerate(
        [case.initial_state[row] for row in layout.rows] if case.initial_state else ()
    ):
        initial = law.potential(profile.pressure)
        least[place], most[place] = (
            initial.min(initial=least[place]),
            initial.max(initial=most[place]),
        )
    is_pipe = passive.table == "pipes"
    climb = np.abs(np.log(passive.elevation_factor[:, is_pipe])).max(axis=0)
    climb *= law.most_weight(float(law.pressure(most.max(initial=0.0)))) * _heaviest(network)
    weight = np.exp(2 * np.bincount(passive.row[is_pipe], climb, len(case["pipes"])))[layout.rows]
    # The argument needs a pipe whose slope stays the same.
    weight[np.ptp(nodes["elevation"], axis=0)[network.home[ends]].any(axis=0)] = np.inf
    inner = np.flatnonzero((layout.position > 0) & (layout.position < 1))
    pipe = np.searchsorted(layout.rows, layout.pipe[inner])
    return layout.vertex[inner], (least / weight)[pipe], (most * weight)[pipe]


def greatest_flows(network: Network) -> Floats:
    """Each way, as its element is drawn, for each passive and then each active arc."""
    passive, nodes = network.passive, network.case["nodes"]
    highest = np.full((network.steps, network.vertices), potential_range(network)[1])
    highest[:, : len(nodes)] = network.gas_law.potential(nodes["p_max"])
    factor, law = passive.elevation_factor ** _heaviest(network), network.gas_law
    pressure = law.pressure(highest)
    pseudo = evaluated(law.pseudo_pressure, pressure)
    drop = np.maximum(pseudo[:, passive.start] / factor, pseudo[:, passive.end] * factor)
    extra = evaluated({n: abs(each) for n, each in law.extra_weight.items()}, pressure)
    drop += np.abs(factor - 1 / factor) / 2 * (extra[:, passive.start] + extra[:, passive.end])
    with np.errstate(divide="ignore"):
        capacity = np.sqrt(drop / passive.resistance)
    stated = [np.array([arcs.flow_max, -arcs.flow_min]) for arcs in (passive, network.active)]
    if (gases := network.case.gases) is not None:
        # No mixture is slighter than its slightest gas, in any measure. A lighter gas is held
        # back less by a rise, and helped less by a fall.
        capacity *= np.maximum(factor, 1 / factor) / np.sqrt((gases.volume * gases.mass).min())
        stated = [each / gases.measures.min() for each in stated]
    most = np.concatenate([np.minimum(stated[0], capacity), stated[1]], axis=2)
    return np.asarray(np.maximum(most, 0.0))


def _heaviest(network: Network) -> float:
    return 1.0 if network.case.gases is None else network.case.gases.heaviest
