"""How the clearing ended, and whatever the user must know before relying on it."""

from __future__ import annotations

from collections.abc import Sequence

from gaslmp.report import answer, diagnosis, firmness, words
from gaslmp.report.terminal.layout import MOST_ROWS, Parts, TextTable, line, numbers, texts, title
from gaslmp.result.audit_report import Audit
from gaslmp.result.result_tables import ResultTables

STYLES = {"good": "bold green", "unsure": "bold yellow", "bad": "bold red"}


def headline(results: ResultTables) -> Parts:
    if results.case.name:
        yield title(results.case.name)
    status, detail, tone = answer.verdict(results)
    yield line((status, STYLES[tone]), detail)
    if results.has_prices:
        welfare = words.money_digits(results)(results.total("welfare") or 0.0)
        money, span = results.measures.name("money"), answer.span(results)
        yield line("Welfare ", (f"{welfare} {money}", "bold"), f" {span}" if span else "")
    if spread := firmness.summary(results):
        yield line((spread, "yellow" if firmness.any_moves(results) else ""))


def why_no_prices(results: ResultTables) -> Parts:
    rows, left_out = diagnosis.in_brief(results, MOST_ROWS)
    if rows:
        shown = {name: [row[name] for row in rows] for name in rows[0]}
        yield title("Limits in conflict")
        yield TextTable(
            *(texts(name, shown[name]) for name in ("Limit", "Column", "Time") if name in shown),
            numbers("Conflict", shown["Conflict"] if len(set(shown["Conflict"])) > 1 else ()),
            numbers("Value", shown["Value"]),
            numbers("Shortfall", shown["Shortfall"]),
            numbers("Remedy", shown["Remedy"], "bold"),
            texts("Unit", shown["Unit"]),
        )
        if left_out:
            yield line(f"and {left_out:,} more that may stay, which --out saves", lead="  ")
        yield from (line(sentence, lead="- ") for sentence in diagnosis.advice(results))
    if results.failed_checks:
        yield from failures(results.audit)


def failures(audit: Audit) -> Parts:
    if failed := audit.failures:
        yield title("Checks that failed")
        yield from (line(str(check), lead="  - ") for check in failed[:MOST_ROWS])
    if rest := len(failed[MOST_ROWS:]):
        yield line(f"and {rest:,} more", lead="  - ")


def notes(results: ResultTables) -> Parts:
    return (line(note, lead="- ") for note in answer.notes(results))


def remarks(results: ResultTables) -> Parts:
    sentences = [*answer.shortfalls(results), *answer.falling_prices_in_brief(results)]
    yield from (line((sentence, "yellow"), lead="- ") for sentence in sentences)
    yield from notes(results)


def verified(results: ResultTables, audit: Audit, remarks: Sequence[str]) -> Parts:
    """Every check of a fresh audit, then the verdict."""
    checks = list({check.name: check for check in reversed(audit.checks)}.values())[::-1]
    yield TextTable(
        texts("Check", (check.name for check in checks)),
        texts("Verdict", ("ok" if check.passed else "FAILED" for check in checks)),
        numbers("Worst residual", (f"{check.residual:.2g}" for check in checks)),
        numbers("Tolerance", (f"{check.tolerance:g}" for check in checks)),
    )
    yield ""
    yield from failures(audit)
    yield from map(line, remarks)
    if not audit.passed:
        yield line(("Not verified", "bold red"), ". Do not rely on this result.")
    elif results.has_prices:
        status = words.spaced(results.outcome.status)
        yield line(
            ("Verified", "bold green"), f": all {len(checks)} checks passed. Status: {status}."
        )
    else:
        yield line(("Infeasible", "bold red"), ": the file is intact, and holds no prices.")
