"""Checks a cleared market against its case, sharing no code with the solver.

It is written from docs/model.md and conditions (23)–(26) of the paper. A market that passes is
physically feasible, its prices are multipliers of that point, and its money adds up.
"""

from __future__ import annotations

import numpy as np

from gaslmp.audit import fittings, money, pipes, prices, stations, traders
from gaslmp.audit.books import Books
from gaslmp.audit.checks import Audit, Check, Findings
from gaslmp.audit.figures import check_figures
from gaslmp.audit.limits import Limits
from gaslmp.audit.nodes import check_nodes
from gaslmp.audit.stalled import check_stalled
from gaslmp.case.resolved import Resolved
from gaslmp.outcome import Outcome

__all__ = ["Audit", "Check", "audit"]

ELEMENTS = {
    "pipes": pipes.check_pipes,
    "compressors": stations.check_compressors,
    "regulators": stations.check_regulators,
    "valves": fittings.check_valves,
    "resistors": fittings.check_resistors,
    "short_pipes": fittings.check_short_pipes,
}
TRADERS = {"orders": traders.check_orders, "storages": traders.check_storages}


def audit(case: Resolved, outcome: Outcome) -> Audit:
    findings = Findings(case.horizon.starts)
    if not outcome.tables:
        money.check_no_solution(outcome, findings)
        return findings.audit()
    # Nulls and absent limits pass through the arithmetic; each check masks or fails them.
    with np.errstate(all="ignore"):
        check_figures(case, outcome, findings)
        if findings.audit().passed and outcome.settlement is not None:
            books = Books(case, outcome, findings)
            _check_network(books)
            money.check_totals(books, outcome.settlement)
    return findings.audit()


def _check_network(books: Books) -> None:
    limits = Limits(books)
    for table, check_element in ELEMENTS.items():
        if len(books.case[table]):
            check_element(books, limits)
    for table, check_trader in TRADERS.items():
        if len(books.case[table]):
            check_trader(books)
    check_nodes(books, limits)
    check_stalled(books)
    limits.close()
    prices.check_node_prices(books)
    if len(books.case["pipes"]):
        prices.check_pipe_prices(books)
