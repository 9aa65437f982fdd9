"""Financial transport rights: each one's payout, and whether the balance covers them."""

from __future__ import annotations

import numpy as np

from gaslmp.audit.checks import whole
from gaslmp.audit.hubs import check_hubs
from gaslmp.audit.kkt import KKTResiduals, known
from gaslmp.result.settlement import Settlement

CHECK = "rights"


def check_rights(kkt: KKTResiduals, settlement: Settlement, turnover: float) -> None:
    rights, findings, hubs = kkt.case["rights"], kkt.findings, check_hubs(kkt)
    if not len(rights):
        claimed = bool(settlement.rights_payout) or settlement.rights_funded is not None
        findings.forbid("settlement", claimed, whole("rights_payout"), "there are no rights")
        return
    results, price = kkt.outcome.tables["rights"], kkt.outcome.tables["nodes"]["price"]
    held = np.where(rights["in_service"], rights["quantity"], 0.0)
    at = hubs | dict(zip(kkt.case["nodes"].ids, price.T, strict=True))
    start, end = (np.array([at[name] for name in rights[side]]).T for side in ("from", "to"))
    spread = end - start
    due = np.where(held > 0, held * spread * kkt.seconds, 0.0)

    def place(row: int) -> str:
        return f"rights {rights.ids[row]}"

    for name, value, scale in (
        ("quantity", held, kkt.flow_scale),
        ("price_difference", spread, kkt.price_scale),
        ("payout", due, 1e-2 * turnover),
    ):
        findings.forbid(CHECK, np.isnan(results[name]) != np.isnan(value), place, name)
        error = known(results[name] - value) / np.maximum(np.abs(known(value)), scale)
        findings.residual(CHECK, error, place, about=name)
    total = float(known(due).sum())
    scale = max(turnover, abs(total))
    findings.residual(CHECK, (settlement.rights_payout - total) / scale, whole("rights_payout"))
    left = (settlement.balance - total) / scale
    findings.forbid(CHECK, settlement.rights_funded is None, whole("rights_funded"))
    findings.excess(CHECK, -left if settlement.rights_funded else left, whole("rights_funded"))
