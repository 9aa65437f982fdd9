"""matgas's receipts, deliveries and transfers as orders, and its price of compression."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from gaslmp.case.own_columns import GAS_PER_JOULE
from gaslmp.formats.builder import CaseBuilder, lanl_power_coefficient
from gaslmp.formats.matgas.network import service
from gaslmp.formats.matgas.scales import US, MatgasGas, PerUnitBases, positive
from gaslmp.formats.matgas.tables import MatgasRow
from gaslmp.tables.resolved import SECONDS_PER_DAY


def _withdrawn(flow: float) -> float:
    return max(0.0, flow)


def _injected(flow: float) -> float:
    return max(0.0, -flow)


class Target(NamedTuple):
    """A cell of the case that a matgas parameter fills."""

    row: str
    """Its id, with {} for the matgas id."""
    column: str
    kind: str
    convert: Callable[[float], float] = float


def _one_sided(kind: str, flow: str, price: str) -> dict[str, list[Target]]:
    return {
        price: [Target(f"{kind}_{{}}", "price", "price")],
        f"{flow}_min": [Target(f"{kind}_{{}}", "min", "flow")],
        f"{flow}_max": [Target(f"{kind}_{{}}", "max", "flow")],
        f"{flow}_nominal": [Target(f"firm_{kind}_{{}}", end, "flow") for end in ("min", "max")],
    }


_BID, _OFFER = "transfer_{}_bid", "transfer_{}_offer"
# A transfer is a bid for the positive part of its range and an offer for the negative part. The
# ids tell firm orders from dispatchable ones, so that a time series finds the cells that count.
ORDER_TARGETS = {
    "receipt": _one_sided("receipt", "injection", "offer_price"),
    "delivery": _one_sided("delivery", "withdrawal", "bid_price"),
    "transfer": {
        "bid_price": [Target(_BID, "price", "price")],
        "offer_price": [Target(_OFFER, "price", "price")],
        "withdrawal_min": [
            Target(_BID, "min", "flow", _withdrawn),
            Target(_OFFER, "max", "flow", _injected),
        ],
        "withdrawal_max": [
            Target(_BID, "max", "flow", _withdrawn),
            Target(_OFFER, "min", "flow", _injected),
        ],
        "withdrawal_nominal": [
            Target(f"firm_{order}", end, "flow", part)
            for order, part in ((_BID, _withdrawn), (_OFFER, _injected))
            for end in ("min", "max")
        ],
    },
}


def gas_per_joule(parameters: MatgasRow, scales: PerUnitBases) -> float | None:
    """In kg, for GasPowerModels' link file. A per-unit file has divided it by the base flow."""
    factor, density = parameters.get("energy_factor"), parameters.get("standard_density")
    return factor * density * scales.bases.get("flow", 1.0) if factor and density else None


def add_orders(
    builder: CaseBuilder,
    tables: dict[str, list[MatgasRow]],
    scales: PerUnitBases,
    fuel: float | None,
) -> None:
    firm = []
    for kind in ORDER_TARGETS:
        for row in tables[kind]:
            with builder.checking():
                for order in _orders(kind, row, scales):
                    note = {GAS_PER_JOULE: fuel} if kind == "delivery" else {}
                    builder.add("orders", order | note, row.line)
                    if order["id"].startswith("firm_") and order.get(
                        f"max [{scales.units['flow']}]"
                    ):
                        firm.append(order["id"])
    builder.raise_problems()
    crossed = [f"transfer {row.name()}" for row in tables["transfer"] if _trades_with_itself(row)]
    builder.warn_of_orders(firm, crossed)


def _orders(kind: str, row: MatgasRow, scales: PerUnitBases) -> list[dict[str, Any]]:
    name, dispatchable = row.name(), row.flag("is_dispatchable", False)
    shared = {
        "participant": row.text("name") or row.text("exchange_point_name") or f"{kind}_{name}",
        "node": row.name("junction_id"),
    }
    orders: dict[str, dict[str, Any]] = {}
    for parameter, targets in ORDER_TARGETS[kind].items():
        if parameter.endswith("_nominal") == dispatchable:
            continue
        value = row.get(parameter) if parameter.endswith("_price") else row[parameter]
        for target in targets:
            side = "offer" if kind == "receipt" or target.row.endswith("offer") else "bid"
            order = orders.setdefault(
                target.row, {"id": target.row.format(name), **shared, "side": side}
            )
            if value is not None:
                order |= scales.cell(target.column, target.kind, target.convert(value))
    # A firm order adds nothing to GasModels' objective, which a price of zero reproduces.
    firm = {} if dispatchable else scales.cell("price", "price", 0.0)
    return [order | firm | service(row) for order in orders.values()]


def _trades_with_itself(row: MatgasRow) -> bool:
    if not (row.flag("is_dispatchable", False) and row.flag("status", True)):
        return False
    bid, offer = row.get("bid_price"), row.get("offer_price")
    two_sided = row["withdrawal_min"] < 0 < row["withdrawal_max"]
    return two_sided and bid is not None and offer is not None and bid > offer


def add_drive(
    builder: CaseBuilder, parameters: MatgasRow, gas: MatgasGas, scales: PerUnitBases
) -> dict[str, Any]:
    """The cells that all compressors share.

    GasModels minimises (1 − w)·power − w·Σ price·flow, so a watt costs (1 − w)/w of the second sum.
    """
    weight = positive(parameters, "economic_weighting", 1.0)
    if weight > 1:
        raise parameters.error("economic_weighting", "It exceeds 1.", "Give a weight up to 1.")
    if weight < 1:
        per_joule = (1 - weight) / weight / (SECONDS_PER_DAY if scales.units is US else 1.0)
        builder.price_compression(per_joule, f"economic_weighting = {weight:g}")
    work = lanl_power_coefficient(gas.gravity, gas.temperature, gas.heat_ratio)
    return {"power_coefficient [J/kg]": work, "drive": "electric" if weight < 1 else "free"}
