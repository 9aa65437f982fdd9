"""Pipes, with friction and elevation by Weymouth's law, and over time with linepack.

    e^−s·π_from − π_to = β·(1 − e^−s)/s·φ|φ|        π = p², or a real gas's pseudo-pressure
    β = a²·friction·length/(diameter·area²)        s = 2g·rise/a²

Over time each segment obeys this law. Each of its ends is a point that holds half its gas, and
conserves mass by backward Euler: gas in − gas out = volume·(density − density before)/seconds.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from math import inf, nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.elements.arc import ARC, DIAMETER, ENDS, UNSIZED_DIAMETER, serving
from gaslmp.elements.element import EACH_COMPONENT, Results, node_ids
from gaslmp.elements.fuel_share import FUEL, FuelledArc, check_fuel_shares, fuel_nodes
from gaslmp.elements.pipe_segments import cut_pipes, pipe_resistance
from gaslmp.model.bounds import LOWER, UPPER, Owners, Rank
from gaslmp.model.builder import GAS, ModelBuilder
from gaslmp.model.derived_bounds import range_inside_pipes
from gaslmp.model.mixing.market import Mixing
from gaslmp.model.network import NetworkBuilder
from gaslmp.model.state import State
from gaslmp.physics.gas_law import evaluated
from gaslmp.tables.column import (
    TEXT,
    ResultColumn,
    at_step_end,
    by_name,
    geometry,
    pressure_cap,
)
from gaslmp.tables.declaration import Linked
from gaslmp.tables.gases import Measure
from gaslmp.tables.mesh import packing
from gaslmp.tables.resolved import (
    Flags,
    Floats,
    Indices,
    Resolved,
    Table,
)
from gaslmp.tables.rows import Rows
from gaslmp.tables.rules import prefer, require_either
from gaslmp.tables.settings import Settings

_UNSIZED = {"length": 1e3, "diameter": UNSIZED_DIAMETER, "friction": 0.01}


class Pipes(FuelledArc):
    """Pipes, which lose pressure to friction and, over time, hold gas."""

    table, words = "pipes", "pipelines"
    # fmt: off
    columns = by_name(
        *ENDS,
        geometry("length", "length", "Its length", required=True, least=0.0, usual=(0.0, 5e6),
                 words="pipe length"),
        replace(DIAMETER, required=True),
        geometry("friction", None, "Darcy friction factor", least=0.0, replaces=("roughness",),
                 usual=(0.002, 0.3), words="Darcy friction factor",
                 doubtful="friction factor"),
        geometry("roughness", "length", "Wall roughness, in place of friction", positive=True,
                 replaces=("friction",), usual=(1e-8, 0.01),
                 words="wall roughness, pipe roughness, absolute roughness",
                 advice="Smooth steel has about 0.012 mm. Or give its friction in place of it."),
        at_step_end("p_min", "pressure", "Least pressure, at both ends", 0.0, not_above="p_max",
                    words="min pressure"),
        pressure_cap("p_max", "pressure", "MAOP, held at both ends", inf,
                     words="max pressure, max operating pressure, MAOP, MOP"),
        *FUEL,
        *ARC,
    )
    # fmt: on
    result_columns = (
        ResultColumn("flow", "flow", "Positive from `from` to `to`; intraday, the mean along it"),
        ResultColumn("pressure_from", "pressure", "Inside the pipe, at its `from` end"),
        ResultColumn("pressure_to", "pressure", "Inside the pipe, at its `to` end"),
        ResultColumn("price_difference", "price", "The price at `to` less that at `from`"),
        EACH_COMPONENT,
        ResultColumn("flow_from", "flow", "Through its `from` end", intraday_only=True),
        ResultColumn("flow_to", "flow", "Through its `to` end", intraday_only=True),
        ResultColumn("linepack", "mass", "The gas in it at the step's end", intraday_only=True),
        ResultColumn("fuel", "flow", "Its `fuel_share` of the flow", since=2),
        ResultColumn("fuel_node", TEXT, "Where that gas is drawn, if there is any", since=2),
    )
    memos = (
        ResultColumn(
            "linepack_change", "mass", "The gas in the pipes at the end less at the start"
        ),
        ResultColumn("linepack_value", "money", "That change, at the last step's prices"),
        ResultColumn(
            "compressibility_rent", "money", "What a real gas adds to the limits' rents", since=3
        ),
    )

    @staticmethod
    def validate(rows: Rows, settings: Settings, linked: Linked) -> None:
        require_either(
            rows, "friction", "roughness", "Give its Darcy friction factor, or its roughness."
        )
        check_fuel_shares(rows)
        prefer(rows, "friction", "roughness")
        diameter, roughness = rows["diameter"], rows["roughness"]
        message = "{id} has a roughness of {roughness}, which is not less than its diameter."
        rows.error(roughness >= diameter, "roughness", message, "Check their units.")
        message = "{id} has no length, so it has no resistance."
        rows.warn(rows["length"] == 0, "length", message, "If that is meant, make it a short pipe.")
        heights = np.append(linked["nodes"]["elevation"][0], nan)
        rise = np.abs(heights[rows.links["to"]] - heights[rows.links["from"]])
        message = "{id} is {length} long, but its ends differ by more than that in elevation."
        too_steep = (rise > rows["length"] * (1 + 1e-9)) & (rows["length"] > 0)
        rows.warn(too_steep, "length", message, "Check the units of length and elevation.")
        from_roughness = (2 * np.log10(diameter / roughness) + 1.138) ** -2.0
        rows["friction"] = np.where(np.isnan(rows["friction"]), from_roughness, rows["friction"])
        for name, stand_in in _UNSIZED.items():
            rows[name] = np.where(np.isnan(rows[name]) & rows.idle, stand_in, rows[name])

    @classmethod
    def unresisted(cls, table: Table) -> Flags:
        return np.asarray(super().unresisted(table) & (table["length"] * table["friction"] == 0))

    @classmethod
    def connect(cls, graph: NetworkBuilder) -> None:
        rows, intraday = serving(graph.case["pipes"]), graph.case.horizon.intraday
        if intraday:
            needed, remote = _needs_shut_offs(graph, rows)
            # Gases mix at a node, and not in the ends of all its pipes.
            needed, remote = (needed, remote) if graph.case.gases is None else (rows >= 0, rows < 0)
            graph.omits_limits = not graph.every_limit and bool(remote.any())
            shut, ends = rows[needed | (remote & graph.every_limit)], graph.pipe_ends
            outer = {side: ends[side][shut] for side in ends}
            for side in ends:
                ends[side][shut] = graph.add_vertices(outer[side])
            cls.add_open(graph, shut, start=outer["from"], end=ends["from"][shut])
            cls.add_open(graph, shut, start=ends["to"][shut], end=outer["to"])
        cut_pipes(graph, rows)
        graph.add_sources(graph.layout.vertex, np.array(intraday))

    def __init__(self, model: ModelBuilder) -> None:
        super().__init__(model)
        layout, pipes = model.network.layout, model.case["pipes"]
        owners = Owners("pipes", layout.rows, when=pipes["in_service"][:, layout.rows])
        least, most = (pipes[name][:, layout.rows] for name in ("p_min", "p_max"))
        for end, at_to in ((layout.from_vertex, False), (layout.to_vertex, True)):
            add = partial(model.limits.add, owners, as_potential=True, at_to_end=at_to)
            add("p_max", model.potential[:, end], UPPER, most)
            add("p_min", model.potential[:, end], LOWER, least, when=least > 0)
        if model.case.horizon.intraday:
            _write_linepack(model)
        # No scheme of more than first order keeps to the maximum principle.
        if model.case.horizon.intraday and model.case.mesh is None:
            inner, least, most = range_inside_pipes(model.network)
            anyone, inside = Owners("pipes", np.zeros_like(inner)), model.potential[:, inner]
            for side, bound in ((LOWER, least), (UPPER, most)):
                model.limits.add(anyone, "", inside, side, bound, rank=Rank.IMPLIED)

    def results(self, state: State) -> Results:
        layout, pipes = state.network.layout, state.case["pipes"]
        flow = state.passive_flow * state.network.passive.sign + 0.0
        if state.case.horizon.intraday:
            present = _over_time(state, flow)
        else:
            segment = layout.segment[layout.first_point]
            present = {"flow": flow[:, segment], "multiplier": state.passive_multiplier[:, segment]}
        present["pressure_from"] = state.pressure[:, layout.from_vertex]
        present["pressure_to"] = state.pressure[:, layout.to_vertex]
        columns = {name: self.blank(state, nan if "pressure" in name else 0.0) for name in present}
        for name, values in present.items():
            columns[name][:, layout.rows] = values
        rise = state.price[:, pipes.links["to"]] - state.price[:, pipes.links["from"]]
        return columns | {"price_difference": rise, "fuel": self.retained(state, columns)}

    def settle(self, state: State, results: Results) -> dict[str, Floats]:
        mass = _point_mass(state)
        packed, price = mass[-1] - mass[0], np.nan_to_num(state.price[-1])
        lines = {
            "linepack_change": packed,
            "linepack_value": packed * price[state.network.layout.vertex],
            "compressibility_rent": state.compressibility_rent,
        }
        return super().settle(state, results) | lines

    @classmethod
    def labels(cls, case: Resolved, results: Mapping[str, NDArray[Any]]) -> Results:
        nodes = fuel_nodes(case["pipes"], results["flow"] < 0)
        return {"fuel_node": node_ids(case, np.where(results["fuel"] > 0, nodes, -1))}

    def points(self, state: State) -> Results:
        """The ends of every pipe's segments, with nulls for a pipe that is never in service."""
        layout, arcs, pieces = (
            state.network.layout,
            state.network.passive,
            state.network.layout.pieces,
        )
        pipe = np.repeat(np.arange(len(pieces)), pieces + 1)
        place = np.arange(len(pipe)) - (np.cumsum(pieces + 1) - pieces - 1)[pipe]
        present, starts = np.isin(pipe, layout.rows), layout.segment >= 0
        columns: Results = {"pipe": pipe, "position": place / pieces[pipe]}
        for name, values in (
            ("pressure", state.pressure[:, layout.vertex]),
            ("price", state.price[:, layout.vertex]),
            ("flow", np.where(starts, (state.passive_flow * arcs.sign)[:, layout.segment], nan)),
            ("multiplier", np.where(starts, state.passive_multiplier[:, layout.segment], nan)),
        ):
            columns[name] = np.full((state.case.horizon.steps, len(pipe)), nan)
            columns[name][:, present] = values
        return columns


