"""Answers that are worked out from results. Each is saved, reopened and verified in one way."""

from __future__ import annotations

import base64
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from gaslmp.api import verification
from gaslmp.formats import compact
from gaslmp.formats.source import File
from gaslmp.report.contents import Reportable, Sheets
from gaslmp.report.forms import table_rows
from gaslmp.report.targets import FIGURES, OutputKind, as_declared, lists_items
from gaslmp.result.audit_report import Audit, Check
from gaslmp.result.derived_figures import agreement, saved_column
from gaslmp.result.document import Document, to_compact_document
from gaslmp.result.result_tables import ResultTable, ResultTables
from gaslmp.support.errors import CaseError, Problem
from gaslmp.support.json_text import ByColumn, checksum
from gaslmp.tables.column import ResultColumn

_REMEDY = "Use the file as gaslmp wrote it, or make it again."


class Total(NamedTuple):
    value: float | str | None
    unit: str = ""


def answer_files(
    kind: str, tables: Mapping[str, tuple[ResultColumn, ...]], subject: str
) -> OutputKind:
    """How a kind's files are known, given its tables and how its report's `subject` starts."""
    known = {"summary": lists_items("kind"), **{k: as_declared(v) for k, v in tables.items()}}
    suffixes = "", ".json", ".html", ".xlsx", *FIGURES
    return OutputKind(kind, suffixes, known, frozenset({"kind", "results", *tables}), subject)


class DerivedAnswer(Reportable):
    """Its file holds the results that it rests on, so that every figure can be worked out again."""

    version: ClassVar[int] = 1

    def __init__(self, results: Mapping[str, ResultTables], asked: Mapping[str, Any] = {}) -> None:
        """`asked` is whatever else its figures depend on, in values that JSON can hold."""
        self._results, self.asked = results, asked

    @property
    def results(self) -> Mapping[str, ResultTables]:
        return self._results

    @property
    def units(self) -> dict[str, str]:
        return {k: v for each in reversed([*self.results.values()]) for k, v in each.units.items()}

    @abstractmethod
    def totals(self) -> Mapping[str, Total]: ...

    @abstractmethod
    def tables(self) -> Mapping[str, ResultTable]: ...

    def sheets(self) -> Sheets:
        totals = [[name, *total] for name, total in self.totals().items()]
        summary: list[list[Any]] = [
            ["item", "value", "unit"],
            ["kind", self.files.noun, ""],
            *totals,
        ]
        tables = {name: table_rows(each) for name, each in self.tables().items() if len(each)}
        return {"summary": summary, **tables}

    def document(self) -> Document:
        document = {"kind": self.files.noun, "format_version": self.version, **self._figures()}
        packs = {k: compact.packed(to_compact_document(v)) for k, v in self.results.items()}
        document["asked"] = dict(self.asked)
        document["results"] = {k: base64.b64encode(v).decode() for k, v in packs.items()}
        return document | {"checksum": checksum(document)}

    def _figures(self) -> Document:
        totals = {name: total.value for name, total in self.totals().items()}
        tables = {name: ByColumn(each.columns) for name, each in self.tables().items()}
        return {**totals, "units": self.units, **tables}

    @classmethod
    def restored(cls, results: Mapping[str, ResultTables], document: Document) -> Self:
        """From its file. A kind reads here any figures that do not follow from its results."""
        return cls(results, document["asked"])

    def checks(self) -> Iterable[Check]:
        """Of what does not follow from its results."""
        return ()

    @classmethod
    def reopen(cls, saved: verification.SavedFile) -> tuple[Self | None, Audit]:
        """Worked out afresh, or None if one of its results fails its audit."""
        document, file, is_edited = saved
        try:
            if document["format_version"] > cls.version:
                raise CaseError(Problem("A newer gaslmp wrote it.", "Upgrade gaslmp.", file))
            opened = {name: _unpacked(text, file) for name, text in document["results"].items()}
            checks = [
                replace(check, name=f"{name}: {check.name}")
                for name, (results, audit) in opened.items()
                for check in audit.checks
                if results.has_prices or check.name != "status"
            ]
            answer = None
            if all(check.passed for check in checks):
                answer = cls.restored({name: each[0] for name, each in opened.items()}, document)
                figures = agreement(f"figures of the {cls.files.noun}", answer._pairs(document))
                checks += [figures, *answer.checks()]
                answer.report()  # What was asked must be enough to show it.
        except (LookupError, TypeError, AttributeError, ValueError) as error:
            if isinstance(error, CaseError):
                raise
            raise CaseError(
                Problem(f"It is not a whole {cls.files.noun}.", _REMEDY, file)
            ) from None
        return answer, Audit((*checks, verification.checksum_check(is_edited)))

    def _pairs(self, document: Document) -> Iterator[tuple[str, Any, Any, float]]:
        """A difference is only as exact as the largest figure in its unit."""
        sizes: dict[str | None, float] = {}
        figures = [
            (table.units.get(key), cells)
            for table in self.tables().values()
            for key, cells in table.columns.items()
            if cells.dtype == float
        ]
        for each in self.results.values():
            figures.append((each.measures.name("money"), np.array([each.total("welfare") or 0.0])))
        for unit, cells in figures:
            largest = np.nan_to_num(np.abs(cells), posinf=0.0).max(initial=sizes.get(unit, 0.0))
            sizes[unit] = float(largest) * (unit is not None)
        for name, (value, unit) in self.totals().items():
            due = np.array([value], dtype=object if isinstance(value, str) else float)
            yield name, saved_column([document], name), due, sizes.get(unit, 0.0)
        for name, unit in self.units.items():
            saved = saved_column([document["units"]], name)
            yield f"units, {name}", saved, np.array([unit], object), 0.0
        for name, table in self.tables().items():
            for key, cells in table.columns.items():
                size = sizes.get(table.units.get(key), 0.0)
                yield f"{name}, {key}", saved_column(document.get(name), key), cells, size


def _unpacked(text: str, file: str) -> tuple[ResultTables, Audit]:
    content = base64.b64decode(text, validate=True)
    document, is_unchanged = compact.unpacked(File(file, file, lambda: content))
    return verification.reopen(verification.SavedFile(document, file, not is_unchanged))
