"""Lines of a DC power flow, and controllable links, which have no reactance.

    flow = base_power·(angle at `from` − angle at `to` − shift) / reactance
    power_min ≤ flow ≤ power_max        angle_min ≤ angle at `from` − angle at `to` ≤ angle_max

A link's flow is free within its limits. It runs one way at a time, and (1 − loss) of what is sent
arrives. Welfare loses cost·flow + cost_slope·flow²/2.
"""

from __future__ import annotations

from math import inf

import numpy as np

from gaslmp.elements.bus import PRICE
from gaslmp.elements.element import Element, Results
from gaslmp.model.bounds import LOWER, UPPER, Owners, Rank
from gaslmp.model.builder import POWER, ModelBuilder
from gaslmp.model.grid import references
from gaslmp.model.state import State
from gaslmp.tables.column import (
    IN_SERVICE,
    ResultColumn,
    bus_link,
    by_name,
    constant,
    number,
    since,
    size,
)
from gaslmp.tables.declaration import Linked
from gaslmp.tables.resolved import Flags, Floats, Indices, Resolved
from gaslmp.tables.rows import Rows
from gaslmp.tables.rules import in_order
from gaslmp.tables.settings import Settings


class Lines(Element):
    """Power lines and transformers, and controllable links such as HVDC."""

    table, keeps_to_step, has_multiplier = "lines", True, True
    words = "branches, transmission lines, power lines"
    # fmt: off
    columns = by_name(
        bus_link("from", "The bus that positive flow leaves", words="from bus"),
        bus_link("to", "The bus that positive flow enters", words="to bus"),
        constant("reactance", None, "Per unit, on `base_power`. Without one it is a link",
                 usual=(0.0, 100.0)),
        number("shift", "angle", "Of a phase shifter", default=0.0),
        size("power_max", "electric_power", "Greatest flow", inf, words="rating, capacity"),
        number("power_min", "electric_power", "Least flow; by default −`power_max`",
               no_limit=-inf),
        number("angle_min", "angle", "Least difference of angles", default=-inf,
               not_above="angle_max"),
        number("angle_max", "angle", "Greatest difference of angles", default=inf),
        size("loss", None, "The share of what a link sends that is lost", 0.0, most=0.99,
             usual=(0.0, 0.3)),
        number("cost", PRICE, "Of each unit of a link's flow; a flow backwards earns it",
               default=0.0),
        size("cost_slope", "power_slope", "How far that cost rises for each unit", 0.0),
        IN_SERVICE,
    )
    # fmt: on
    result_columns = since(
        3,
        ResultColumn("flow", "electric_power", "Positive from `from` to `to`"),
        ResultColumn("price_difference", PRICE, "The price at `to` less that at `from`"),
    )
    memos = (
        ResultColumn("shift_rent", "money", "What shifts add to the lines' rents", since=3),
        ResultColumn(
            "link_charges", "money", "Each link's flow, at the `cost` of its last unit", 4
        ),
    )

    @staticmethod
    def validate(rows: Rows, settings: Settings, linked: Linked) -> None:
        in_order(rows, "power_min", "power_max")
        is_link = np.isnan(rows["reactance"])
        for name in ("shift", "angle_min", "angle_max"):
            message = f"{{id}} has no reactance, so it is a link and its {name} is not used."
            rows.warn(is_link & rows.given(name) & (rows[name] != 0), name, message)
        for name in ("loss", "cost", "cost_slope"):
            message = f"{{id}} has a {name}, which only a link can have."
            rows.error(
                (np.abs(rows[name]) > 0) & ~is_link, name, message, "Empty it, or the reactance."
            )

    def __init__(self, model: ModelBuilder) -> None:
        case, lines, builder = model.case, model.case[self.table], model.builder
        self.flow = self.law = self.angle = model.balances[POWER][:, :0]
        self._ac = np.flatnonzero(~np.isnan(lines["reactance"][0]))
        if not len(lines):
            return
        start, end, serving = lines.links["from"], lines.links["to"], lines["in_service"]
        outer, most = np.where(serving, inf, 0.0), lines["power_max"]
        size = model.flow_scale(most.max(axis=0), POWER)
        cost, rise = (lines[name] * model.seconds for name in ("cost", "cost_slope"))
        self.flow = flow = builder.variables(most.shape, size, -outer, outer, cost, curvature=rise)
        is_split = (lines["loss"] > 0) & serving & (_least_flow(case) < 0)
        builder.add(model.balances[POWER][:, start], (-1.0, flow))
        builder.add(model.balances[POWER][:, end], (1 - lines["loss"] * ~is_split, flow))
        if is_split.any():
            self._write_losses(model, *np.nonzero(is_split))
        owners, is_own = Owners(self.table, np.arange(len(lines)), when=serving), _has_min(case)
        model.limits.add(owners, "power_max", flow, UPPER, most)
        model.limits.add(owners, "power_max", flow, UPPER, most, sign=-1.0, when=~is_own)
        model.limits.add(owners, "power_min", flow, LOWER, lines["power_min"])
        if len(self._ac):
            self._write_angles(model, size[self._ac])

    def _write_losses(self, model: ModelBuilder, step: Indices, row: Indices) -> None:
        """A link that may run either way loses its share at the end that receives."""
        lines, free = model.case[self.table], np.zeros(len(row))
        ends = np.array([lines.links[side][row] for side in ("from", "to")])
        places = len(model.case["nodes"]) + ends
        split = model.split(self.table, (step, row), free, places, places[::-1], free, POWER)
        model.builder.add(split.law, (1.0, self.flow[step, row]))
        lost = -lines["loss"][step, row], split.ways
        model.builder.add(model.balances[POWER][step, ends[::-1]], lost)
        most = np.array([lines["power_max"], -_least_flow(model.case)])[:, step, row]
        model.limits.add(Owners(self.table, row), "", split.ways, UPPER, most, rank=Rank.IMPLIED)

    def _write_angles(self, model: ModelBuilder, flow_size: Floats) -> None:
        case, lines, builder, ac = model.case, model.case[self.table], model.builder, self._ac
        serving, per_watt = lines["in_service"][:, ac], lines["reactance"][0, ac] / case.base_power
        spans = np.abs(per_watt * flow_size)
        usual = float(np.median(spans[spans > 0])) if spans.any() else 1.0
        is_root = references(case, _is_ac(case)) == np.arange(len(case["buses"]))
        outer = np.where(is_root, 0.0, inf)
        self.angle = builder.variables(outer.shape, usual, -outer, outer)
        before, after = (self.angle[:, lines.links[side][ac]] for side in ("from", "to"))
        # Out of service, the law says only that there is no flow.
        drop = np.where(serving, per_watt, 1.0), self.flow[:, ac]
        self.law = builder.equate(
            (1.0 * serving, before), (-1.0 * serving, after), (-drop[0], drop[1])
        )
        builder.add_constant(self.law, -lines["shift"][:, ac] * serving)

        least, most, shift = (lines[name][:, ac] for name in ("angle_min", "angle_max", "shift"))
        flows = np.array([_least_flow(case), lines["power_max"]])
        ends = np.where(per_watt == 0, 0.0, flows[:, :, ac] * per_watt) + shift
        within_reach = serving & ((least > ends.min(axis=0)) | (most < ends.max(axis=0)))
        if len(limited := np.flatnonzero(within_reach.any(axis=0))):
            across = builder.variables(model.shape(len(limited)), usual)
            builder.equate((-1.0, across), (1.0, before[:, limited]), (-1.0, after[:, limited]))
            owners = Owners(self.table, ac[limited], when=serving[:, limited])
            model.limits.add(owners, "angle_min", across, LOWER, least[:, limited])
            model.limits.add(owners, "angle_max", across, UPPER, most[:, limited])

    def angles(self, state: State) -> Floats:
        buses = state.case["buses"]
        return np.where(
            buses["in_service"], state.values[self.angle] if len(self._ac) else 0.0, np.nan
        )

    def results(self, state: State) -> Results:
        lines, price = state.case[self.table], state.power.price
        rise = price[:, lines.links["to"]] - price[:, lines.links["from"]]
        multiplier = np.zeros(rise.shape)
        multiplier[:, self._ac] = state.per_second(self.law)
        multiplier[~lines["in_service"] | np.isnan(rise)] = 0.0
        return {"flow": state.values[self.flow], "price_difference": rise, "multiplier": multiplier}

    def settle(self, state: State, results: Results) -> dict[str, Floats]:
        lines, flow = state.case[self.table], results["flow"]
        return {
            "shift_rent": -results["multiplier"] * lines["shift"] * state.seconds,
            "link_charges": (lines["cost"] + lines["cost_slope"] * flow) * flow * state.seconds,
        }


def _least_flow(case: Resolved) -> Floats:
    return np.where(_has_min(case), case["lines"]["power_min"], -case["lines"]["power_max"])


def _has_min(case: Resolved) -> Flags:
    return np.asarray(~np.isnan(case["lines"]["power_min"]))


def _is_ac(case: Resolved) -> Flags:
    return np.asarray(case["lines"]["in_service"] & ~np.isnan(case["lines"]["reactance"]))