def _needs_shut_offs(graph: NetworkBuilder, rows: Indices) -> tuple[Flags, Flags]:
    """The pipes with an outage or a flow limit within reach, and the others with a flow limit."""
    pipes, p_max = graph.case["pipes"], graph.case["nodes"]["p_max"]
    highest = np.maximum(p_max[:, pipes.links["from"][rows]], p_max[:, pipes.links["to"][rows]])
    capacity = highest / np.sqrt(np.maximum(pipe_resistance(graph, rows), 1e-30))
    largest_order = graph.case["orders"]["max"].max(initial=0.0)
    limit = np.minimum(pipes["flow_max"][:, rows], -pipes["flow_min"][:, rows])
    near = limit < np.minimum(2 * capacity, 1.5 * largest_order)
    needed = (near | ~pipes["in_service"][:, rows]).any(axis=0)
    return needed, np.isfinite(limit).any(axis=0) & ~needed


def _write_linepack(model: ModelBuilder) -> None:
    network, builder, initial = model.network, model.builder, model.network.initial_mass
    held = np.bincount(network.layout.vertex, network.layout.linepack_coefficient, network.vertices)
    vertices = np.flatnonzero(held)
    balance, rate = model.balances[GAS][:, vertices], held[vertices] / model.seconds
    add_mass: Callable[..., None] = partial(
        model.add_gas_law, polynomial=network.gas_law.density, vertices=vertices
    )
    step, state, weight = packing(network.steps, model.case.mesh is not None)
    factor, known = -weight[:, None] * rate[step], (state < 0) & (initial is not None)
    if model.mixing is not None:
        density = _pack_mixtures(model, model.mixing, vertices, (step, state, factor), known)

        def add_mass(rows: Indices, factor: Floats, steps: slice | Indices) -> None:
            builder.add(rows, (factor, density[steps]))

    add_mass(balance[step[~known]], factor[~known], steps=state[~known])
    if initial is None:
        return

    at_first = np.bincount(network.layout.vertex, initial, network.vertices)[vertices]
    model.inject(vertices, gives=at_first)
    builder.add_constant(balance[step[known]], factor[known] * at_first / held[vertices])
    total, target = float(initial.sum()), model.case.linepack_target
    if total > 0 or target > 0:
        final = builder.variables((1, 1), total or target, start=total)
        model.total_rows.append(row := builder.equate((-1.0, final)))
        add_mass(row, held[vertices].astype(float), steps=np.s_[-1:])
        owners, least = (
            Owners("settings", np.zeros(1, np.intp)),
            total if np.isnan(target) else target,
        )
        model.limits.add(
            owners, "linepack_target", final, LOWER, least, first_step=network.steps - 1
        )


