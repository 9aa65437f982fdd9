"""A result as a report, and as the files that only a result can be."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from gaslmp.formats.compact import SUFFIX, packed
from gaslmp.report.charts import Chart
from gaslmp.report.contents import Report, Reportable, Sheets
from gaslmp.report.network_map import NetworkMap
from gaslmp.report.of_result import (
    derived,
    diagnosis,
    listings,
    overview,
    remarks,
    security,
    sheets,
)
from gaslmp.report.steps import step_labels
from gaslmp.report.targets import FIGURES
from gaslmp.result.document import Document, to_compact_document, to_document
from gaslmp.result.result_tables import ResultTables


@dataclass(frozen=True)
class ShownResult(Reportable):
    tables: ResultTables
    files = sheets.FILES

    @property
    def results(self) -> dict[str, ResultTables]:
        return {"": self.tables}

    def report(self) -> Report:
        results, is_priced = self.tables, self.tables.has_prices
        return Report(
            overview.title(results),
            overview.subject(results),
            remarks.verdict(results),
            overview.tiles(results) if is_priced else (),
            overview.cautions(results),
            list(listings.listings(results) if is_priced else diagnosis.listings(results)),
            overview.other_remarks(results),
            results.warnings,
            step_labels(results, derived.peak(results)[0]) if is_priced else None,
            partial(_exhibits, results),
        )

    def sheets(self) -> Sheets:
        return sheets.sheets(self.tables)

    def document(self) -> Document:
        return to_document(self.tables)

    def own_form(self, suffix: str) -> bytes | str | None:
        if suffix in FIGURES:
            from gaslmp.report.forms.figure_style import rendered
            from gaslmp.report.of_result.figure import draw

            return rendered(draw(self.tables), suffix[1:])
        if suffix == ".geojson":
            from gaslmp.report.of_result import geojson_file

            return geojson_file.content(self.tables)
        return packed(to_compact_document(self.tables)) if suffix == SUFFIX else None


def _exhibits(results: ResultTables) -> Iterator[NetworkMap | Chart]:
    from gaslmp.report.of_result import curves, mapping, through_time

    yield mapping.network_map(results)
    if results.has_prices:
        yield from through_time.charts(results) if results.intraday else ()
        yield from security.charts(results)
        yield from curves.charts(results)
