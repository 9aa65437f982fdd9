"""Compressors: stations that raise the pressure, and pay for it in gas or in electricity.

    power = power_coefficient·φ·(ratio^x − 1) ≤ power_max        fuel = fuel_rate·power

For a real gas, a coefficient that comes from `efficiency` is multiplied by Z at the inlet.
One on a pipe's end runs from its node to a vertex just inside the pipe.
"""

from __future__ import annotations

from collections.abc import Mapping
from math import inf, nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.elements.arc import ARC, FLOW, FROM_NODE, TO_NODE, serving
from gaslmp.elements.element import Results, node_ids
from gaslmp.elements.fuel_share import (
    COMPRESSION,
    FUEL,
    FuelledArc,
    check_fuel_shares,
    fuel_nodes,
    sending_nodes,
)
from gaslmp.elements.heat_rate import fill_from_efficiency
from gaslmp.elements.station import DIRECTION, MODE, STATION, Station
from gaslmp.model.active_arcs import Direction
from gaslmp.model.bounds import LOWER, UPPER, Owners, Rank
from gaslmp.model.builder import POWER, Definition, ModelBuilder, RealGasTerm, RunningCost
from gaslmp.model.network import Mode, NetworkBuilder
from gaslmp.model.state import State
from gaslmp.tables.column import (
    NUMBER,
    TEXT,
    WIDEST_RATIO,
    Column,
    ResultColumn,
    by_name,
    choice,
    flag,
    node_link,
    number,
    size,
)
from gaslmp.tables.declaration import Linked
from gaslmp.tables.gases import Measure
from gaslmp.tables.resolved import (
    PRESSURE_CEILING,
    PRESSURE_FLOOR,
    Flags,
    Floats,
    Indices,
    Resolved,
    Table,
)
from gaslmp.tables.rows import Rows
from gaslmp.tables.rules import prefer
from gaslmp.tables.settings import Settings

POWER_CONGESTION = ResultColumn("power_congestion", "price", "From limits on compressors' power")
_SOME_EFFICIENCY = "compressor efficiency, station efficiency, overall efficiency"
_LEAST_ADIABATIC = 0.5
"""A compressor's efficiency is well above this, and that of an engine or a turbine is below."""