def _pack_mixtures(
    model: ModelBuilder,
    mixing: Mixing,
    vertices: Indices,
    terms: tuple[Indices, Indices, Floats],
    known: Flags,
) -> Indices:
    """Keep each gas in the pipes. Return the density of energy, in the unit of the gas law's."""
    network, mixtures, (step, state, factor) = model.network, mixing.mixtures, terms
    zones, law = mixtures.zone[:, vertices], network.gas_law
    usual = np.tile(
        evaluated(law.density, law.pressure(model.usual_potential[vertices])), len(zones)
    )
    when = mixtures.step[zones].ravel()
    density = mixtures.variables(when, usual, start=0.87 * usual)
    moles = model.builder.product(density, mixtures.volume[zones].ravel())
    rows = mixtures.define(when, density, (-1.0, moles)).reshape(zones.shape)
    model.add_gas_law(rows, 1.0, law.density, vertices)
    density, held = density.reshape(zones.shape), state[~known]
    mixing.transport.move(zones[step[~known]], factor[~known], density[held], zones[held])
    if network.initial_mass is not None:
        layout = network.layout
        points = np.argsort(layout.vertex)[np.searchsorted(np.sort(layout.vertex), vertices)]
        at_first = (network.initial_mass / layout.linepack_coefficient)[points, None]
        amounts = factor[known][..., None] * at_first * network.initial_shares[points]
        mixing.transport.give(zones[step[known]], amounts)
    return density


