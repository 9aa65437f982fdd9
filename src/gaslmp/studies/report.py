"""A study as a report: how its scenarios ended, where prices move, and what binds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Self

from gaslmp.report import words
from gaslmp.report.charts import Chart
from gaslmp.report.contents import Conclusion, Report, Reportable, Sheets, Tile
from gaslmp.report.listing import Listing
from gaslmp.report.targets import FIGURES, OutputKind, as_declared
from gaslmp.result.audit_report import Audit
from gaslmp.studies import charts, checks, layout
from gaslmp.studies.folder import StudyFolder
from gaslmp.studies.listings import QUANTILES, StudyListings

_STATUSES = {
    "optimal": "optimal",
    "local_optimum": "at a local optimum",
    "infeasible": "proven infeasible",
    "failed": "failed",
    "invalid": "invalid",
}
_IN_A_WORKBOOK = ("summary", "spread", "binding")


@dataclass(frozen=True)
class SavedStudy(Reportable):
    """The kind `study`, which is saved as a folder while it runs."""

    study: StudyFolder
    is_intact: bool = True
    files = OutputKind(
        "study",
        (".html", ".xlsx", *FIGURES),
        {it: as_declared(layout.TABLES[it]) for it in _IN_A_WORKBOOK},
    )

    @classmethod
    def reopen(cls, folder: Path) -> tuple[Self, Audit]:
        audit = checks.audit(study := StudyFolder(folder))
        return cls(study, audit.passed), audit

    def sheets(self) -> Sheets:
        frames = {
            it: self.study._frame(it).reset_index(drop=it == "binding") for it in _IN_A_WORKBOOK
        }
        headers = partial(layout.headers, intraday=self.study.intraday, units=self.study.units)
        return {it: [[*headers(it).values()], *frames[it].to_numpy().tolist()] for it in frames}

    def report(self) -> Report:
        study, view = self.study, StudyListings(self.study)
        cells, spreads = charts.swept_cells(study), map(view.spreads, view.traded)
        return Report(
            study.name or "Market study",
            f"Sweep of {'; '.join(cells)}" if cells else f"Study of {study.kind}",
            _verdict(view, self.is_intact),
            list(_tiles(view)) if len(view.cleared) else (),
            list(_cautions(view)),
            [view.unpriced(), view.scenarios(), *spreads, view.limits()],
            warnings=study.warnings,
            exhibits=partial(_exhibits, view),
        )


def _verdict(view: StudyListings, is_intact: bool) -> Conclusion:
    if not is_intact:
        return Conclusion(
            "Not verified", ": the study's tables were changed after it wrote them.", "bad"
        )
    counts = view.summary["status"].value_counts()
    parts = (f"{counts[status]:,} {name}" for status, name in _STATUSES.items() if status in counts)
    audited = " Every price passed its audit." * bool(len(view.cleared))
    said = words.counted(len(view.summary), "scenario"), f": {', '.join(parts)}.{audited}"
    if view.cleared.empty or {"failed", "invalid"} & set(counts.index):
        return Conclusion(*said, "bad")
    return Conclusion(*said, "unsure" if "local_optimum" in counts else "good")


def _cautions(view: StudyListings) -> Iterator[str]:
    if 0 < (left_out := len(view.summary) - len(view.cleared)) < len(view.summary):
        yield f"The figures leave out {words.counted(left_out, 'scenario')} without prices."
    for network in view.traded:
        ids = view.spread(network).query("not_unique > 0").index
        if names := words.listed(words.element(network.places, id) for id in ids):
            yield f"One price chosen from a range: in some scenarios, {names}."


def _tiles(view: StudyListings) -> Iterator[Tile]:
    units, welfare = view.study.units, view.cleared["welfare"]
    figure = words.between(welfare.min(), welfare.max(), view.money)
    yield Tile("Welfare", figure, units["money"], f"Lowest in scenario {welfare.idxmin()}")
    for network in view.traded:
        spread = view.spread(network)
        dearest = str(spread["max"].idxmax())
        scenario = spread["max_scenario"][dearest]
        where = f"{words.element(network.places, dearest)}, in scenario {scenario}"
        figure = words.between(spread["min"].min(), spread["max"].max(), view.digits(network))
        yield Tile(f"Prices of {network.name}", figure, units[network.price], f"Highest at {where}")
    top = f"Largest rent: {view.limit_names[0]}" if view.limit_names else "None binds"
    yield Tile("Limits that ever bind", f"{len(view.binding):,}", "", top)


def _exhibits(view: StudyListings) -> Iterator[Chart | Listing]:
    for network in view.traded:
        yield from charts.sweeps(view.study, network)
    if len(scenarios := view.scenarios()):
        title = "Scenarios" + ", the worst first" * (view.study.kind != "sweep")
        yield charts.bars(
            "scenarios", title, scenarios, scenarios.columns["change"].title, ["change"]
        )
    for network in view.traded:
        title = f"Prices of {network.name} over the scenarios, the widest spread first"
        yield charts.bars(
            f"spread_{network.places}", title, view.spreads(network), "Price", [*QUANTILES]
        )
        yield view.prices(network)
    if len(view.binding):
        yield charts.bars("binding", "Limits, by mean rent", view.limits(), "Mean rent", ["rent"])
    yield view.participants()