class Compressors(Station, FuelledArc):
    """Compressor stations, between two nodes or on the end of a pipe."""

    table, words = "compressors", "compressor stations"
    # fmt: off
    columns = by_name(
        node_link("from", "Suction node of a station between two nodes", replaces=("node", "pipe"),
                  words=f"{FROM_NODE}, suction node, suction"),
        node_link("to", "Its discharge node", replaces=("node", "pipe"),
                  words=f"{TO_NODE}, discharge node, discharge"),
        node_link("node", "Suction node of a compressor on a pipe's end", replaces=("from", "to")),
        Column("pipe", "link", "The pipe that it feeds", target="pipes", replaces=("from", "to")),
        number("ratio_min", None, "Least ratio while active", default=1.0, least=1.0,
               over_step="end", not_above="ratio_max", usual=(1.0, 10.0),
               words="min compression ratio, min pressure ratio"),
        number("ratio_max", None, "Greatest ratio", default=inf, least=1.0, over_step="end",
               out_of_reach=WIDEST_RATIO, usual=(1.0, 100.0),
               words="max compression ratio, max pressure ratio",
               doubtful="ratio, compression ratio, pressure ratio"),
        size("power_max", "power", "Greatest power", inf,
             words="rated power, installed power, horsepower", doubtful="power, capacity"),
        size("power_coefficient", "power_coefficient", "Power over flow × (ratio^x − 1)", nan,
             replaces=("efficiency",)),
        number("efficiency", None, "Adiabatic, in place of power_coefficient", default=1.0,
               positive=True, most=1.0, replaces=("power_coefficient",), usual=(0.3, 1.0),
               words="adiabatic efficiency, isentropic efficiency",
               doubtful=f"{_SOME_EFFICIENCY}, polytropic efficiency"),
        choice("drive", "gas electric free", "By default as `bus` or `fuel_rate` imply, or `free`",
               default="", words="driver, drive type, driver type",
               synonyms=(("gas turbine", "gas"), ("gas engine", "gas"),
                         ("electric motor", "electric"))),
        size("fuel_rate", "fuel_rate", "Gas burnt for each unit of power", nan,
             replaces=("drive_efficiency",), words="heat rate"),
        number("drive_efficiency", None, "Its power over its fuel's energy, in place of fuel_rate",
               positive=True, most=1.0, replaces=("fuel_rate",), usual=(0.1, 0.6),
               words="driver efficiency, turbine efficiency, engine efficiency, thermal efficiency",
               doubtful=_SOME_EFFICIENCY),
        *FUEL,
        Column("bus", "link", "Where an electric drive draws from the grid", target="buses"),
        choice("reverse", "bypass blocked compress", "How gas may pass backwards"),
        flag("can_close", False, "Whether it may shut"),
        *STATION,
        *ARC,
    )
    # fmt: on
    result_columns = (
        MODE,
        FLOW,
        ResultColumn("ratio", NUMBER, "Outlet over inlet pressure; null while closed"),
        ResultColumn("power", "power", "What its drive delivers"),
        ResultColumn("fuel", "flow", "The gas that it burns"),
        ResultColumn("fuel_node", TEXT, "Where that gas is drawn"),
        ResultColumn("discharge_price", "price", "At `to`, or just inside its pipe"),
        DIRECTION,
    )
    components = (*FuelledArc.components, POWER_CONGESTION)
    costs = (
        *FuelledArc.costs,
        ResultColumn("electricity_cost", "money", "Of the electric drives"),
    )

    @staticmethod
    def validate(rows: Rows, settings: Settings, linked: Linked) -> None:
        _check_placement(rows, linked["pipes"])
        if rows.context.format_version > 1:
            _limit_inside_pressure(rows, linked)
        check_fuel_shares(rows)
        prefer(rows, "power_coefficient", "efficiency")
        _ask_which_efficiency(rows)
        fill_from_efficiency(rows, settings, "fuel_rate", "drive_efficiency")
        stated = rows["power_coefficient"]
        derived = settings.isentropic_work / rows["efficiency"]
        # A stated coefficient is used as it is, where a derived one follows the gas law.
        rows["efficiency"] = np.where(np.isnan(stated), rows["efficiency"], nan)
        rows["power_coefficient"] = np.where(np.isnan(stated), derived, stated)
        usual = np.where(
            rows.given("fuel_rate") | rows.given("drive_efficiency"), "gas", "free"
        ).astype(object)
        usual[rows["bus"] != ""] = "electric"
        rows["drive"] = np.where(rows["drive"] == "", usual, rows["drive"])
        unplugged = rows["drive"] != "electric"
        message, remedy = "{id} is not electric, so its bus is not used.", "Change its drive."
        rows.warn(unplugged & (rows["bus"] != ""), "bus", message, remedy)
        rows.links["bus"] = np.where(unplugged, -1, rows.links["bus"])
        burns = rows["drive"] == "gas"
        message, remedy = "{id} burns gas but has no fuel_rate.", "Give one, or change its drive."
        rows.error(burns & rows.absent("fuel_rate"), "fuel_rate", message, remedy)
        message = "{id} does not burn gas, so its drive_efficiency is not used."
        rows.warn(~burns & rows.given("drive_efficiency"), "drive_efficiency", message)
        rows["fuel_rate"] = np.where(burns, rows["fuel_rate"], 0.0)
        rows.error(
            ~unplugged & (rows["bus"] == "") & _unpriced(rows, linked),
            "drive",
            "{id} is electric, but its suction node has no electricity_price.",
            "Give one in nodes, or for all nodes in settings. With a grid, give it a bus.",
        )

    @classmethod
    def depends_on(cls, rows: Rows, link: str) -> Flags | bool:
        if link == "bus":  # Without power it can still pass gas.
            return False
        return np.asarray(super().depends_on(rows, link) | (rows["drive"] == "gas"))

    @classmethod
    def unresisted(cls, table: Table) -> Flags:
        ways = super().unresisted(table)
        ways[0] &= table["can_bypass"] | (table["ratio_min"] == 1)
        return ways

    @classmethod
    def place(cls, graph: NetworkBuilder) -> None:
        """One on a pipe's end moves that end to its discharge, even while out of service."""
        super().place(graph)
        links, ends = graph.case[cls.table].links, graph.pipe_ends
        mounted = np.flatnonzero(links["pipe"] >= 0)
        pipe, node = links["pipe"][mounted], links["node"][mounted]
        graph.discharge[mounted] = inside = graph.add_vertices(node)
        at_from = ends["from"][pipe] == node
        ends["from"][pipe[at_from]], ends["to"][pipe[~at_from]] = inside[at_from], inside[~at_from]

    @classmethod
    def connect(cls, graph: NetworkBuilder) -> None:
        rows = serving(table := graph.case[cls.table])
        discharge, burns_gas = graph.discharge[rows], table["fuel_rate"][:, rows] > 0
        start = np.where(discharge >= 0, table.links["node"][rows], table.links["from"][rows])
        matters = (burns_gas | np.isfinite(table["power_max"][:, rows])).any(axis=0)
        cls.add_stations(
            graph,
            rows,
            start=start,
            end=np.where(discharge >= 0, discharge, table.links["to"][rows]),
            site=np.where(discharge >= 0, start, table.links["to"][rows]),
            compresses=np.ones(len(rows), dtype=bool),
            needs_ratio=matters | (table["drive"][rows] == "electric"),
            burns_gas=burns_gas,
            fuel_node=table.links["fuel_node"][rows],
            bus=table.links["bus"][rows],
        )

    def __init__(self, model: ModelBuilder) -> None:
        super().__init__(model)
        arcs = model.network.active
        self.power, self.throughput = np.full((2, *model.active.squared_ratio.shape), -1)
        """For each active arc, like `squared_ratio`: its power, and the flow that this is for."""
        for mode in (Mode.FORWARD, Mode.BACKWARD):
            chosen = np.flatnonzero(
                (arcs.table == self.table) & arcs.needs_ratio & arcs.allowed[mode]
            )
            if len(chosen):
                written = _write_power(model, chosen, Direction.of(arcs, mode))
                self.power[mode][:, chosen], self.throughput[mode][:, chosen] = written

    def results(self, state: State) -> Results:
        network, working = state.network, state.active_modes <= Mode.BACKWARD
        table, arcs = network.case[self.table], network.active
        p_start, p_end = state.pressure[:, arcs.start], state.pressure[:, arcs.end]
        ratio = np.where(state.modes == Mode.BACKWARD, p_start / p_end, p_end / p_start)
        # Rounding must not show as a trace of compression.
        ratio[~working | (state.values[state.formulation.active.gap] == 0)] = 1.0
        columns, ratio = super().results(state), self.by_row(state, ratio, 1.0)
        work = table["power_coefficient"] * (ratio**network.case.gas.compression_exponent - 1)
        suction = np.where(state.modes == Mode.BACKWARD, p_end, p_start)
        inverse_z = self.by_row(state, network.gas_law.b1 + network.gas_law.b2 * suction, 1.0)
        work /= np.where(np.isnan(table["efficiency"]), 1.0, inverse_z)
        if (blend := state.blend) is not None:
            mass, volume = (
                self.by_row(state, blend.size(each, blend.sender[:, len(network.passive) :]), 1.0)
                for each in (Measure.MASS, Measure.VOLUME)
            )
            work *= np.where(np.isnan(table["efficiency"]), mass, volume)
        power = work * np.abs(columns["flow"])
        price = self.by_row(state, state.price[:, arcs.end], np.nan)
        return columns | {
            "ratio": np.where(columns["mode"] == "closed", np.nan, ratio),
            "power": power,
            "fuel": power * table["fuel_rate"] + self.retained(state, columns),
            "discharge_price": np.where(
                network.discharge >= 0, state.price[:, network.discharge], price
            ),
        }

    def settle(self, state: State, results: Results) -> dict[str, Floats]:
        case = state.case
        suction = sending_nodes(case[self.table], results["direction"] == "backward")
        price = np.take_along_axis(case["nodes"]["electricity_price"], suction, axis=1)
        bus = case[self.table].links["bus"]
        price[:, bus >= 0] = np.nan_to_num(state.power.price[case.market_step][:, bus[bus >= 0]])
        cost = np.where(case[self.table]["drive"] == "electric", price * results["power"], 0.0)
        cost *= state.seconds
        lines = {"electricity_cost": cost, "paid_by_drives": cost * (bus >= 0)}
        return super().settle(state, results) | lines

    @classmethod
    def labels(cls, case: Resolved, results: Mapping[str, NDArray[Any]]) -> Results:
        table, flow = case[cls.table], results["flow"]
        if "direction" in results:
            backwards = (results["direction"] == "backward") | (table["fuel_share"] * flow < 0)
        else:  # Format 1
            backwards = ((results["mode"] == "active") * flow).sum(axis=0) < 0
            backwards &= table["reverse"] == "compress"
        return {"fuel_node": node_ids(case, fuel_nodes(table, backwards))}


