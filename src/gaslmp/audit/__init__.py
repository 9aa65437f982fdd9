"""Checks a cleared market against its case, sharing no code with the solver.

It is written from docs/model.md and conditions (23)–(26) of the paper. A market that passes is
physically feasible, its prices are multipliers of that point, and its money adds up.
"""

from __future__ import annotations

import numpy as np

from gaslmp.audit import fittings, money, pipes, prices, stations, traders
from gaslmp.audit.checks import CheckLog
from gaslmp.audit.decisions import check_decisions
from gaslmp.audit.kkt import KKTResiduals
from gaslmp.audit.limits import ShadowPrices
from gaslmp.audit.nodes import check_nodes
from gaslmp.audit.nulls import check_nulls
from gaslmp.audit.stalled import check_stalled
from gaslmp.result.audit_report import Audit
from gaslmp.result.outcome import Outcome
from gaslmp.tables.resolved import Resolved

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
    findings = CheckLog(case.horizon.starts)
    if not outcome.tables:
        money.check_no_solution(outcome, findings)
        return findings.audit()
    # Nulls and absent limits pass through the arithmetic; each check masks or fails them.
    with np.errstate(all="ignore"):
        check_nulls(case, outcome, findings)
        if findings.audit().passed and outcome.settlement is not None:
            kkt = KKTResiduals(case, outcome, findings)
            _check_network(kkt)
            money.check_totals(kkt, outcome.settlement)
    return findings.audit()


def _check_network(kkt: KKTResiduals) -> None:
    limits = ShadowPrices(kkt)
    for table, check_element in ELEMENTS.items():
        if len(kkt.case[table]):
            check_element(kkt, limits)
    for table, check_trader in TRADERS.items():
        if len(kkt.case[table]):
            check_trader(kkt)
    check_decisions(kkt)
    check_nodes(kkt, limits)
    check_stalled(kkt)
    limits.close()
    prices.check_node_prices(kkt)
    prices.check_spreads(kkt)
    if len(kkt.case["pipes"]):
        prices.check_pipe_prices(kkt)
