"""The tables that a report of a study shows, each with its most telling rows first."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from gaslmp.report import words
from gaslmp.report.commodities import GAS, POWER, Commodity
from gaslmp.report.listing import MOST_ROWS, Brief, ListedColumn, Listing, figures, texts
from gaslmp.report.of_result.diagnosis import causes
from gaslmp.result.price_ranges import is_ranged
from gaslmp.studies.charts import swept_cells
from gaslmp.studies.folder import StudyFolder

if TYPE_CHECKING:
    import pandas as pd

QUANTILES = {
    "min": "Lowest",
    "p5": "5th percentile",
    "median": "Median",
    "p95": "95th percentile",
    "max": "Highest",
}
_MOST_PRICES = 100_000
_WHOLE = words.Digits(0)


class StudyListings:
    def __init__(self, study: StudyFolder) -> None:
        self.study, self.summary, self.binding = study, _in_order(study), study.binding
        self.cleared, self.spread = self.summary.dropna(subset="welfare"), cache(self._spread)
        self.traded = [
            it for it in (GAS, POWER) if it.price in study.units and len(self.spread(it))
        ]
        self.money = words.Digits.to_suit(self.cleared["welfare"], significant=6)
        self.limit_names = [words.limit_name(*row) for row in _limits(self.binding)]

    def digits(self, network: Commodity) -> words.Digits:
        return words.Digits(max(2, words.Digits.to_suit(self.spread(network)["median"]).decimals))

    def _spread(self, network: Commodity) -> pd.DataFrame:
        """As the table `spread`, for the places that have a price, the widest first."""
        spread = self.study.spread if network is GAS else _of_buses(self.study.bus_prices)
        spread = spread.dropna(subset="median")
        return spread.iloc[(spread["min"] - spread["max"]).to_numpy().argsort(kind="stable")]

    def _prices(self, title: str, values: Any, network: Commodity) -> ListedColumn:
        return figures(title, values, self.study.units[network.price], self.digits(network))

    def _sums(self, title: str, values: Any) -> ListedColumn:
        return figures(title, values, self.study.units["money"], self.money)

    def scenarios(self) -> Listing:
        study, is_ranked = self.study, self.study.kind in ("outages", "sweep") and len(self.cleared)
        rows = self.summary if is_ranked else self.cleared
        welfare, has_base = (
            rows["welfare"],
            study.kind == "outages" and "base" in self.cleared.index,
        )
        origin, name = (welfare["base"], "base") if has_base else (welfare.max(), "the best")
        columns = {
            "name": texts("Scenario", rows.index),
            "status": texts("Status", map(words.spaced, rows["status"])),
            "welfare": self._sums("Welfare", welfare),
            "change": self._sums(f"Welfare against {name}", welfare - origin),
            "gap": texts(
                "Gap", ("" if np.isnan(it) else words.percent(it) for it in rows["gap"]), True
            ),
            "gap_value": self._sums("Gap value", rows["gap_value"]),
            "balance": self._sums("Balance", rows["balance"] + rows["power_balance"]),
        }
        for end, word in (("min", "Lowest"), ("max", "Highest")):
            if GAS in self.traded:
                columns[f"gas_{end}"] = self._prices(f"{word} price", rows[f"price_{end}"], GAS)
        if POWER in self.traded:
            power = (
                study.bus_prices["price"].groupby(level=0).agg(["min", "max"]).reindex(rows.index)
            )
            columns["power_min"] = self._prices("Cheapest power", power["min"], POWER)
            columns["power_max"] = self._prices("Dearest power", power["max"], POWER)
        if rows["message"].any():
            columns["message"] = texts("Notes", rows["message"])
        shown = "name", "welfare", "gap", "balance", "gas_min", "gas_max", "power_max"
        brief = Brief(shown, -welfare.to_numpy(), "lowest in welfare")
        if cells := swept_cells(study):
            priced = np.flatnonzero(welfare.notna())
            some = np.unique(
                np.linspace(0, len(priced) - 1, min(len(priced), MOST_ROWS)).round().astype(int)
            )
            which = f"of {'; '.join(cells)}" + f", {len(some)} of {len(priced):,}" * (
                len(some) < len(priced)
            )
            brief = Brief(shown, which=which, rows=priced[some])
        return Listing("Scenarios", columns, brief=brief)

    def spreads(self, network: Commodity) -> Listing:
        rows = self.spread(network)
        columns = {
            "name": texts(network.place.capitalize(), rows.index),
            **{key: self._prices(title, rows[key], network) for key, title in QUANTILES.items()},
            "max_scenario": texts("Highest in", rows["max_scenario"]),
            "scenarios": figures("Priced in", rows["scenarios"], "scenarios", _WHOLE),
        }
        if rows["not_unique"].any():
            columns["not_unique"] = figures(
                "Not unique in", rows["not_unique"], "scenarios", _WHOLE
            )
        brief = Brief(
            ("name", "min", "median", "max", "max_scenario", "not_unique"), which="most spread"
        )
        note = "Each step counts once." * self.study.intraday
        return Listing(f"Prices of {network.name}", columns, note, brief=brief)

    def prices(self, network: Commodity) -> Listing:
        """Of each place in each scenario, or in as many scenarios as a page can hold."""
        names = self.cleared.index[: max(1, _MOST_PRICES // len(self.spread(network)))]
        prices = (self.study.prices if network is GAS else self.study.bus_prices)["price"]
        prices = prices[prices.index.get_level_values(0).isin(names)]
        rows = prices.groupby(level=[0, -1], sort=False).agg(["min", "mean", "max"])
        ends = (
            {"min": "Lowest", "mean": "Mean", "max": "Highest"}
            if self.study.intraday
            else {"max": "Price"}
        )
        columns = {
            "scenario": texts("Scenario", rows.index.get_level_values(0)),
            "place": texts(network.place.capitalize(), rows.index.get_level_values(1)),
            **{key: self._prices(title, rows[key], network) for key, title in ends.items()},
        }
        note = f"Only the first {len(names):,} scenarios are here. The study's folder has all."
        note *= len(names) < len(self.cleared)
        return Listing(f"{network.name.capitalize()} prices by scenario", columns, note, brief=None)

    def participants(self) -> Listing:
        surplus = self.study.participants["surplus"].unstack(0, fill_value=0)
        surplus = surplus.iloc[(surplus.min(axis=1) - surplus.max(axis=1)).to_numpy().argsort()]
        columns = {"name": texts("Participant", surplus.index)}
        if not surplus.empty:
            columns["min"] = self._sums("Least surplus", surplus.min(axis=1))
            columns["min_scenario"] = texts("Least in", map(str, surplus.idxmin(axis=1)))
            columns["max"] = self._sums("Greatest surplus", surplus.max(axis=1))
            columns["max_scenario"] = texts("Greatest in", map(str, surplus.idxmax(axis=1)))
        return Listing("Participants", columns, brief=None)

    def limits(self) -> Listing:
        rows, each = self.binding, f"{self.study.units['money']} per unit"
        columns = {
            "name": texts("Limit", self.limit_names),
            "scenarios": figures("Binds in", rows["scenarios"], "scenarios", _WHOLE),
            "rent": self._sums("Mean rent", rows["rent_mean"]),
            "worth": ListedColumn(
                "Mean shadow price", rows["shadow_price_mean"].to_numpy(float), each
            ),
            "unit": texts("Unit", rows["unit"]),
        }
        note = "Means are over all cleared scenarios, with 0 where the limit does not bind."
        brief = Brief(("name", "scenarios", "rent"), which="with the most rent")
        return Listing("Binding limits", columns, note, brief=brief)

    def unpriced(self) -> Listing:
        rows = self.summary[self.summary["welfare"].isna()]
        # A slip or a failure needs the user more than a proof of infeasibility does.
        rows = rows.sort_values("status", key=lambda it: it == "infeasible", kind="stable")
        conflicts = {
            str(name): f"In conflict: {_named(own)}. "
            for name, own in self.study.diagnosis.groupby("scenario")
        }
        reasons = (conflicts.get(str(name), "") + text for name, text in rows["message"].items())
        columns = (
            texts("Scenario", rows.index),
            texts("Status", rows["status"]),
            texts("Why", reasons),
        )
        return Listing("Without prices", {each.title: each for each in columns}, position="lead")


def _limits(rows: pd.DataFrame) -> Iterable[list[str]]:
    return list(rows[["table", "id", "limit"]].to_numpy().tolist())


def _named(conflict: pd.DataFrame) -> str:
    return words.listed(words.limit_of(*row) for row in causes(_limits(conflict)))


def _in_order(study: StudyFolder) -> pd.DataFrame:
    """A sweep in order of its values. Otherwise the infeasible first, then by rising welfare."""
    summary = study.summary
    if study.kind != "sweep":
        is_proven = (summary["status"] == "infeasible").to_numpy()
        return summary.iloc[np.lexsort((summary["welfare"].fillna(-np.inf), ~is_proven))]
    axes = [
        rows.set_index("scenario")["value"] for _, rows in study.sweep.groupby("cell", sort=False)
    ]
    keys = [values.reindex(summary.index).fillna(0.0) for values in reversed(axes)]
    return summary.iloc[np.lexsort(keys)] if keys else summary


def _of_buses(prices: pd.DataFrame) -> pd.DataFrame:
    rows = prices.dropna(subset="price").reset_index()
    ends = (rows[name].to_numpy() for name in ("price", "price_low", "price_high"))
    rows["ranged"] = rows["scenario"].where(is_ranged(*ends))
    by_bus = rows.groupby("bus", sort=False)
    spread = by_bus.agg(scenarios=("scenario", "nunique"), not_unique=("ranged", "nunique"))
    for name, share in zip(QUANTILES, (0, 0.05, 0.5, 0.95, 1), strict=True):
        spread[name] = by_bus["price"].quantile(share)
    return spread.assign(max_scenario=rows["scenario"][by_bus["price"].idxmax()].to_numpy())
