"""The kind `calibration`. Its file holds the case and the fitted states, which are audited."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from gaslmp.api.saved_answers import DerivedAnswer, Total, answer_files
from gaslmp.audit import check_dispatch
from gaslmp.audit.checks import CheckLog
from gaslmp.case import Case
from gaslmp.case.unpriced import unpriced
from gaslmp.planning.answers import table_of
from gaslmp.planning.calibration import report
from gaslmp.planning.calibration.nominations import Metered, metered
from gaslmp.planning.calibration.parameters import Unknowns, parameters
from gaslmp.report.contents import Report
from gaslmp.result.audit_report import Check
from gaslmp.result.document import Document
from gaslmp.result.outcome import Outcome
from gaslmp.result.result_tables import ResultTable, Row
from gaslmp.result.saved_states import restored_state
from gaslmp.tables.column import FLAG, IN_ROW_UNIT, NUMBER, TEXT, ResultColumn
from gaslmp.tables.resolved import Floats, Indices, Table
from gaslmp.tables.units import parse_unit

DETERMINED = 0.25
"""A value with a larger standard error, as a share of it, is not determined by the readings."""
_NO_KNOWLEDGE = 1.0
_OF_THE_FIT = "sum_of_squares", "chi_square", "freedom"

_CELL = (
    ResultColumn("table", TEXT, "The table of the element"),
    ResultColumn("id", TEXT, "As in the case"),
    ResultColumn("column", TEXT, "What is fitted, or read"),
)
_UNIT = ResultColumn("unit", TEXT, "The unit of this row's figures")
_IS_DETERMINED = ResultColumn("determined", FLAG, "Whether its standard error is under 25%")
TABLES = {
    "factors": (
        ResultColumn("group", TEXT, "The group, or `TABLE.ID`"),
        ResultColumn("rows", NUMBER, "How many rows it has"),
        ResultColumn("factor", NUMBER, "The fitted values over the case's"),
        ResultColumn("standard_error", NUMBER, "Of the factor; null if nothing is known of it"),
        _IS_DETERMINED,
    ),
    "values": (
        *_CELL,
        ResultColumn("group", TEXT, "Its row of `factors`"),
        ResultColumn("before", IN_ROW_UNIT, "The case's value"),
        ResultColumn("value", IN_ROW_UNIT, "The fitted one"),
        ResultColumn("standard_error", IN_ROW_UNIT, "Of that; null if nothing is known of it"),
        _UNIT,
        _IS_DETERMINED,
    ),
    "meters": (
        *_CELL,
        ResultColumn("readings", NUMBER, "How many it has"),
        ResultColumn("bias", IN_ROW_UNIT, "The mean of their residuals"),
        _UNIT,
        ResultColumn(
            "score", NUMBER, "That, in standard deviations; for a suspect, before it was left out"
        ),
        ResultColumn("verdict", TEXT, "`ok`, `suspect`, `doubtful` or `unchecked`"),
    ),
    "residuals": (
        *_CELL,
        ResultColumn("scenario", TEXT, "As in the case"),
        ResultColumn("time", TEXT, "As in the case"),
        ResultColumn("value", IN_ROW_UNIT, "What the meter read"),
        ResultColumn("fitted", IN_ROW_UNIT, "What the fitted network gives"),
        ResultColumn("residual", IN_ROW_UNIT, "The first less the second"),
        ResultColumn("sigma", IN_ROW_UNIT, "As in the case"),
        _UNIT,
        ResultColumn("score", NUMBER, "The residual in its own standard deviations, if it has any"),
    ),
}


def meters_of(readings: Table) -> Indices:
    """For each reading, the number of its meter, in the order of the case."""
    names = list(zip(readings["table"], readings["id"], strict=True))
    number = {
        name: k for k, name in enumerate(dict.fromkeys(names[it] for it in readings.input_order))
    }
    return np.array([number[name] for name in names], np.intp)


class SavedCalibration(DerivedAnswer):
    files = answer_files("calibration", TABLES, report.SUBJECT)

    @cached_property
    def _case(self) -> Case:
        return Case.from_dict(self.asked["case"])

    @cached_property
    def _parameters(self) -> Unknowns:
        return parameters(self._case, self.asked["step"], self.asked["fit"], self.asked["by"])

    @property
    def _is_fitted(self) -> bool:
        return "state" in self.asked

    def _figures_of(self, name: str) -> Floats:
        return np.array(self.asked[name], float)

    @property
    def overlay(self) -> dict[str, list[dict[str, Any]]]:
        return self._parameters.overlay(self._figures_of("factors")) if self._is_fitted else {}

    @cached_property
    def _fitted(self) -> tuple[Metered, Outcome]:
        found = metered(self._case.overlay(Case.from_dict(self.overlay)), self.asked["step"])
        return found, restored_state(self.asked["state"], found.case)

    @property
    def units(self) -> dict[str, str]:
        return {name: self._case.units[name] for name in ("pressure", "flow")}

    def checks(self) -> Iterator[Check]:
        """Each fitted state obeys the laws of the network that has the fitted values."""
        if self._is_fitted:
            found, state = self._fitted
            with np.errstate(all="ignore"):
                check_dispatch(found.case, state, findings := CheckLog(found.case.horizon.starts))
            yield from findings.audit().checks

    @cached_property
    def _tables(self) -> dict[str, ResultTable]:
        rows: dict[str, list[Row]] = {name: [] for name in TABLES}
        if self._is_fitted:
            rows["factors"], rows["residuals"] = list(self._factors()), list(self._residuals())
            rows["values"], rows["meters"] = (
                list(self._values(rows["factors"])),
                list(self._meters(rows["residuals"])),
            )
        return {name: table_of(TABLES[name], rows[name], {}) for name in TABLES}

    def _factors(self) -> Iterator[Row]:
        counts = np.bincount([cell.parameter for cell in self._parameters.cells])
        figures = self._figures_of("factors"), self._figures_of("errors")
        for name, count, factor, error in zip(
            self._parameters.names, counts, *figures, strict=True
        ):
            row = {"group": name, "rows": count, "factor": factor, "determined": error < DETERMINED}
            yield row | {"standard_error": factor * error if error < _NO_KNOWLEDGE else np.nan}

    def _values(self, factors: list[Row]) -> Iterator[Row]:
        for cell in self._parameters.cells:
            own = factors[cell.parameter]
            figures = {"before": cell.value, "value": cell.value * own["factor"]}
            yield (
                own
                | cell._asdict()
                | figures
                | {"standard_error": cell.value * own["standard_error"]}
            )

    def _residuals(self) -> Iterator[Row]:
        (found, state), scores, basis = (
            self._fitted,
            self._figures_of("scores"),
            self._case.units.basis,
        )
        readings, modelled, meter = found.readings, found.modelled(state), meters_of(found.readings)
        for at in readings.input_order:
            row: Row = {
                name: readings[name][at]
                for name in ("table", "id", "column", "scenario", "time", "unit")
            }
            unit = parse_unit(row["unit"], row["column"])
            value, fitted = (
                unit.from_si(readings["value"][0, at], basis),
                unit.from_si(modelled[at], basis),
            )
            row |= {
                "value": value,
                "fitted": fitted,
                "residual": value - fitted,
                "score": scores[at],
            }
            sigma = unit.from_si(readings["sigma"][0, at] + unit.offset, basis)
            yield row | {"sigma": sigma, "meter": meter[at], "is_used": self.asked["is_used"][at]}

    def _meters(self, residuals: list[Row]) -> Iterator[Row]:
        by_meter: dict[int, list[Row]] = {}
        for row in residuals:
            by_meter.setdefault(row["meter"], []).append(row)
        figures = self._figures_of("meter_scores"), self.asked["is_doubtful"]
        for rows, score, is_doubtful in zip(by_meter.values(), *figures, strict=True):
            is_checked = not np.isnan([score, *(each["score"] for each in rows)]).all()
            verdict = "doubtful" if is_doubtful else "ok" if is_checked else "unchecked"
            bias = np.mean([each["residual"] for each in rows if each["unit"] == rows[0]["unit"]])
            row = {"readings": len(rows), "bias": bias, "score": score}
            yield rows[0] | row | {"verdict": verdict if rows[0]["is_used"] else "suspect"}

    def tables(self) -> Mapping[str, ResultTable]:
        return self._tables

    def totals(self) -> dict[str, Total]:
        if not self._is_fitted:
            status = "infeasible" if self.asked["is_infeasible"] else "failed"
            return {"status": Total(status), **dict.fromkeys(_OF_THE_FIT, Total(None))}
        table, order = self._tables["residuals"], self._fitted[0].readings.input_order
        used = (table["residual"] / table["sigma"])[np.array(self.asked["is_used"])[order]]
        return {
            "status": Total("local_optimum"),
            "sum_of_squares": Total(round(float(used @ used), 4)),
            "chi_square": Total(round(self.asked["unexplained"], 1)),
            "freedom": Total(round(self.asked["freedom"], 1)),
        }

    def _figures(self) -> Document:
        return super()._figures() | {"overlay": self.overlay}

    def report(self) -> Report:
        totals = {name: each.value for name, each in self.totals().items()}
        network = unpriced(self._case).resolve(self.asked["step"])
        return report.report(self._case.name, network, self._tables, totals)
