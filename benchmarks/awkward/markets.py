"""Seeded synthetic markets that are valid, and awkward to clear.

Every fourth is intraday, with 2 to 4 nodes and 2 to 4 steps. The rest are steady, with 2 to 9
nodes. Those from 10,000 on also have slopes, tariffs and fuel shares. Those from 20,000 on have the
terms of an operating day too, and three in four are intraday. Those from 30,000 on have a power
grid, and half are intraday. Over the seeds they use every column that bears on a clearing, but for
the decisions.
"""

from __future__ import annotations

from random import Random
from typing import Any

from benchmarks.awkward import day, equipment, grid, network, operation, terms, trade
from benchmarks.awkward.draft import Draft
from gaslmp import Case

# Each draws from a stream of its own, keyed by its name. So a feature that is added at the end
# leaves the rest of every market as it was, and renaming one draws it anew.
FEATURES = (
    network.magnitudes,
    network.gas,
    day.horizon,
    network.layout,
    terms.more_loops,
    network.pipe_sizes,
    network.set_points,
    network.forced_flow,
    network.missing_pressure_limits,
    network.elevation,
    network.positions,
    network.reference_node,
    equipment.mounted_compressors,
    equipment.compressors,
    equipment.drives,
    equipment.regulators,
    equipment.station_modes,
    equipment.valves,
    equipment.resistors,
    network.one_way,
    network.flow_limits,
    trade.orders,
    trade.unlike_orders,
    trade.firm_orders,
    trade.lost_load,
    trade.totals,
    trade.unlimited_orders,
    trade.negative_prices,
    trade.generators,
    trade.storages,
    trade.participants,
    terms.slopes,
    terms.tariffs,
    terms.fuel_shares,
    terms.worthless_gas,
    operation.real_gas,
    operation.least_pressures_of_pipes,
    operation.mode_interval,
    operation.substep,
    operation.ratable,
    operation.ramps,
    operation.total_periods,
    operation.efficiencies,
    operation.storage_terms,
    grid.buses_and_lines,
    grid.line_details,
    grid.power_traders,
    grid.power_terms,
    grid.drives_on_the_grid,
    network.out_of_service,
    day.initial_state,
    terms.fuel_nodes_apart,
    day.price_series,
    day.limit_series,
    day.outages,
)
_FIRST_SEEDS = {module.__name__: module.FIRST_SEED for module in (terms, operation, grid)}


def tables(seed: int) -> dict[str, Any]:
    """The arguments of `Case.from_frames`: a dict of settings, and a DataFrame for each table."""
    draft = Draft(seed)
    for feature in FEATURES:
        if seed >= _FIRST_SEEDS.get(feature.__module__, 0):
            feature(draft, Random(f"{seed} {feature.__name__}"))
    return draft.tables()


def market(seed: int) -> Case:
    return Case.from_frames(**tables(seed))
