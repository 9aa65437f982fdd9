"""A comparison of two results, as a report."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from gaslmp.report.contents import Report
from gaslmp.report.of_comparison import changes, summary
from gaslmp.report.of_result import overview, remarks
from gaslmp.report.steps import step_labels
from gaslmp.result.comparison import Differences

SUBJECT = "Comparison of two results"


def report(found: Differences, names: Sequence[str]) -> Report:
    """`names` say which result is A and which is B."""
    titles = [overview.title(each) for each in (found.b, found.a)]
    return Report(
        " against ".join(dict.fromkeys(titles)),
        f"{SUBJECT} {remarks.span(found.a)}".strip(),
        summary.verdict(found, names),
        list(summary.tiles(found)) if found.has_prices else (),
        list(summary.cautions(found)),
        list(changes.listings(found)) if found.has_prices else (),
        list(changes.outages_in_words(found)),
        steps=step_labels(found.a, changes.largest(found)[0]) if found.has_prices else None,
        exhibits=partial(changes.network_map, found),
    )