def _write_power(
    model: ModelBuilder, chosen: Indices, direction: Direction
) -> tuple[Indices, Indices]:
    """For some of the active arcs, as they work in one direction."""
    arcs, builder, table = model.network.active, model.builder, model.case["compressors"]
    rows, exponent = arcs.row[chosen], model.case.gas.compression_exponent
    coefficient, fuel_rate = table["power_coefficient"][:, rows], table["fuel_rate"][:, rows]
    usual_lift = 1.5**exponent - 1
    lift = builder.variables(coefficient.shape, usual_lift)
    squared_ratio = model.active.squared_ratio[direction.mode][:, chosen]
    builder.add_constant(model.define(lift, (1.0, builder.power(squared_ratio, exponent / 2))), -1)
    if model.network.gas_law.is_real:
        follows_gas = ~np.isnan(table["efficiency"][:, rows])
        lift = _times_z(model, lift, usual_lift, direction.inlet[chosen], follows_gas)

    bus = arcs.bus[chosen]
    electric = (table["drive"][rows] == "electric") & (bus < 0)
    price = model.case["nodes"]["electricity_price"][:, direction.suction_node[chosen]]
    cost = np.where(electric, price, 0.0) * model.seconds
    usual_power = np.maximum(coefficient * model.scaling.flow * usual_lift, 1.0)
    power = builder.variables(lift.shape, usual_power, cost=cost)
    flow = model.active.flow[:, chosen]
    if model.mixing is not None:
        # A stated coefficient is for each kg. One from the gas law is the same for each mole.
        measure = np.where(np.isnan(table["efficiency"][:, rows]), Measure.MASS, Measure.VOLUME)
        flow = model.measured_flow(len(model.network.passive) + chosen, measure, model.scaling.flow)
    work = direction.sign * coefficient, builder.product(lift, flow)
    paying = Owners("compressors", rows, when=(cost != 0) | (fuel_rate > 0) | (bus >= 0))
    model.define(power, work, cost=RunningCost(paying, "energy_cost", COMPRESSION.name))
    owners, most = Owners("compressors", rows, when=arcs.in_service[:, chosen]), table["power_max"]
    model.limits.add(owners, "power_max", power, UPPER, most[:, rows], component=POWER_CONGESTION)
    # A bound that is worked out has a margin, by which an unlimited flow could make gas from fuel.
    for never_negative in (power, lift):
        model.limits.add(owners, "", never_negative, LOWER, 0.0, rank=Rank.IMPLIED)

    burning = np.flatnonzero(fuel_rate.any(axis=0))
    fuel_node = direction.fuel_node(arcs)[chosen[burning]]
    model.inject(fuel_node, (-fuel_rate[:, burning], power[:, burning]), gives=0.0)
    # The grid keeps to the market's steps, so it supplies the mean over their substeps.
    step, share = model.case.market_step, model.case.share_of_step
    builder.add(model.balances[POWER][step][:, bus[bus >= 0]], (-share, power[:, bus >= 0]))
    return power, flow


