"""How the clearing ended, and whatever the user must know before relying on it."""

from __future__ import annotations

from gaslmp.audit import Audit
from gaslmp.report import answer, words
from gaslmp.report.terminal.layout import MOST_ROWS, Grid, Parts, line, numbers, texts, title
from gaslmp.result.figures import Figures

_STYLES = {"good": "bold green", "unsure": "bold yellow", "bad": "bold red"}


def headline(figures: Figures) -> Parts:
    if figures.case.name:
        yield title(figures.case.name)
    status, detail, tone = answer.verdict(figures)
    yield line((status, _STYLES[tone]), detail)
    if figures.has_prices:
        welfare = words.money_digits(figures)(figures.total("welfare") or 0.0)
        money, span = figures.measures.name("money"), answer.span(figures)
        yield line("Welfare ", (f"{welfare} {money}", "bold"), f" {span}" if span else "")


def why_no_prices(figures: Figures) -> Parts:
    if conflicts := answer.conflicts(figures):
        shown = {name: [row[name] for row in conflicts[:MOST_ROWS]] for name in conflicts[0]}
        yield title(
            "Limits in conflict", "easing one by its shortfall ends the conflict that it is in"
        )
        yield Grid(
            *(texts(name, shown[name]) for name in ("Limit", "Column", "Time") if name in shown),
            numbers("Value", shown["Value"]),
            numbers("Shortfall", shown["Shortfall"], "bold"),
            texts("Unit", shown["Unit"]),
        )
        if len(conflicts) > MOST_ROWS:
            yield line(f"and {len(conflicts) - MOST_ROWS:,} more, which --out saves", lead="  ")
    if figures.failed_checks:
        yield from failures(figures.audit)


def failures(audit: Audit) -> Parts:
    if audit.failures:
        yield title("Checks that failed")
        yield from (line(str(check), lead="  - ") for check in audit.failures)


def notes(figures: Figures) -> Parts:
    return (line(note, lead="- ") for note in answer.notes(figures))


def remarks(figures: Figures) -> Parts:
    sentences = [*answer.shortfalls(figures), *answer.falling_prices_in_brief(figures)]
    yield from (line((sentence, "yellow"), lead="- ") for sentence in sentences)
    yield from notes(figures)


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
