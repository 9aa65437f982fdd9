"""A calibration as a report."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gaslmp.report import words
from gaslmp.report.charts import BarChart
from gaslmp.report.contents import Conclusion, Report, Tile
from gaslmp.report.listing import Brief, ListedColumn, Listing, columns_of, figures, texts
from gaslmp.report.network_map import Marked, NetworkMap
from gaslmp.result.result_tables import ResultTable
from gaslmp.tables.resolved import Resolved

SUBJECT = "Calibration"
_MISFIT = 4.0
"""A sum of squares that is so many standard deviations above its mean is no chance."""
_NO_STATE = "Check that the nominations balance, with an order left free for the fuel."


def report(
    name: str, network: Resolved, tables: Mapping[str, ResultTable], totals: Mapping[str, Any]
) -> Report:
    title, factors, meters = name or "Gas network", tables["factors"], tables["meters"]
    if totals["status"] != "local_optimum":
        why = (
            "the network has no state"
            if totals["status"] == "infeasible"
            else "no audited state was found"
        )
        verdict = Conclusion("No fit", f": {why} for some nomination.", "bad")
        return Report(
            title, SUBJECT, verdict, cautions=[_NO_STATE], exhibits=lambda: [NetworkMap(network)]
        )
    known, freedom, squares = (
        int(factors["determined"].sum()),
        totals["freedom"],
        totals["chi_square"],
    )
    is_misfit = any(
        found > due + _MISFIT * (2 * max(due, 1.0)) ** 0.5
        for found, due in ((squares, freedom), (totals["sum_of_squares"], len(tables["residuals"])))
    )
    said = f"The readings determine {known:,} of {words.counted(len(factors), 'factor')}"
    fits = (
        "They do not agree with the fitted network."
        if is_misfit
        else "They agree with the fitted network."
    )
    fits = fits if freedom >= 0.5 else "There are too few to check the fit."
    readings = words.counted(len(tables["residuals"]), "reading")
    return Report(
        title,
        f"{SUBJECT} to {readings} of {words.counted(len(meters), 'meter')}",
        Conclusion(said, f". {fits}", "unsure" if is_misfit or known < len(factors) else "good"),
        [
            Tile(
                "Chi-square",
                words.figure(round(squares, 1)),
                "",
                f"Sound meters would give about {freedom:,.0f}",
            )
        ],
        list(_cautions(factors, meters, is_misfit)),
        list(_listings(tables)),
        exhibits=partial(_exhibits, network, tables),
    )


def _names(meters: ResultTable) -> np.ndarray:
    return np.array(
        [f"{row['column']} at {words.element(row['table'], row['id'])}" for row in meters.rows()],
        object,
    )


def _cautions(factors: ResultTable, meters: ResultTable, is_misfit: bool) -> Iterator[str]:
    for name, row in zip(_names(meters), meters.rows(), strict=True):
        if row["verdict"] == "suspect":
            off = words.figure(abs(float(format(row["bias"], ".3g"))), row["unit"])
            off += " too high" if row["bias"] > 0 else " too low"
            yield f"The meter of {name} looks wrong, and is left out. On average it reads {off}."
    if len(rivals := _names(meters)[meters["verdict"] == "doubtful"]):
        yield f"An error in the {words.listed(rivals)} would explain the readings about as well."
    if is_misfit:
        yield (
            "The residuals are larger than the sigmas allow, so the standard errors are too small. "
            "The sigmas, a nomination, a mode or the choice of groups may be wrong."
        )
    if len(vague := factors["group"][~factors["determined"]]):
        yield f"The readings cannot determine {words.listed(vague)}. Each stays near its old value."
    if len(alone := _names(meters)[meters["verdict"] == "unchecked"]):
        yield f"No other reading could show an error in the {words.listed(alone)}."


def _columns(table: ResultTable) -> dict[str, ListedColumn]:
    columns = columns_of(table)
    if "time" in table.columns:
        columns["time"] = texts("Time", table["time"])
    if "determined" in columns:
        columns["determined"] = texts(
            "Determined", np.where(table["determined"], "yes", "no").tolist()
        )
    if "score" in columns:
        columns["score"] = figures("Score", table["score"], "", words.Digits(1))
    for name in columns.keys() & {"bias", "residual"}:
        columns[name] = replace(columns[name], digits=words.Digits.to_suit(table[name], 4))
    for name in columns.keys() & {"rows", "readings"}:
        columns[name] = replace(columns[name], digits=words.Digits(0))
    return {
        name: each
        for name, each in columns.items()
        if each.cells.dtype != object or not each.is_blank()
    }


def _listings(tables: Mapping[str, ResultTable]) -> Iterator[Listing]:
    factors, meters = tables["factors"], tables["meters"]
    moved = np.nan_to_num(np.abs(factors["factor"] - 1) / factors["standard_error"])
    note = "A factor multiplies the case's values."
    yield Listing(
        "Factors",
        _columns(factors),
        note,
        brief=Brief(rank=moved, which="surest changes"),
        position="card",
    )
    note = "A score over 4 is seldom chance."
    brief = Brief(rank=np.nan_to_num(np.abs(meters["score"])), which="furthest off")
    for title, table, own in (
        ("Meters", meters, brief),
        ("Values", tables["values"], None),
        ("Residuals", tables["residuals"], None),
    ):
        columns = _columns(table)
        columns = {
            "id": texts("Element", map(words.element, table["table"], table["id"])),
            **{k: v for k, v in columns.items() if k not in ("table", "id")},
        }
        yield Listing(
            title, columns, note * ("score" in columns), None, (table["table"], table["id"]), own
        )


def _exhibits(
    network: Resolved, tables: Mapping[str, ResultTable]
) -> Iterator[NetworkMap | BarChart]:
    factors, meters = tables["factors"], tables["meters"]
    is_bad = meters["verdict"] == "suspect"
    sound, bad = (
        [(None, it["table"], it["id"]) for it in meters.take(own).rows()]
        for own in (~is_bad, is_bad)
    )
    yield NetworkMap(
        network, rings=Marked("Meter", sound), crosses=Marked("Meter that looks wrong", bad)
    )
    factors = factors.take(np.argsort(factors["standard_error"], kind="stable"))
    reach = {"2 errors below": -2, "1 error below": -1, "Factor": 0, "1 above": 1, "2 above": 2}
    values = {k: factors["factor"] + v * factors["standard_error"] for k, v in reach.items()}
    title, blanks = (
        "Each factor, within one and two standard errors",
        ["not determined"] * len(factors),
    )
    yield BarChart(
        "factors", title, list(factors["group"]), "Factor", "times", words.Digits(3), values, blanks
    )
    order = np.argsort(-np.nan_to_num(np.abs(meters["score"]), nan=-1), kind="stable")
    title, values = "How far each meter is from the rest", {"Score": meters["score"][order]}
    yield BarChart(
        "meters",
        title,
        list(_names(meters)[order]),
        "Score",
        "standard deviations",
        words.Digits(1),
        values,
        ["unchecked"] * len(order),
    )