def _times_z(
    model: ModelBuilder, lift: Indices, size: float, inlet: Indices, where: Flags
) -> Indices:
    """The lift times the compressibility at the inlet, where the power follows the gas law."""
    builder, gas = model.builder, model.network.gas_law
    inverse_z = builder.variables(lift.shape, 1.0, start=1.0)
    law = model.define(inverse_z)
    builder.add_constant(law, np.where(where, gas.b1, 1.0))
    builder.add(law, (where * gas.b2, model.pressure(inlet)))
    model.real_gas_terms.append(
        RealGasTerm(law, np.where(where, gas.b2, 0.0), model.potential[:, inlet], 0.5)
    )
    real = builder.variables(lift.shape, size)
    law = builder.equate((1.0, lift), (-1.0, builder.product(real, inverse_z)))
    model.definitions.append(Definition(real, law, None, None))
    return real


def _ask_which_efficiency(rows: Rows) -> None:
    has_fuel = rows.given("fuel_rate") | rows.given("drive_efficiency")
    message = "{id} has an efficiency of {efficiency}. Is that its driver's, and not the adiabatic?"
    remedy = "If so, name the column drive_efficiency."
    rows.warn((rows["efficiency"] < _LEAST_ADIABATIC) & ~has_fuel, "efficiency", message, remedy)


