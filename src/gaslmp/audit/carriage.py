"""What an arc charges for each unit that it carries."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gaslmp.audit.blend import Carried
from gaslmp.audit.checks import MASS_TOLERANCE, TOLERANCE
from gaslmp.audit.kkt import GROUND, KKTResiduals
from gaslmp.audit.limits import Quantity, ShadowPrices
from gaslmp.audit.stalled import SIDES, is_idle
from gaslmp.tables.resolved import Flags, Floats, Table


def carriage(kkt: KKTResiduals, name: str, wanted: Floats) -> Floats:
    """Pay a table's tariffs, draw its share of fuel, and return their cost's slope in the flow.

    At zero flow the slope is anything between the two ways' charges: the one nearest to `wanted`.
    """
    table, flow = kkt.case[name], kkt.outcome.tables[name]["flow"]
    tariff = np.where(table["in_service"], table["tariff"], 0.0)
    kkt.accounts.tariffs += kkt.summed(tariff * np.abs(flow) * kkt.seconds)
    fuel = _retain(kkt, name) if "fuel_share" in table.columns else np.zeros((2, 1, 1))
    onward, back = tariff + fuel
    # Where it pays to burn gas, the direction is a mode, and either one's condition will do.
    at_rest = np.where(onward < -back, wanted, np.fmin(np.fmax(wanted, -back), onward))
    return np.where(is_idle(kkt, flow), at_rest, np.where(flow > 0, onward, -back))


def limit_flows(
    limits: ShadowPrices, flow: Quantity, table: Table, carried: Carried
) -> tuple[Floats, Floats]:
    """Hold flows within their limits. Return the limits' terms, and the flows as they count."""
    term, measure = np.zeros(flow.values.shape), table.columns.get("measure", 0)
    for name, side in zip(("flow_min", "flow_max"), SIDES, strict=True):
        # Zero is the same in every measure, and its shadow price is for energy.
        own = measure * (table[name] != 0) if "measure" in table.columns else measure
        size = carried.size(own)
        slope = limits.hold(replace(flow, values=flow.values * size), name, side, table[name])
        carried.push(own, slope * flow.values)
        term += slope * size
    return term, flow.values * carried.size(measure)


def has_fuel(kkt: KKTResiduals, name: str) -> Flags:
    """An arc carries nothing if it must draw its share at a node that no gas can reach."""
    table = kkt.case[name]
    node = table.links.get("fuel_node", np.full(len(table), -1))
    lacks = (node >= 0) & np.isnan(kkt.price[:, node])
    return np.asarray(~(lacks & (table.columns.get("fuel_share", 0.0) > 0)))


def _retain(kkt: KKTResiduals, name: str) -> Floats:
    """Return what the fuel costs for a unit sent forwards, and backwards; NaN if none is there."""
    table, results, costs = kkt.case[name], kkt.outcome.tables[name], []
    share = np.where(table["in_service"], table["fuel_share"], 0.0)
    for end, sense in (("from", 1.0), ("to", -1.0)):
        node = np.where(table.links[end] >= 0, table.links[end], table.links.get("node", -1))
        node = np.where(table.links["fuel_node"] >= 0, table.links["fuel_node"], node)
        fuel = share * np.maximum(sense * results["flow"], 0.0)
        kkt.inject(node, -fuel)
        kkt.exchange(GROUND, node, fuel > 0, share > 0)
        costs.append(np.where(share > 0, share * kkt.price[:, node], 0.0))
    burnt = table["fuel_rate"] * results["power"] if "power" in results else 0.0
    due = share * np.abs(results["flow"]) + burnt
    scale = np.maximum(np.abs(results["fuel"]), kkt.flow_scale * MASS_TOLERANCE / TOLERANCE)
    kkt.findings.residual(
        "compression", (results["fuel"] - due) / scale, kkt.place(name), about="fuel"
    )
    return np.array(costs)
