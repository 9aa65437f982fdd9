"""Before anything is worked out from the figures: they are numbers, and null only where due."""

from __future__ import annotations

import numpy as np

from gaslmp.audit.checks import CheckLog, Place, whole
from gaslmp.audit.kkt import ever_in_service
from gaslmp.result.outcome import Outcome
from gaslmp.result.settlement import BUS_COMPONENTS, COMPONENTS
from gaslmp.tables.resolved import Resolved

NEVER_NULL = (
    "flow",
    "power",
    "fuel",
    "quantity",
    "curtailed",
    "payment",
    "flow_from",
    "flow_to",
    "fuel_cost",
    "cost",
    "ramp_price",
    "injection_price",
    "withdrawal_price",
)
NEVER_INFINITE = ("price", "multiplier", "discharge_price", "gas_value", "total_price")
NULL_WITH_PRICE = {
    "nodes": ("price_low", "price_high", "energy", *COMPONENTS),
    "buses": ("price_low", "price_high", "energy", *BUS_COMPONENTS),
}
CHECK = "figures"


def check_nulls(case: Resolved, outcome: Outcome, findings: CheckLog) -> None:
    fine = case.in_substeps()
    findings.forbid(CHECK, (fine is case) != (outcome.substeps is None), whole("substeps"))
    _check_tables(case, outcome, findings)
    for name in NULL_WITH_PRICE:
        if (error := (table := outcome.tables.get(name, {})).get("price_error")) is not None:
            wrong = (error < 0) | np.isinf(error) | (np.isnan(table["price"]) & ~np.isnan(error))
            findings.forbid(CHECK, wrong, _rows_of(case, name), "price_error")
    if outcome.substeps is not None and fine is not case:
        _check_tables(fine, outcome.substeps, findings.at(fine.horizon.starts))


def check_explained_nulls(case: Resolved, outcome: Outcome, findings: CheckLog) -> bool:
    """Of what explains the prices. True if nothing is wrong with any figure so far."""
    findings.forbid(CHECK, outcome.settlement is None, whole("settlement"))
    for name, columns in NULL_WITH_PRICE.items():
        table = outcome.tables[name] if len(case[name]) else {}
        for column in columns if table else ():
            differs = np.isnan(table[column]) != np.isnan(table["price"])
            findings.forbid(CHECK, differs, _rows_of(case, name), column)
    return all(check.name != CHECK for check in findings.audit().failures)


def _check_tables(case: Resolved, outcome: Outcome, findings: CheckLog) -> None:
    for name, table in case.tables.items():
        place = _rows_of(case, name)
        for column, values in outcome.tables.get(name, {}).items() if len(table) else ():
            if column in NEVER_NULL:
                findings.forbid(CHECK, ~np.isfinite(values), place, column)
            elif column in NEVER_INFINITE:
                findings.forbid(CHECK, np.isinf(values), place, column)
    _check_nodes(case, outcome, findings)
    if outcome.points:
        points = outcome.points
        in_use = ever_in_service(case["pipes"])[points["pipe"]]
        broken = in_use & ~(np.isfinite(points["price"]) & (points["pressure"] > 0))
        pipes = _rows_of(case, "pipes")
        findings.forbid(CHECK, broken, lambda point: pipes(points["pipe"][point]), "segments")


def _check_nodes(case: Resolved, outcome: Outcome, findings: CheckLog) -> None:
    nodes, place = outcome.tables["nodes"], _rows_of(case, "nodes")
    present, pressure = case["nodes"]["in_service"], nodes["pressure"]
    sound = np.where(present, np.isfinite(pressure) & (pressure > 0), np.isnan(pressure))
    findings.forbid(CHECK, ~sound, place, "pressure")
    null = np.isnan(nodes["price"])
    if "price_if_opened" in nodes:
        price, loss = nodes["price_if_opened"], nodes["loss_if_opened"]
        stated = ~(np.isnan(price) & np.isnan(loss))
        findings.forbid(CHECK, stated & ~(null & np.isfinite(price + loss)), place, "if opened")


def _rows_of(case: Resolved, table: str) -> Place:
    return lambda row: f"{table} {case[table].ids[row]}"
