"""Checks a cleared market against its case, sharing no code with the solver.

It is written from docs/reference/model.md and conditions (23)–(26) of the paper. A market that
passes is physically feasible, its prices are multipliers of that point, and its money adds up.
"""

from __future__ import annotations

import numpy as np

from gaslmp.audit import fittings, money, nulls, pipes, prices, stations, storages, traders
from gaslmp.audit.causes import check_causes
from gaslmp.audit.checks import CheckLog
from gaslmp.audit.decisions import check_decisions
from gaslmp.audit.grid import check_grid, in_power_scales
from gaslmp.audit.kkt import KKTResiduals
from gaslmp.audit.limits import ShadowPrices
from gaslmp.audit.mixing import check_gas_ranges, check_mixing
from gaslmp.audit.nodes import check_nodes
from gaslmp.audit.nulls import check_explained_nulls, check_nulls
from gaslmp.audit.participants import check_participants
from gaslmp.audit.security import check_insecure, check_secure
from gaslmp.audit.stalled import check_stalled
from gaslmp.audit.substeps import check_steps
from gaslmp.result.audit_report import Audit
from gaslmp.result.outcome import Limit, Outcome
from gaslmp.result.settlement import BUS_COMPONENTS, COMPONENTS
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
    """Every check of an outcome whose prices are explained."""
    checked = Auditor(case, outcome).explained(outcome)
    if checked.passed and outcome.attribution.amounts:
        return with_causes_checked(checked, case, outcome)
    return checked


class Auditor:
    """Checks the dispatch and the prices at once, and their explanation when there is one."""

    def __init__(self, case: Resolved, outcome: Outcome) -> None:
        self._case, self._findings = case, CheckLog(case.horizon.starts)
        self._kkt: KKTResiduals | None = None
        if not outcome.tables:
            money.check_no_solution(outcome, self._findings)
            return
        # Nulls and absent limits pass through the arithmetic; each check masks or fails them.
        with np.errstate(all="ignore"):
            if outcome.aftermaths:
                self._kkt = check_secure(case, outcome, self._findings, check_dispatch)
            else:
                self._kkt = check_dispatch(case, outcome, self._findings)
                check_insecure(outcome, self._findings)
            if self._kkt is not None:
                money.check_welfare(self._kkt)

    @property
    def audit(self) -> Audit:
        """Of the dispatch, the prices, the welfare and the bound."""
        return self._findings.audit()

    def explained(self, outcome: Outcome) -> Audit:
        """Also of the components, the ranges and the settlement that have been added to it."""
        if self._kkt is None:
            return self.audit
        kkt = self._kkt.about(outcome)
        with np.errstate(all="ignore"):
            if check_explained_nulls(self._case, outcome, kkt.findings) and outcome.settlement:
                prices.check_prices(kkt, "nodes", COMPONENTS)
                check_gas_ranges(kkt)
                check_participants(kkt, TRADERS)
                if len(kkt.case["pipes"]):
                    prices.check_pipe_prices(kkt)
                if len(kkt.case["buses"]):
                    prices.check_prices(grid := in_power_scales(kkt), "buses", BUS_COMPONENTS)
                    check_causes(grid, "buses", BUS_COMPONENTS)
                money.check_settlement(kkt, outcome.settlement)
        return kkt.findings.audit()


def with_causes_checked(
    checked: Audit, case: Resolved, outcome: Outcome, step: int | None = None
) -> Audit:
    """The audit, with a check of the nodes' causes: those of one step, or of all."""
    findings = CheckLog(case.horizon.starts, checked)
    with np.errstate(all="ignore"):
        check_causes(KKTResiduals(case, outcome, findings).market, "nodes", COMPONENTS, step)
    return findings.audit()


def _holds_in_substeps(limit: Limit) -> bool:
    return limit.table not in (*TRADERS, *_OF_THE_GRID) or limit.limit == "p_min"


def check_dispatch(
    case: Resolved, outcome: Outcome, findings: CheckLog, like: KKTResiduals | None = None
) -> KKTResiduals | None:
    """Check a dispatch and its multipliers, and return its sums. None if a figure is null."""
    check_nulls(case, outcome, findings)
    if any(each.name == nulls.CHECK for each in findings.audit().failures):
        return None
    _check_network(kkt := KKTResiduals(case, outcome, findings, like))
    return kkt.market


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
    check_mixing(kkt, limits)
    check_nodes(kkt, limits)
    check_stalled(kkt)
    check_steps(kkt, _holds_in_substeps)
    limits.close()
    own.close()