def _check_placement(rows: Rows, pipes: Rows) -> None:
    start, end, node, pipe = (rows[name] != "" for name in ("from", "to", "node", "pipe"))
    placed = (start & end & ~node & ~pipe) | (node & pipe & ~start & ~end)
    remedy = "Give from and to for a station, or node and pipe for a compressor on a pipe's end."
    rows.error(~placed, "from", "{id} has no clear place in the network.", remedy)
    node, pipe = rows.links["node"], rows.links["pipe"]
    start, end = (np.append(pipes.links[name], -1)[pipe] for name in ("from", "to"))
    astray = (node >= 0) & (start >= 0) & (end >= 0) & (node != start) & (node != end)
    rows.error(astray, "node", "Node {node} is not an end of pipe {pipe}.", "Correct one of them.")


def _limit_inside_pressure(rows: Rows, linked: Linked) -> None:
    """A compressor on a pipe's end discharges at no node, so it takes a node's defaults itself."""
    mounted = rows.links["pipe"] >= 0
    if not mounted.any():
        return
    ceiling = np.full((1, len(rows)), PRESSURE_CEILING)
    for link, table in (("node", "nodes"), ("pipe", "pipes")):
        p_max = np.pad(linked[table]["p_max"], ((0, 0), (0, 1)))[:, rows.links[link]]
        ceiling = np.maximum(ceiling, np.where(p_max < inf, p_max, 0.0))
    rows["p_in_min"] = np.maximum(rows["p_in_min"], mounted * PRESSURE_FLOOR)
    rows["p_out_max"] = np.where(mounted & (rows["p_out_max"] == inf), ceiling, rows["p_out_max"])


def _unpriced(rows: Rows, linked: Linked) -> Flags:
    """The stations with a suction node that has no electricity price."""
    lacks = np.pad(linked["nodes"].absent("electricity_price"), ((0, 0), (0, 1)))
    suction = np.maximum(rows.links["from"], rows.links["node"])
    backwards = lacks[:, rows.links["to"]] & (rows["reverse"] == "compress")
    return np.asarray(lacks[:, suction] | backwards)
