"""Open a saved result, and check one afresh from the figures that it publishes."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from gaslmp.api.deferred import with_causes
from gaslmp.api.result import Result, result_of
from gaslmp.audit import audit
from gaslmp.formats import PathLike, compact
from gaslmp.formats.json_tables import parse_json
from gaslmp.formats.source import open_source
from gaslmp.result.audit_report import Audit, Check
from gaslmp.result.derived_figures import check_derived
from gaslmp.result.document import Document
from gaslmp.result.restore import restore
from gaslmp.result.result_tables import ResultTables, without_unaudited_prices
from gaslmp.support.errors import CaseError, Problem, memory_explained
from gaslmp.support.json_text import checksum


def load(path: PathLike) -> Result:
    """Read a result that was saved as `.json` or `.gaslmp`.

    It is audited again. If it no longer passes, its status is `failed` and it has no prices.
    Raises CaseError if the file is not a whole result.
    """
    results, fresh = reopen(path)
    if fresh.passed or (results.outcome.status == "failed" and not results.has_prices):
        return result_of(results)
    notes = ("The saved result does not pass its audit, so its figures are withheld.",)
    outcome = replace(results.outcome, status="failed", notes=notes, diagnosis=())
    outcome = without_unaudited_prices(replace(outcome, welfare=None, bound=None, gap=None), fresh)
    return result_of(replace(results, outcome=outcome, audit=fresh))


def verify(result: Result | PathLike, resolve: bool = False, *, replay: bool = False) -> Audit:
    """Audit a result, or a saved one, afresh. The answer is true if every check passed.

    With `resolve`, also clear the market again, and confirm a sample of its prices by the change
    in welfare when a little more or less gas is taken.

    With `replay`, also run an intraday schedule through a far finer simulation of the pipes. Each
    limit that this passes by over 1% is a failed check named `replay`, which says when and how far.
    """
    results, fresh = audited_whole(result)
    fresh = confirmed(results, fresh) if resolve else fresh
    if replay:
        from gaslmp.api.replaying import replayed

        fresh = replayed(results, fresh)[0]
    return fresh


def audited_whole(source: Result | PathLike) -> tuple[ResultTables, Audit]:
    """As `reopen`, with the causes that a compact file leaves out worked out and audited too."""
    results, fresh = reopen(source)
    if not (fresh.passed and results.outcome.lacks_causes):
        return results, fresh
    results = with_causes(replace(results, audit=fresh))
    return results, results.audit


@memory_explained()
def reopen(source: Result | PathLike) -> tuple[ResultTables, Audit]:
    """A result as its document tells it, and a new audit of that."""
    if isinstance(source, Result):
        document, file, edited = source.to_dict(), "result", False
    else:
        (document, edited), file = _read(Path(source)), os.fspath(source)
    results = restore(document, file)
    where = "the file, which was changed after it was written" if edited else ""
    unchanged = Check("checksum", float(edited), 0.0, where)
    checks = audit(results.resolved, results.outcome).checks
    return results, Audit((*checks, check_derived(document, results), unchanged))


def confirmed(results: ResultTables, fresh: Audit) -> Audit:
    """The audit, with the checks that need the solver if the others passed."""
    from gaslmp.api.confirmation import confirm

    if not fresh.passed:
        return fresh
    if results.case.resolve(results.step).horizon.starts != results.resolved.horizon.starts:
        where = "its steps, which are now cut where a gas day starts: clear its case again"
        return Audit((*fresh.checks, Check("re-cleared steps", 1.0, 0.0, where)))
    return Audit((*fresh.checks, *confirm(results)))


def _read(path: Path) -> tuple[Document, bool]:
    """The document, and whether it was changed after it was written."""
    source = open_source(path)
    if compact.recognises(source):
        document, is_unchanged = compact.unpacked(source.files[0])
        return document, not is_unchanged
    if not source.is_file or path.suffix.lower() != ".json":
        remedy = "Make one with: gaslmp clear CASE --out RESULT.json"
        raise CaseError(Problem("It is not a result saved as JSON or .gaslmp.", remedy, str(path)))
    document = parse_json(source.files[0].read_text()[0], str(path))
    return document, not isinstance(document, dict) or document.get("checksum") != checksum(
        document
    )
