"""Whether one market gets an answer: audited prices, or a remedy that clears it."""

from __future__ import annotations

import time
from collections.abc import Iterator

from benchmarks.awkward.cleared import Remark, note
from benchmarks.awkward.examination import Finding, guarded
from benchmarks.what_ifs.question import Question
from benchmarks.what_ifs.questions import FAMILIES
from benchmarks.what_ifs.remedy import has_remedy, remedied
from gaslmp import Result
from gaslmp.api.publishing import UNANSWERED


def examine(family: str, seed: int) -> Iterator[Finding]:
    return guarded(seed, family, lambda: remarks(FAMILIES[family](seed)))


def remarks(question: Question) -> Iterator[Remark]:
    began = time.perf_counter()
    result = question.clear()
    welfare = "none" if result.welfare is None else f"{result.welfare:,.2f}"
    line = f"welfare {welfare}, {time.perf_counter() - began:.1f} s"
    if result.status == "failed":
        yield Remark("failed", f"{line}. {_why(result)}")
        return
    yield note(result.status, line)
    if any(each.startswith(UNANSWERED.partition("{")[0]) for each in result.notes):
        yield Remark("exception", _why(result))
    if result.status == "infeasible" and not has_remedy(result):
        yield Remark("no remedy", _why(result))
    elif result.status == "infeasible":
        again = question._replace(case=remedied(question.case, result)).clear()
        if again.welfare is None:
            yield Remark("the remedy does not clear", f"{again.status}. {_why(again)}")


def _why(result: Result) -> str:
    return " ".join([*result.notes, *map(str, result.audit.failures)])
