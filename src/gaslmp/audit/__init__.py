"""Checks a cleared market against its case, sharing no code with the solver.

It is written from docs/model.md and conditions (23)–(26) of the paper. A market that passes is
physically feasible, its prices are multipliers of that point, and its money adds up.
"""

from __future__ import annotations

import numpy as np

from gaslmp.audit import fittings, money, pipes, prices, stations, storages, traders
from gaslmp.audit.checks import CheckLog
from gaslmp.audit.decisions import check_decisions
from gaslmp.audit.grid import check_grid
from gaslmp.audit.kkt import KKTResiduals
from gaslmp.audit.limits import ShadowPrices
from gaslmp.audit.nodes import check_nodes
from gaslmp.audit.nulls import check_nulls
from gaslmp.audit.participants import check_participants
from gaslmp.audit.stalled import check_stalled
from gaslmp.audit.substeps import check_steps
from gaslmp.result.audit_report import Audit
from gaslmp.result.outcome import Limit, Outcome
from gaslmp.result.settlement import COMPONENTS
from gaslmp.tables.resolved import Resolved

ELEMENTS = {
    "pipes": pipes.check_pipes,
    "compressors": stations.check_compressors,
    "regulators": stations.check_regulators,
    "valves": fittings.check_valves,
    "resistors": fittings.check_resistors,
    "short_pipes": fittings.check_short_pipes,
}
TRADERS = {"orders": traders.check_orders, "storages": storages.check_storages}
_OF_THE_GRID = ("lines", "generators")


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
            money.check_totals(kkt.market, outcome.settlement)
    return findings.audit()


def _holds_in_substeps(limit: Limit) -> bool:
    return limit.table not in (*TRADERS, *_OF_THE_GRID) or limit.limit == "p_min"


def _check_network(kkt: KKTResiduals) -> None:
    market = kkt.market
    limits = ShadowPrices(kkt, filter(_holds_in_substeps, kkt.outcome.limits))
    in_steps = [each for each in market.outcome.limits if not _holds_in_substeps(each)]
    own = ShadowPrices(market, (each for each in in_steps if each.table in TRADERS))
    for table, check_element in ELEMENTS.items():
        if len(kkt.case[table]):
            check_element(kkt, limits)
    for table, check_trader in TRADERS.items():
        if len(kkt.case[table]):
            check_trader(market, own)
    check_grid(market, (each for each in in_steps if each.table in _OF_THE_GRID))
    traders.check_order_pressures(kkt, limits)
    check_decisions(kkt)
    check_nodes(kkt, limits)
    check_stalled(kkt)
    check_steps(kkt, _holds_in_substeps)
    limits.close()
    own.close()
    prices.check_prices(market, "nodes", COMPONENTS)
    check_participants(market, TRADERS)
    if len(kkt.case["pipes"]):
        prices.check_pipe_prices(market)