def _point_mass(state: State) -> Floats:
    """The gas at each point at the start, and then at the end of each step."""
    layout, initial = state.network.layout, state.network.initial_mass
    mass = state.network.point_mass(state.pressure[:, layout.vertex])
    if state.blend is not None:
        mass /= state.blend.size(Measure.VOLUME, layout.vertex)
    return np.vstack([mass[-1] if initial is None else initial, mass])


def _over_time(state: State, flow: Floats) -> Results:
    layout, mass = state.network.layout, _point_mass(state)
    first, last = layout.first_point, layout.last_point
    step, source, weight = packing(len(flow), state.case.mesh is not None)
    gain = np.zeros(mass[1:].shape)
    np.add.at(gain, step, weight[:, None] * mass[source + 1])
    gain /= state.seconds
    at_point = np.where(layout.segment >= 0, flow[:, layout.segment], 0.0)
    in_service = state.case["pipes"]["in_service"][:, layout.rows]

    def by_pipe(at_points: Floats) -> Floats:
        return np.add.reduceat(at_points, first, axis=1) if len(first) else at_points

    return {
        "flow": by_pipe(at_point) / (last - first),
        "flow_from": (at_point[:, first] + gain[:, first]) * in_service,
        "flow_to": (at_point[:, last - 1] - gain[:, last]) * in_service,
        "linepack": by_pipe(mass[1:]),
    }
