"""How the clearing ended, and whatever the user must know before relying on it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from gaslmp.audit import Audit
from gaslmp.report import words
from gaslmp.report.terminal.layout import MOST_ROWS, Grid, Parts, line, numbers, texts, title
from gaslmp.result.figures import Figures

MOST_REMARKS = 4


def headline(figures: Figures) -> Parts:
    if figures.case.name:
        yield title(figures.case.name)
    status, gap = figures.outcome.status, figures.total("gap")
    if status == "infeasible":
        yield line(("Infeasible", "bold red"), ": it is proven that no dispatch meets every limit.")
    elif not figures.has_prices:
        unproven = "That does not prove that there is none."
        yield line(("Failed", "bold red"), f": no audited solution was found. {unproven}")
    else:
        if status == "optimal":
            claim = ("Optimal", "bold green"), f", proven to within {words.percent(gap or 0)}."
        elif gap is None:
            claim = ("Local optimum", "bold yellow"), ", with no bound on the best."
        else:
            claim = ("Local optimum", "bold yellow"), f", within {words.percent(gap)} of the best."
        yield line(*claim, f" Audit passed ({len(figures.audit.checks)} checks).")
        welfare = words.money_digits(figures)(figures.total("welfare") or 0.0)
        money = figures.measures.name("money")
        yield line("Welfare ", (f"{welfare} {money}", "bold"), _span(figures))


def _span(figures: Figures) -> str:
    horizon = figures.resolved.horizon
    if not horizon.intraday:
        return ""
    hours = words.figure(horizon.seconds.sum() / 3600, "h")
    start = horizon.starts[0].isoformat(sep=" ", timespec="minutes")
    return f" over {hours} from {start}, in {words.counted(horizon.steps, 'step')}"


def why_no_prices(figures: Figures) -> Parts:
    diagnosis = figures.table("diagnosis")
    if len(diagnosis):
        shown = diagnosis.take(np.arange(min(len(diagnosis), MOST_ROWS)))
        rows = list(shown.rows())
        yield title("Limits in conflict", "easing any one by its shortfall would resolve it")
        times = words.clock_times(figures)
        yield Grid(
            texts("Limit", (words.limit_of(r["table"], r["id"], r["limit"])[4:] for r in rows)),
            texts("Column", shown["limit"]),
            texts("Time", (times[step] if times else "" for step in shown.step)),
            numbers("Value", (words.figure(row["value"]) for row in rows)),
            numbers("Shortfall", (_shortfall(row["shortfall"]) for row in rows), "bold"),
            texts("Unit", shown["unit"]),
        )
        if len(diagnosis) > len(shown):
            yield line(f"and {len(diagnosis) - len(shown):,} more, which --out saves", lead="  ")
    # A single check says only that there was no solution to audit.
    if len(figures.audit.checks) > 1 or any(c.name != "status" for c in figures.audit.failures):
        yield from failures(figures.audit)


def _shortfall(value: float) -> str:
    return "not alone" if math.isnan(value) else words.figure(value)


def failures(audit: Audit) -> Parts:
    if audit.failures:
        yield title("Checks that failed")
        yield from (line(str(check), lead="  - ") for check in audit.failures)


def notes(figures: Figures) -> Parts:
    return (line(note, lead="- ") for note in figures.outcome.notes)


def remarks(figures: Figures) -> Parts:
    sentences = [*_deficit(figures), *_curtailment(figures), *_falling_prices(figures)]
    yield from (line((sentence, "yellow"), lead="- ") for sentence in sentences)
    yield from notes(figures)


def _deficit(figures: Figures) -> Iterator[str]:
    settlement = figures.settlement
    if settlement is None or settlement.revenue_adequate:
        return
    limits = figures.table("limits")
    costly = limits.take(np.argsort(limits["rent"], kind="stable")[: (limits["rent"] < 0).sum()])
    causes = words.listed(map(words.limit_of, costly["table"], costly["id"], costly["limit"]))
    amount = f"{words.money_digits(figures)(-settlement.balance)} {figures.measures.name('money')}"
    because = f" Its negative rents come from {causes}." if causes else ""
    yield f"The administrator runs a deficit of {amount}.{because}"


def _curtailment(figures: Figures) -> Iterator[str]:
    orders = figures.table("orders")
    cut = orders["id"][orders["curtailed"] > 1e-9 * orders["quantity"].max(initial=1e-3)]
    if len(cut):
        yield f"Firm demand is curtailed, at the value of lost load: {words.listed(cut)}."


def _falling_prices(figures: Figures) -> Iterator[str]:
    """One sentence for the pipes that have the same causes."""
    causes: dict[str, list[str]] = defaultdict(list)
    for row in figures.table("falling_prices").rows():
        cause = [words.limit_of(row["table"], row["id"], row["limit"])] if row["limit"] else []
        causes[words.element("pipes", row["pipe"])] += cause
    groups: dict[frozenset[str], list[str]] = defaultdict(list)
    for pipe, own in causes.items():
        groups[frozenset(own)].append(pipe)
    alike, when = list(groups.values()), " at times" if figures.intraday else ""
    for pipes in alike[:MOST_REMARKS]:
        because = f", because of {words.listed(own)}" if (own := causes[pipes[0]]) else ""
        yield f"Gas flows towards a lower price{when} in {words.listed(pipes)}{because}."
    if rest := sum(map(len, alike[MOST_REMARKS:])):
        yield f"It does so in {words.counted(rest, 'more pipe')}."


def verified(figures: Figures, audit: Audit) -> Parts:
    """Every check of a fresh audit, then the verdict."""
    checks = audit.checks
    yield Grid(
        texts("Check", (check.name for check in checks)),
        texts("Verdict", ("ok" if check.passed else "FAILED" for check in checks)),
        numbers("Worst residual", (f"{check.residual:.2g}" for check in checks)),
        numbers("Tolerance", (f"{check.tolerance:g}" for check in checks)),
    )
    yield ""
    if not audit.passed:
        yield from failures(audit)
        yield line(("Not verified", "bold red"), ". Do not rely on this result.")
    elif figures.has_prices:
        status = words.spaced(figures.outcome.status)
        yield line(
            ("Verified", "bold green"), f": all {len(checks)} checks passed. Status: {status}."
        )
    else:
        yield line(("Infeasible", "bold red"), ": the file is intact, and holds no prices.")
