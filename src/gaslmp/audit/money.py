"""The market's totals: welfare, the settlement, the rent identity, and the status claimed."""

from __future__ import annotations

import math
from functools import reduce

import numpy as np

from gaslmp.audit.checks import TOLERANCE, CheckLog, whole
from gaslmp.audit.kkt import KKTResiduals, Money
from gaslmp.audit.rights import check_rights
from gaslmp.audit.traded_value import traded_value
from gaslmp.result.outcome import Outcome
from gaslmp.result.settlement import Settlement

SOLVED = ("optimal", "local_optimum")


def _floors(kkt: KKTResiduals) -> tuple[float, float]:
    """The least sums of money against which errors are judged: of the market, and of its grid."""
    # A market that has no cost turns over nothing, and is judged by what its flows might cost.
    of_power = 1e-6 * max(float(np.max(kkt.accounts.turnover)), kkt.accounts.usual_power_trade)
    of_gas = 1e-3 * kkt.money_scale * kkt.duration
    return of_gas if len(kkt.case["nodes"]) else of_power, of_power


def _largest(*sums: Money) -> Money:
    return reduce(np.maximum, map(np.abs, sums))


def check_settlement(kkt: KKTResiduals, settlement: Settlement) -> None:
    """With several states, each one's accounts are checked, and not their total."""
    accounts, findings, (floor, power_floor) = kkt.accounts, kkt.findings, _floors(kkt)
    spent = accounts.paid_out, accounts.electricity, accounts.tariffs, accounts.redispatch
    turnover, balance = _largest(accounts.paid_in, *spent, floor), accounts.paid_in - sum(spent)
    mass = max(accounts.linepack, kkt.flow_scale * kkt.duration)
    stated = kkt.outcome.states if kkt.case.horizon.states > 1 else vars(settlement)
    lines = [
        ("paid_by_offtakers", accounts.paid_in, floor),
        ("paid_to_suppliers", accounts.paid_out, floor),
        ("electricity_cost", accounts.electricity, floor),
        ("tariffs", accounts.tariffs, floor),
        ("balance", balance, 1e-2 * turnover),
    ]
    if kkt.case.horizon.states == 1:
        lines += [
            ("linepack_change", accounts.linepack_change, mass),
            ("linepack_value", accounts.linepack_value, mass * kkt.price_scale),
            ("compressibility_rent", accounts.compressibility_rent, turnover),
            ("redispatch_payments", accounts.redispatch, 1e-2 * turnover),
            ("carbon_cost", accounts.carbon, 1e-2 * turnover),
            ("storage_change", accounts.storage_change, mass),
            ("storage_value", accounts.storage_value, turnover),
        ]
        misjudged = -balance if settlement.revenue_adequate else balance
        findings.excess("settlement", misjudged / turnover, whole("revenue_adequate"))
    for name, due, scale in lines:
        findings.residual("settlement", (stated[name] - due) / _largest(due, scale), whole(name))

    rents, sizes = np.zeros((2, kkt.case.horizon.steps, 1))
    for limit in (each for each in kkt.outcome.limits if each.table != "lines"):
        rents[limit.step] += limit.rent
        sizes[limit.step] += abs(limit.rent)
    others = accounts.opening_worth, accounts.compressibility_rent, accounts.contingency_rent
    error = balance - kkt.summed(rents) - sum(others)
    error /= turnover + kkt.summed(sizes) + sum(map(np.abs, others))
    findings.residual("rent identity", error, whole("balance"))

    check_rights(kkt, settlement, float(np.max(turnover)))
    _check_power(kkt, settlement, max(floor, power_floor))


def check_welfare(kkt: KKTResiduals) -> None:
    accounts, findings, (floor, _) = kkt.accounts, kkt.findings, _floors(kkt)
    welfare = accounts.worth - accounts.electricity + accounts.drives - accounts.tariffs
    welfare -= accounts.carbon
    scale = _largest(welfare, 1e-2 * accounts.turnover, floor)
    total = math.nan if kkt.outcome.welfare is None else kkt.outcome.welfare
    stated = kkt.outcome.states["welfare"] if kkt.case.horizon.states > 1 else total
    findings.residual("welfare", (stated - welfare) / scale, whole("welfare"))
    _check_bound(kkt, total, float(np.min(scale)))


def _check_power(kkt: KKTResiduals, settlement: Settlement, floor: float) -> None:
    accounts = kkt.accounts
    turnover = max(abs(accounts.loads), abs(accounts.drives), abs(accounts.generators), floor)
    balance = accounts.loads + accounts.drives - accounts.generators - accounts.power_redispatch
    for name, due in (
        ("paid_by_loads", accounts.loads),
        ("paid_by_drives", accounts.drives),
        ("paid_to_generators", accounts.generators),
        ("power_redispatch_payments", accounts.power_redispatch),
        ("power_balance", balance),
        ("shift_rent", accounts.shift_rent),
        ("link_charges", accounts.link_charges),
    ):
        error = (getattr(settlement, name) - due) / max(abs(due), 1e-2 * turnover)
        kkt.findings.residual("settlement", error, whole(name))
    rents = [
        accounts.shift_rent,
        accounts.link_charges,
        accounts.power_contingency_rent,
        *(each.rent for each in kkt.outcome.limits if each.table == "lines"),
    ]
    error = (balance - sum(rents)) / (turnover + sum(map(abs, rents)))
    kkt.findings.residual("rent identity", error, whole("power_balance"))


def _check_bound(kkt: KKTResiduals, welfare: float, scale: float) -> None:
    outcome, findings = kkt.outcome, kkt.findings
    findings.forbid("status", outcome.status not in SOLVED, whole("status"), "it has a solution")
    unproven = outcome.status == "optimal" and outcome.bound is None
    findings.forbid("status", unproven, whole("status"), "optimal without a bound")
    for name, bound, gap in (
        ("", outcome.bound, outcome.gap),
        ("_held", outcome.bound_held, outcome.gap_held),
    ):
        halved, place = (bound is None) != (gap is None), whole(f"gap{name}")
        findings.forbid("status", halved, place, "a bound and a gap go together")
        if bound is None or gap is None:
            continue
        findings.excess("bound", (welfare - bound) / scale, whole(f"bound{name}"))
        base, size = max(abs(welfare), TOLERANCE * float(np.sum(kkt.accounts.turnover))), scale
        if kkt.case.format_version >= 4:
            base = traded_value(kkt)
            size = max(base, 1e-4 * scale)  # The welfare is saved to twelve digits.
        findings.residual("bound", (gap * base - (bound - welfare)) / max(size, gap * base), place)


def check_no_solution(outcome: Outcome, findings: CheckLog) -> None:
    """A market without a solution is sound only as an infeasible one that claims no welfare."""
    findings.forbid("status", outcome.status != "infeasible", whole("status"), "no solution")
    findings.forbid("status", outcome.welfare is not None, whole("welfare"), "no solution")
