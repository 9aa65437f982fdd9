"""The one list of the kinds of answer that can be saved, and the check of any of them."""

from __future__ import annotations

from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from gaslmp.api import verification
from gaslmp.api.result import Result
from gaslmp.formats import PathLike
from gaslmp.report.contents import Reportable
from gaslmp.result.audit_report import Audit
from gaslmp.support.errors import CaseError, Problem, quoted

# A module, and its `Reportable`, which has `reopen`. Each is imported only when it is needed.
KINDS = {
    "result": ("api.verification", "SavedResult"),
    "comparison": ("api.comparison", "SavedComparison"),
    "sensitivity": ("planning.sensitivity.answer", "SavedSensitivity"),
    "capacity": ("planning.capacity.answer", "SavedCapacity"),
    "plan": ("planning.investment.answer", "SavedPlan"),
    "calibration": ("planning.calibration.answer", "SavedCalibration"),
    "study": ("studies.report", "SavedStudy"),
}


class Verified(NamedTuple):
    answer: Reportable | None
    """None if nothing of it may be shown."""
    audit: Audit
    remarks: Iterable[str] = ()


def verify(result: Result | PathLike, resolve: bool = False, *, replay: bool = False) -> Audit:
    """Audit a result afresh, or any saved answer. The audit is true if every check passed.

    With `resolve`, also clear each market again, and confirm a sample of its prices by the change
    in welfare when a little more or less gas is taken.

    With `replay`, also run an intraday schedule through a far finer simulation of the pipes. Each
    limit that this passes by over 1% is a failed check named `replay`, which says when and how far.
    """
    return verified(result, resolve, replay).audit


def verified(source: Result | PathLike, resolve: bool = False, replay: bool = False) -> Verified:
    answer, audit = _reopened(source)
    results, remarks = list(answer.results.values()) if answer else [], []
    if (resolve or replay) and answer and not results:
        message = f"A {answer.files.noun} keeps no whole results to clear again or replay."
        raise CaseError(Problem(message, "Leave out --resolve and --replay.", str(source)))
    for each in results if resolve else ():
        audit = verification.confirmed(each, audit)
    for each in results if replay else ():
        from gaslmp.api.replaying import replayed

        audit, more = replayed(each, audit)
        remarks += more
    return Verified(answer, audit, remarks)


def _reopened(source: Result | PathLike) -> tuple[Reportable | None, Audit]:
    saved: verification.SavedFile | Path
    if isinstance(source, Result):
        kind, saved = "result", verification.SavedFile(source.to_dict(), "result", False)
    elif Path(source).is_dir():
        kind, saved = "study", Path(source)
    else:
        saved = verification.read(source)
        kind = _kind_of(saved)
    answer, audit = kind_named(kind).reopen(saved)
    return answer, audit


def kind_named(kind: str) -> Any:
    module, name = KINDS[kind]
    return getattr(import_module(f"gaslmp.{module}"), name)


def _kind_of(saved: verification.SavedFile) -> str:
    document = saved.document if isinstance(saved.document, dict) else {}
    if "kind" not in document and "welfare_change" in document:
        message = "It is a comparison from an earlier release, which saved nothing to check it by."
        raise CaseError(Problem(message, "Compare the two results again.", saved.name))
    if "result_format" in document or "options" in document:
        raise CaseError(Problem("It is only a study's manifest.", "Name its folder.", saved.name))
    if (kind := str(document.get("kind", "result"))) not in KINDS.keys() - {"study"}:
        raise CaseError(
            Problem(f"Its kind, {quoted(kind)}, is not known.", "Upgrade gaslmp.", saved.name)
        )
    return kind
