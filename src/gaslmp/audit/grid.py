"""The power grid: its flows, its traders, and the conditions that make its prices multipliers."""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy

import numpy as np

from gaslmp.audit.blend import OneGas, SeveralGases
from gaslmp.audit.checks import MASS_TOLERANCE
from gaslmp.audit.cost_blocks import last_blocks
from gaslmp.audit.kkt import GROUND, KKTResiduals, known, middle, sum_at
from gaslmp.audit.limits import Quantity, ShadowPrices
from gaslmp.audit.nodes import reached
from gaslmp.audit.traders import (
    check_carbon,
    check_choice,
    check_money,
    check_payment,
    check_positions,
    check_ramps,
    room_within,
)
from gaslmp.result.outcome import Limit
from gaslmp.tables.resolved import Flags, Floats

_LEAST_POWER, _USUAL_PRICE = 1e3, 1e-8
"""The scales of an idle grid that states none: a kilowatt, and 36 for each MWh."""


def check_grid(gas: KKTResiduals, listed: Iterable[Limit]) -> None:
    """The compressors must have drawn their power."""
    if not len(gas.case["buses"]):
        ShadowPrices(gas, listed).close()
        return
    grid = _Grid(gas, listed)
    grid.check_traders("loads", 1.0, np.zeros(gas.case["loads"]["max"].shape))
    grid.check_traders("generators", -1.0, grid.burn_gas())
    if len(gas.case["lines"]):
        grid.check_lines()
    grid.check_buses()


def in_power_scales(gas: KKTResiduals) -> KKTResiduals:
    """The same sums, with the prices and the scales of power."""
    kkt, tables = copy(gas), gas.outcome.tables
    kkt.price, kkt.ways, kkt.sources, kkt.blend = tables["buses"]["price"], [], [], OneGas()
    traded = np.hstack([tables[name]["quantity"] for name in ("loads", "generators")])
    asked = np.hstack([gas.case[name]["price"] for name in ("loads", "generators")])
    stated = middle(asked[traded != 0], middle(asked, _USUAL_PRICE))
    kkt.flow_scale = max(float(np.abs(traded).max(initial=0.0)), _LEAST_POWER)
    kkt.price_scale = max(middle(kkt.price, stated), 1e-3 * min(stated, _USUAL_PRICE))
    if gas.intact is not None:
        like = in_power_scales(gas.intact)
        kkt.flow_scale, kkt.price_scale = max(like.flow_scale, kkt.flow_scale), like.price_scale
    kkt.money_scale = kkt.flow_scale * kkt.price_scale
    return kkt


