"""Open a saved result, and check one afresh from the figures that it publishes."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from gaslmp.api.deferred import with_causes
from gaslmp.api.result import Result, result_of
from gaslmp.audit import audit
from gaslmp.formats import PathLike, compact
from gaslmp.formats.json_tables import parse_json
from gaslmp.formats.source import open_source
from gaslmp.report.of_result import ShownResult
from gaslmp.result.audit_report import Audit, Check
from gaslmp.result.derived_figures import check_derived
from gaslmp.result.restore import restore
from gaslmp.result.result_tables import ResultTables, without_unaudited_prices
from gaslmp.support.errors import CaseError, Problem, memory_explained
from gaslmp.support.json_text import checksum


class SavedFile(NamedTuple):
    document: Any
    name: str
    is_edited: bool
    """Whether it was changed after it was written."""


class SavedResult(ShownResult):
    """The kind `result`."""

    @classmethod
    def reopen(cls, saved: SavedFile) -> tuple[Self, Audit]:
        """With the causes that a compact file leaves out worked out and audited too."""
        results, fresh = reopen(saved)
        if fresh.passed and results.outcome.lacks_causes:
            results = with_causes(replace(results, audit=fresh))
            fresh = results.audit
        return cls(_withheld_unless_passed(results, fresh)), fresh


def load(path: PathLike) -> Result:
    """Read a result that was saved as `.json` or `.gaslmp`.

    It is audited again. If it no longer passes, its status is `failed` and it has no prices.
    Raises CaseError if the file is not a whole result.
    """
    return result_of(_withheld_unless_passed(*reopen(read(path))))


def _withheld_unless_passed(results: ResultTables, fresh: Audit) -> ResultTables:
    if fresh.passed or (results.outcome.status == "failed" and not results.has_prices):
        return results
    notes = ("The saved result does not pass its audit, so its figures are withheld.",)
    outcome = replace(results.outcome, status="failed", notes=notes, diagnosis=())
    outcome = without_unaudited_prices(replace(outcome, welfare=None, bound=None, gap=None), fresh)
    return replace(results, outcome=outcome, audit=fresh)


@memory_explained()
def reopen(saved: SavedFile) -> tuple[ResultTables, Audit]:
    """A result as its document tells it, and a new audit of that."""
    results = restore(saved.document, saved.name)
    checks = audit(results.resolved, results.outcome).checks
    derived = check_derived(saved.document, results)
    return results, Audit((*checks, derived, checksum_check(saved.is_edited)))


def checksum_check(is_edited: bool) -> Check:
    where = "the file, which was changed after it was written" if is_edited else ""
    return Check("checksum", float(is_edited), 0.0, where)


def confirmed(results: ResultTables, fresh: Audit) -> Audit:
    """The audit, with the checks that need the solver if the others passed."""
    from gaslmp.api.confirmation import confirm

    if not fresh.passed:
        return fresh
    if results.case.resolve(results.step).horizon.starts != results.resolved.horizon.starts:
        where = "its steps, which are now cut where a gas day starts: clear its case again"
        return Audit((*fresh.checks, Check("re-cleared steps", 1.0, 0.0, where)))
    return Audit((*fresh.checks, *confirm(results)))


@memory_explained()
def read(path: PathLike) -> SavedFile:
    source, name = open_source(Path(path)), os.fspath(path)
    if compact.recognises(source):
        document, is_unchanged = compact.unpacked(source.files[0])
        return SavedFile(document, name, not is_unchanged)
    if not source.is_file or Path(path).suffix.lower() != ".json":
        remedy = "Make one with: gaslmp clear CASE --out RESULT.json"
        raise CaseError(Problem("It is not a result saved as JSON or .gaslmp.", remedy, name))
    document = parse_json(source.files[0].read_text()[0], name)
    is_sealed = isinstance(document, dict) and document.get("checksum") == checksum(document)
    return SavedFile(document, name, not is_sealed)
