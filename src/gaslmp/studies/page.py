"""A study as one web page: where prices move, and its scenarios and limits ranked."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from gaslmp.report import words
from gaslmp.report.answer import Conclusion
from gaslmp.report.diagnosis import causes
from gaslmp.report.overview import Tile
from gaslmp.report.page import columns, document
from gaslmp.report.page.columns import Data
from gaslmp.studies import views
from gaslmp.support.files import write_file
from gaslmp.support.text import printable

if TYPE_CHECKING:
    import pandas as pd

    from gaslmp.studies import Study

_QUANTILES = {
    "min": "Lowest",
    "p5": "5th percentile",
    "median": "Median",
    "p95": "95th percentile",
    "max": "Highest",
}


def write(study: Study, path: Path) -> None:
    view, curves = _View(study), views.sweep_curves(study)
    tables = {
        "scenarios": view.scenarios(),
        "spread": view.prices(),
        "binding": view.limits(),
        "participants": view.participants(),
        "unpriced": view.unpriced(),
    }
    tables = {name: table for name, table in tables.items() if table["count"]}
    page = document.assemble(
        "study",
        {"tables": tables, "curves": [_curves(each, study.intraday) for each in curves]},
        swept=views.swept_cells(study),
        curves=len(curves),
        title=study.name or "Gas market study",
        verdict=view.verdict(),
        tiles=list(view.tiles()) if len(view.spread) else [],
        cautions=list(view.cautions()),
        tables=tables,
        warnings=study.warnings,
    )
    write_file(path, page)


def _curves(curves: views.SweepCurves, intraday: bool) -> Data:
    return {
        "across": columns.unlike_numbers(printable(curves.axis), curves.values),
        "title": "Highest price" if intraday else "Price",
        "series": [
            columns.numbers(printable(name), prices, curves.unit)
            for name, prices in curves.prices.items()
        ],
    }


class _View:
    def __init__(self, study: Study) -> None:
        self.study, self.summary, self.binding = study, study.summary, study.binding
        self.cleared = self.summary.dropna(subset="welfare")
        self.spread = study.spread.dropna(subset="median")
        self.price = words.Digits(max(2, words.Digits.to_suit(self.spread["median"]).decimals))
        self.money = words.Digits.to_suit(self.cleared["welfare"], significant=6)
        self.limit_names = _limit_names(self.binding)
        self.has_base = study.kind == "outages" and "base" in self.cleared.index

    def verdict(self) -> Conclusion:
        counts = self.summary["status"].value_counts()
        parts = (f"{count:,} {words.spaced(str(status))}" for status, count in counts.items())
        audited = " Every price passed its audit." if len(self.cleared) else ""
        said = words.counted(len(self.summary), "scenario"), f": {', '.join(parts)}.{audited}"
        if self.cleared.empty or {"failed", "invalid"} & set(counts.index):
            return Conclusion(*said, "bad")
        return Conclusion(*said, "unsure" if "local_optimum" in counts else "good")

    def cautions(self) -> Iterator[str]:
        if left_out := len(self.summary) - len(self.cleared):
            scenarios = words.counted(left_out, "scenario")
            yield f"The figures leave out {scenarios} without prices: see the tables below."
        if len(loose := self.spread.index[self.spread["not_unique"] > 0]):
            yield f"One price chosen from a range: in some scenarios, {words.listed(loose)}."

    def tiles(self) -> Iterator[Tile]:
        units, welfare, spread = self.study.units, self.cleared["welfare"], self.spread
        figure = _between(welfare.min(), welfare.max(), self.money)
        yield Tile("Welfare", figure, units["money"], f"Lowest in scenario {welfare.idxmin()}")
        dearest = str(spread["max"].idxmax())
        where = f"{words.element('nodes', dearest)}, in scenario {spread['max_scenario'][dearest]}"
        figure = _between(spread["min"].min(), spread["max"].max(), self.price)
        yield Tile("Prices", figure, units["price"], f"Highest at {where}")
        width = spread["max"] - spread["min"]
        where = words.element("nodes", str(width.idxmax()))
        yield Tile("Widest spread", self.price(width.max()), units["price"], f"At {where}")
        top = f"Largest rent: {self.limit_names[0]}" if self.limit_names else "None binds"
        yield Tile("Limits that ever bind", f"{len(self.binding):,}", "", top)

    def _prices(self, title: str, values: pd.Series[float]) -> Data:
        return columns.numbers(title, values, self.study.units["price"], self.price)

    def _sums(self, title: str, values: pd.Series[float]) -> Data:
        return columns.numbers(title, values, self.study.units["money"], self.money)

    def scenarios(self) -> Data:
        ranked = self.summary if self.study.kind in ("outages", "sweep") else self.cleared
        rows = views.in_order(self.study, ranked if len(self.cleared) else self.cleared)
        welfare = rows["welfare"]
        origin = welfare["base"] if self.has_base else welfare.max()
        change = f"Welfare against {'base' if self.has_base else 'the best scenario'}"
        gaps = map(_gap, rows["gap"], welfare.notna())
        made = {
            "name": columns.texts("Scenario", rows.index),
            "status": columns.texts("Status", map(words.spaced, rows["status"])),
            "gap": columns.texts("Gap", gaps),
            "gap_value": self._sums("Gap value", rows["gap_value"]),
            "welfare": self._sums("Welfare", welfare),
            "change": self._sums(change, welfare - origin),
            "balance": self._sums("Balance", rows["balance"] + rows["power_balance"]),
            "price_min": self._prices("Lowest price", rows["price_min"]),
            "price_max": self._prices("Highest price", rows["price_max"]),
        }
        if rows["message"].any():
            made["message"] = columns.texts("Notes", rows["message"])
        return columns.table("Scenarios", made)

    def prices(self) -> Data:
        width = (self.spread["max"] - self.spread["min"]).round(self.price.decimals).to_numpy()
        rows, whole = self.spread.iloc[(-width).argsort(kind="stable")], words.Digits(0)
        made = {
            "name": columns.texts("Node", rows.index),
            **{key: self._prices(title, rows[key]) for key, title in _QUANTILES.items()},
            "max_scenario": columns.texts("Highest in", rows["max_scenario"]),
            "scenarios": columns.numbers("Priced in", rows["scenarios"], "scenarios", whole),
            "not_unique": columns.numbers("Not unique in", rows["not_unique"], "scenarios", whole),
        }
        return columns.table("Prices", made, note="Each step counts once." * self.study.intraday)

    def participants(self) -> Data:
        surplus = self.study.participants["surplus"].unstack(0, fill_value=0)
        surplus = surplus.iloc[(surplus.min(axis=1) - surplus.max(axis=1)).to_numpy().argsort()]
        made = {"name": columns.texts("Participant", surplus.index)}
        if not surplus.empty:
            made["min"] = self._sums("Least surplus", surplus.min(axis=1))
            made["min_scenario"] = columns.texts("Least in", map(str, surplus.idxmin(axis=1)))
            made["max"] = self._sums("Greatest surplus", surplus.max(axis=1))
            made["max_scenario"] = columns.texts("Greatest in", map(str, surplus.idxmax(axis=1)))
        return columns.table("Participants", made)

    def limits(self) -> Data:
        rows, each = self.binding, f"{self.study.units['money']} per unit"
        made = {
            "name": columns.texts("Limit", self.limit_names),
            "share": columns.numbers("Binds in", 100 * rows["share"], "%", words.Digits(1)),
            "rent": self._sums("Mean rent", rows["rent_mean"]),
            "worth": columns.unlike_numbers("Mean shadow price", rows["shadow_price_mean"], each),
            "unit": columns.texts("Unit", rows["unit"]),
        }
        note = "Means are over all cleared scenarios, with 0 where the limit does not bind."
        return columns.table("Limits", made, note=note)

    def unpriced(self) -> Data:
        rows = self.summary[self.summary["welfare"].isna()]
        conflicts = {
            scenario: f"In conflict: {_in_conflict(limits)}. "
            for scenario, limits in self.study.diagnosis.groupby("scenario")
        }
        reasons = (conflicts.get(str(name), "") + text for name, text in rows["message"].items())
        made = {
            "name": columns.texts("Scenario", rows.index),
            "status": columns.texts("Status", rows["status"]),
            "why": columns.texts("Why", reasons),
        }
        return columns.table("Without prices", made)


def _gap(gap: float, is_cleared: bool) -> str:
    if not is_cleared:
        return ""
    return "unknown" if math.isnan(gap) else words.percent(gap)


def _in_conflict(rows: pd.DataFrame) -> str:
    limits = causes(rows[["table", "id", "limit"]].to_numpy())
    return words.listed(words.limit_name(*row) for row in limits)


def _limit_names(rows: pd.DataFrame) -> list[str]:
    return [words.limit_name(*row) for row in rows[["table", "id", "limit"]].to_numpy()]


def _between(low: float, high: float, digits: words.Digits) -> str:
    return words.price_range(low, high, digits) or digits(high)
