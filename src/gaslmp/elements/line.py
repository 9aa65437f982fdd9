"""Lines of a DC power flow, and controllable links, which have no reactance.

    flow = base_power·(angle at `from` − angle at `to` − shift) / reactance
    power_min ≤ flow ≤ power_max        angle_min ≤ angle at `from` − angle at `to` ≤ angle_max

A link's flow is free within its limits, and (1 − loss)·flow arrives.
"""

from __future__ import annotations

from math import inf

import numpy as np

from gaslmp.elements.bus import PRICE
from gaslmp.elements.element import Element, Linked, Results
from gaslmp.model.bounds import LOWER, UPPER, Owners
from gaslmp.model.builder import POWER, ModelBuilder
from gaslmp.model.grid import references
from gaslmp.model.state import State
from gaslmp.tables.column import (
    IN_SERVICE,
    ResultColumn,
    bus_link,
    by_name,
    constant,
    new_columns,
    number,
    size,
)
from gaslmp.tables.resolved import Flags, Floats, Resolved
from gaslmp.tables.rows import Rows
from gaslmp.tables.rules import in_order
from gaslmp.tables.settings import Settings


class Lines(Element):
    """Power lines and transformers, and controllable links such as HVDC."""

    table, keeps_to_step, has_multiplier = "lines", True, True
    # fmt: off
    columns = by_name(
        bus_link("from", "The bus that positive flow leaves"),
        bus_link("to", "The bus that positive flow enters"),
        constant("reactance", None, "Per unit, on `base_power`. Without one it is a link",
                 usual=(0.0, 100.0)),
        number("shift", "angle", "Of a phase shifter", default=0.0),
        size("power_max", "electric_power", "Greatest flow", inf),
        number("power_min", "electric_power", "Least flow; by default −`power_max`"),
        number("angle_min", "angle", "Least difference of angles", default=-inf,
               not_above="angle_max"),
        number("angle_max", "angle", "Greatest difference of angles", default=inf),
        size("loss", None, "The share of a one-way link's flow that is lost", 0.0, most=0.99,
             usual=(0.0, 0.3)),
        IN_SERVICE,
    )
    # fmt: on
    result_columns = new_columns(
        ResultColumn("flow", "electric_power", "Positive from `from` to `to`"),
        ResultColumn("price_difference", PRICE, "The price at `to` less that at `from`"),
    )
    memos = new_columns(ResultColumn("shift_rent", "money", "What shifts add to the lines' rents"))

    @staticmethod
    def validate(rows: Rows, settings: Settings, linked: Linked) -> None:
        in_order(rows, "power_min", "power_max")
        is_link = np.isnan(rows["reactance"])
        for name in ("shift", "angle_min", "angle_max"):
            message = f"{{id}} has no reactance, so it is a link and its {name} is not used."
            rows.warn(is_link & rows.given(name) & (rows[name] != 0), name, message)
        message = "{id} has a loss, which only a link that carries power one way can have."
        remedy = "Empty its reactance and set power_min to 0. Add a second link for the other way."
        rows.error(
            (rows["loss"] > 0) & ~(is_link & (rows["power_min"] >= 0)), "loss", message, remedy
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
        self.flow = flow = builder.variables(most.shape, size, -outer, outer)
        builder.add(model.balances[POWER][:, start], (-1.0, flow))
        builder.add(model.balances[POWER][:, end], (1 - lines["loss"], flow))
        owners, is_own = Owners(self.table, np.arange(len(lines)), when=serving), _has_min(case)
        model.limits.add(owners, "power_max", flow, UPPER, most)
        model.limits.add(owners, "power_max", flow, UPPER, most, sign=-1.0, when=~is_own)
        model.limits.add(owners, "power_min", flow, LOWER, lines["power_min"])
        if len(self._ac):
            self._write_angles(model, size[self._ac])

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
        flows = np.array(
            [np.where(_has_min(case), lines["power_min"], -lines["power_max"]), lines["power_max"]]
        )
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
        shift = state.case[self.table]["shift"]
        return {"shift_rent": -results["multiplier"] * shift * state.seconds}


def _has_min(case: Resolved) -> Flags:
    return np.asarray(~np.isnan(case["lines"]["power_min"]))


def _is_ac(case: Resolved) -> Flags:
    return np.asarray(case["lines"]["in_service"] & ~np.isnan(case["lines"]["reactance"]))
