"""The lines of the settlement that a report shows, and the checks of its audit."""

from __future__ import annotations

from collections.abc import Iterator

from gaslmp.report import words
from gaslmp.report.commodities import GAS, POWER, networks
from gaslmp.report.listing import Listing, figures, texts
from gaslmp.result import layout
from gaslmp.result.audit_report import Audit
from gaslmp.result.result_tables import ResultTables
from gaslmp.result.settlement import ACCOUNTS, COSTS, Settlement

_SELDOM_ON_THE_GRID = ("paid_by_drives", "power_redispatch_payments", "shift_rent", "link_charges")
_OF_THE_GRID = (
    "paid_by_loads",
    "paid_by_drives",
    "paid_to_generators",
    "power_redispatch_payments",
    "power_balance",
    "shift_rent",
    "link_charges",
)
_LINE_TITLES = {
    "balance": "Administrator's balance",
    "power_balance": "Grid operator's balance",
    "link_charges": "Part of the balance that is due to the links' costs",
    "redispatch_payments": "Paid for redispatch",
    "power_redispatch_payments": "Paid for redispatch",
    "rights_payout": "Owed to transport rights, out of the balance",
}


def listings(results: ResultTables) -> Iterator[Listing]:
    money, unit = words.money_digits(results), results.measures.name("money")
    for title, rows in settlements(results).items():
        amounts = figures("Amount", list(rows.values()), unit, money)
        yield Listing(title, {"line": texts("Line", rows), "amount": amounts}, position="card")


def checks(audit: Audit) -> Listing:
    """The first of each name, which is its worst."""
    worst = list({check.name: check for check in reversed(audit.checks)}.values())[::-1]
    columns = (
        texts("Check", (check.name for check in worst)),
        texts("Verdict", ("ok" if check.passed else "FAILED" for check in worst)),
        texts("Worst residual", (f"{check.residual:.2g}" for check in worst), are_figures=True),
        texts("Tolerance", (f"{check.tolerance:g}" for check in worst), are_figures=True),
        texts("Where", (check.where for check in worst)),
    )
    note = "Code that shares nothing with the solver checked the flows, the prices and the money."
    return Listing("Audit", {each.title: each for each in columns}, note, brief=None)


def settlements(results: ResultTables) -> dict[str, dict[str, float]]:
    """Each network's accounts under its title, without the lines that do not apply."""
    totals, money, traded = results.settlement, words.money_digits(results), networks(results)
    if totals is None:
        return {}
    grid = {name: getattr(totals, name) for name in _OF_THE_GRID}
    grid = {k: v for k, v in grid.items() if money.shows(v) or k not in _SELDOM_ON_THE_GRID}
    by_network = {GAS: _gas_accounts(totals, money), POWER: grid}
    return {
        "Settlement" + f" of {each.name}" * (len(traded) > 1): {
            _line_title(name): amount for name, amount in by_network[each].items()
        }
        for each in traded
    }


def _gas_accounts(totals: Settlement, money: words.Digits) -> dict[str, float]:
    lines, seldom = (
        (*ACCOUNTS[:-1], "redispatch_payments", "balance"),
        (*COSTS, "redispatch_payments"),
    )
    rows = {k: getattr(totals, k) for k in lines if getattr(totals, k) or k not in seldom}
    for name, holds in layout.settlement().items():
        is_memo = name not in (*lines, *_OF_THE_GRID) and holds == "money"
        if is_memo and money.shows(getattr(totals, name)):
            rows[name] = getattr(totals, name)
    return rows


def _line_title(name: str) -> str:
    if name.endswith("_value"):
        return f"Worth of the change in {words.spaced(name.removesuffix('_value'))}"
    if name.endswith("_rent"):
        return f"Part of the balance that is due to {words.spaced(name.removesuffix('_rent'))}"
    return _LINE_TITLES.get(name, words.heading(name.removesuffix("_cost")))