class _Grid:
    def __init__(self, gas: KKTResiduals, listed: Iterable[Limit]) -> None:
        self.gas, self.case, self.tables = gas, gas.case, gas.outcome.tables
        self.kkt = kkt = in_power_scales(gas)
        kkt.accounts.usual_power_trade = kkt.money_scale * float(kkt.seconds.sum())
        self.limits, self.inflow = ShadowPrices(kkt, listed), gas.power_inflow

    def burn_gas(self) -> Floats:
        """Return what each generator's gas costs for a unit of power; NaN if it can get none."""
        gas, rows, results = self.gas, self.case["generators"], self.tables["generators"]
        node, burns = rows.links["node"], rows.links["node"] >= 0
        fuel, price = rows["heat_rate"] * results["quantity"], np.zeros(rows["max"].shape)
        price[:, burns] = gas.price[:, node[burns]]
        gas.inject(node[burns], -fuel[:, burns])
        gas.exchange(GROUND, node[burns], fuel[:, burns] > 0, rows["in_service"][:, burns])
        error = (results["fuel"] - fuel) / np.maximum(fuel, 1e-2 * gas.flow_scale)
        gas.findings.residual("generators", error, gas.place("generators"), about="fuel")
        cost = known(price) * fuel * gas.seconds
        check_money(gas, "generators", "fuel_cost", cost)
        gas.accounts.paid_in += float(cost.sum())
        if isinstance(gas.blend, SeveralGases):
            fine = gas.blend.case
            price += fine.step_means(gas.blend.carbon_cost(node, fuel[fine.market_step]))
        check_carbon(gas, "generators", known(price) * fuel * gas.seconds - cost)
        return np.asarray(rows["heat_rate"] * price)

    def check_traders(self, table: str, buys: float, fuel: Floats) -> None:
        kkt, rows, place = self.kkt, self.case[table], self.kkt.place(table)
        if not len(rows):
            return
        quantity, present, bus = (
            self.tables[table]["quantity"],
            rows["in_service"],
            rows.links["bus"],
        )
        price, own, fuelled = kkt.price[:, bus], rows["price"], ~np.isnan(fuel)
        self.inflow += sum_at(bus, -buys * quantity, self.inflow.shape[1])
        gives = present & fuelled & (rows["min"] < 0 if buys > 0 else rows["max"] > 0)
        kkt.sources.append((bus, gives, gives))
        idle = ~present | np.isnan(price) | ~fuelled
        kkt.findings.residual(table, quantity / kkt.flow_scale, place, idle)

        ramping = check_ramps(kkt, self.limits, table) if "ramp_up" in rows.columns else 0.0
        ramping = ramping + self.tables[table].get("redispatch_price", 0.0)
        gain = buys * (own + fuel - price) - rows["slope"] * quantity - ramping
        least, most, dearer = rows["min"], rows["max"], np.zeros(quantity.shape)
        if table == "generators" and len(self.case["cost_blocks"]):
            premium, least, most, dearer = last_blocks(kkt, gain)
            gain = gain - premium
        gain = kkt.price_gap(gain, price, own, fuel)
        room = room_within(quantity, least, most, kkt.flow_scale)
        check_choice(kkt, table, gain, room, place, present)
        check_positions(kkt, table, buys, gain, room, idle)

        fixed = (rows.columns.get("fixed_cost", 0.0) + dearer) * present
        kkt.accounts.other_power_costs += float((dearer * present * kkt.seconds).sum())
        worth = ((buys * own - rows["slope"] * quantity / 2) * quantity - fixed) * kkt.seconds
        paid, burnt = (known(each) * quantity * kkt.seconds for each in (price, fuel))
        check_payment(kkt, table, price, quantity)
        check_money(kkt, table, "surplus", worth - buys * paid - burnt, 1e-3 * np.abs(paid))
        kkt.accounts.worth += float(worth.sum())
        kkt.accounts.turnover += float(np.abs(worth).sum())
        setattr(kkt.accounts, table, float(paid.sum()))

    def check_lines(self) -> None:
        kkt, lines, results = self.kkt, self.case["lines"], self.tables["lines"]
        place, flow, present = kkt.place("lines"), results["flow"], lines["in_service"]
        start, end, count = lines.links["from"], lines.links["to"], self.inflow.shape[1]
        arrives, is_ac = 1 - lines["loss"], present & ~np.isnan(lines["reactance"])
        onward, back = np.maximum(flow, 0.0), np.maximum(-flow, 0.0)
        self.inflow += sum_at(end, arrives * onward - back, count)
        self.inflow += sum_at(start, arrives * back - onward, count)
        kkt.findings.residual("power flow", flow / kkt.flow_scale, place, ~present)

        has_min, most = ~np.isnan(lines["power_min"]), lines["power_max"]
        least = np.where(has_min, lines["power_min"], -most)
        for ends, passes in (((start, end), most > 0), ((end, start), least < 0)):
            kkt.ways.append((*ends, is_ac | (present & passes), is_ac | (present & passes)))
        before, after = kkt.price[:, start], kkt.price[:, end]
        multiplier = np.where(is_ac, known(results["multiplier"]), 0.0)
        charge = (
            self._charge_links() + known(multiplier * lines["reactance"]) / self.case.base_power
        )
        gain = arrives * after - before - charge
        # A limit on both ways binds in the way that the flow runs, or would.
        way = np.where(has_min, 1.0, np.sign(np.where(most > 0, flow, known(gain))))
        size = Quantity("lines", way * flow, present, kkt.flow_scale)
        gain += way * self.limits.hold(size, "power_max", "upper", most)
        signed = Quantity("lines", flow, present & has_min, kkt.flow_scale)
        gain += self.limits.hold(signed, "power_min", "lower", least)
        # More flow on a link that runs backwards means that less is sent, and less is lost.
        if_back = gain + lines["loss"] * (before + after) * (least < 0)
        # Where it pays to lose power, the direction is a mode, and either one's condition will do.
        in_either_mode = np.minimum(np.maximum(gain, 0.0), np.maximum(-if_back, 0.0))
        at_rest = np.where(gain > if_back, in_either_mode, np.clip(0.0, gain, if_back))
        is_idle = np.abs(flow) <= MASS_TOLERANCE * kkt.flow_scale
        gain = np.where(is_idle, at_rest, np.where(flow < 0, if_back, gain))
        priced = present & ~np.isnan(before + after)
        kkt.findings.residual(
            "stationarity in lines", kkt.price_gap(gain, before, after), place, priced
        )
        error = kkt.price_gap(results["price_difference"] - (after - before), before, after)
        kkt.findings.residual("components", error, place, priced, "price_difference")
        self._check_angles(is_ac, multiplier)

    def _charge_links(self) -> Floats:
        """Enter the links' costs in the accounts, and return that of each one's last unit."""
        lines, flow, accounts = self.case["lines"], self.tables["lines"]["flow"], self.kkt.accounts
        last = lines["cost"] + lines["cost_slope"] * flow
        spent = (lines["cost"] + last) / 2 * flow * self.kkt.seconds
        accounts.link_charges = float((last * flow * self.kkt.seconds).sum())
        accounts.other_power_costs += float(spent.sum())
        accounts.worth -= float(spent.sum())
        accounts.turnover += float(np.abs(spent).sum())
        return np.asarray(last)

    def _check_angles(self, is_ac: Flags, multiplier: Floats) -> None:
        kkt, lines, angle = self.kkt, self.case["lines"], self.tables["buses"]["angle"]
        start, end, count = lines.links["from"], lines.links["to"], angle.shape[1]
        per_watt = known(lines["reactance"]) / self.case.base_power
        # A line without reactance is judged as if it had a usual one.
        usual = np.where(per_watt == 0, middle(per_watt, 1 / kkt.flow_scale), np.abs(per_watt))
        across = angle[:, start] - angle[:, end]
        scale = np.maximum(usual * kkt.flow_scale, 1e-4 * np.abs(angle[:, start]))
        error = (across - lines["shift"] - per_watt * self.tables["lines"]["flow"]) / scale
        kkt.findings.residual("power flow", error, kkt.place("lines"), is_ac)
        kkt.accounts.shift_rent = -float((multiplier * lines["shift"] * kkt.seconds).sum())

        term = self.limits.between(
            Quantity("lines", across, is_ac, scale), "angle_min", "angle_max"
        )
        term, size = (
            term + multiplier,
            np.abs(term) + np.abs(multiplier) + is_ac * kkt.price_scale / usual,
        )
        slope = sum_at(start, term, count) - sum_at(end, term, count)
        size = sum_at(start, size, count) + sum_at(end, size, count)
        kkt.findings.residual("stationarity in angles", slope / size, kkt.place("buses"), size > 0)

    def check_buses(self) -> None:
        kkt, place = self.kkt, self.kkt.place("buses")
        imbalance = self.inflow / kkt.flow_scale
        kkt.findings.residual("power balance", imbalance, place, tolerance=MASS_TOLERANCE)
        wrong = reached(kkt, surely=True) == np.isnan(kkt.price)
        kkt.findings.forbid("null prices", wrong, place, "null just where no power can reach")
        self.limits.close()
