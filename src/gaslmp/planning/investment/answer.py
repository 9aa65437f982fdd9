"""The kind `plan`: its figures, which follow from each scenario's clearings with it and without."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from math import isnan, nan

from gaslmp.api.saved_answers import DerivedAnswer, Total, answer_files
from gaslmp.planning.answers import table_of
from gaslmp.planning.investment import report
from gaslmp.planning.investment.rents import congestion_rent
from gaslmp.report.contents import Report
from gaslmp.result.audit_report import Check
from gaslmp.result.result_tables import ResultTable, ResultTables, Row
from gaslmp.tables.column import FLAG, NUMBER, TEXT, ResultColumn
from gaslmp.tables.resolved import SECONDS_PER_DAY

YEARLY = "yearly_cost"
_SCENARIO = ResultColumn("scenario", TEXT, "Its name, or `base` for the case itself")
TABLES = {
    "projects": (
        ResultColumn("id", TEXT, "As in the case"),
        ResultColumn("built", FLAG, "Whether the plan builds it"),
        ResultColumn("cost", YEARLY, "As in the case"),
        ResultColumn(
            "gain_otherwise", YEARLY, "From deciding it the other way; null with no dispatch"
        ),
        ResultColumn("rent", YEARLY, "The congestion rent that it earns, if it is built"),
        ResultColumn("cost_recovered", NUMBER, "That rent, as a share of its cost"),
    ),
    "scenarios": (
        _SCENARIO,
        ResultColumn("days", NUMBER, "How many days of a year it stands for"),
        ResultColumn("welfare_before", YEARLY, "Over those days, with nothing built"),
        ResultColumn("welfare_after", YEARLY, "With the plan"),
        ResultColumn("welfare_change", YEARLY, "The sum of the next two"),
        ResultColumn("surplus_change", YEARLY, "That of all participants"),
        ResultColumn("balance_change", YEARLY, "That of the administrator and the grid operator"),
    ),
    "gains": (
        _SCENARIO,
        ResultColumn("participant", TEXT, "Who gains, or loses"),
        ResultColumn("surplus_change", YEARLY, "Over the scenario's days"),
    ),
}


def result_name(scenario: str, is_built: bool) -> str:
    return f"{scenario}, {'as planned' if is_built else 'with nothing built'}"


class SavedPlan(DerivedAnswer):
    files = answer_files("plan", TABLES, report.SUBJECT)

    @property
    def units(self) -> dict[str, str]:
        return super().units | {YEARLY: f"{super().units['money']}/yr"}

    @property
    def _is_found(self) -> bool:
        planned = (self.results.get(result_name(name, True)) for name in self.asked["days"])
        return all(each and each.has_prices for each in planned)

    def _pair(self, scenario: str) -> tuple[ResultTables, ResultTables, float]:
        """Its clearings without the plan and with it, and how often a year holds their horizon."""
        before, after = (self.results[result_name(scenario, each)] for each in (False, True))
        days = after.resolved.horizon.seconds.sum() / SECONDS_PER_DAY
        return before, after, self.asked["days"][scenario] / days

    @cached_property
    def _tables(self) -> dict[str, ResultTable]:
        names = list(self.asked["days"]) * (self._is_found and not self.asked["is_least_cost"])
        gains = [row for name in names for row in self._gains(name)]
        projects = [self._project(each, names) for each in self.asked["projects"]]
        rows = {"projects": projects, "scenarios": map(self._scenario, names), "gains": gains}
        return {name: table_of(TABLES[name], rows[name], self.units) for name in TABLES}

    def _project(self, project: Row, scenarios: list[str]) -> Row:
        rent, elements = (
            0.0 if scenarios and project["built"] else nan,
            list(map(tuple, project["elements"])),
        )
        for before, after, times in map(self._pair, scenarios * project["built"]):
            rent += times * congestion_rent(
                before.resolved, after.resolved, after.outcome, elements
            )
        recovered = rent / project["cost"] if project["cost"] > 0 else nan
        return project | {
            "gain_otherwise": project["gain"],
            "rent": rent,
            "cost_recovered": recovered,
        }

    def _scenario(self, name: str) -> Row:
        *pair, times = self._pair(name)
        welfare = [
            times * each.outcome.welfare if each.outcome.welfare is not None else nan
            for each in pair
        ]
        balance = [
            times * (it.balance + it.power_balance) if (it := each.settlement) else nan
            for each in pair
        ]
        change, kept = welfare[1] - welfare[0], balance[1] - balance[0]
        row: Row = {"scenario": name, "days": self.asked["days"][name], "welfare_change": change}
        row |= {"welfare_before": welfare[0], "welfare_after": welfare[1]}
        return row | {"surplus_change": change - kept, "balance_change": kept}

    def _gains(self, name: str) -> Iterator[Row]:
        *pair, times = self._pair(name)
        tables = (each.table("participants") for each in pair)
        before, after = (dict(zip(each["id"], each["surplus"], strict=True)) for each in tables)
        for id in {**before, **after} if pair[0].has_prices else ():
            change = times * (after.get(id, 0.0) - before.get(id, 0.0))
            yield {"scenario": name, "participant": id, "surplus_change": change}

    def tables(self) -> Mapping[str, ResultTable]:
        return self._tables

    def totals(self) -> dict[str, Total]:
        scenarios, projects, asked = self._tables["scenarios"], self._tables["projects"], self.asked
        cost = float(projects["cost"] @ projects["built"]) if self._is_found else nan
        most = nan if asked["most_value"] is None else asked["most_value"]
        net = float(scenarios["welfare_change"].sum()) - cost if len(scenarios) else nan
        left = max(most - (float(scenarios["welfare_after"].sum()) - cost), 0.0)
        aim, bound = (cost, -most + 0.0) if asked["is_least_cost"] else (net, net + left)
        figures = {"net_benefit": net, "cost": cost, "bound": bound, "gap_value": left}
        gap = left / abs(aim) if aim else nan if left else 0.0
        statuses = (("failed", "infeasible"), ("local_optimum", "optimal"))[self._is_found]
        return {
            "status": Total(statuses[asked["is_proven"]]),
            **{k: Total(None if isnan(v) else v, self.units[YEARLY]) for k, v in figures.items()},
            "gap": Total(None if isnan(gap) else round(gap, 7)),
        }

    def checks(self) -> Iterator[Check]:
        after = float(self._tables["scenarios"]["welfare_after"].sum())
        cost, most = self.totals()["cost"].value, self.asked["most_value"]
        if isinstance(cost, float):
            excess = (
                1.0 * self.asked["is_proven"]
                if most is None
                else (after - cost - most) / (abs(after) + abs(cost) or 1.0)
            )
            yield Check("bound of the plan", max(excess, 0.0), 1e-9, "bound")

    def report(self) -> Report:
        totals = {name: each.value for name, each in self.totals().items()}
        pairs = [self._pair(name)[:2] for name in self._tables["scenarios"]["scenario"]]
        return report.report(
            next(iter(self.results.values())), pairs, self._tables, totals, self.asked
        )
