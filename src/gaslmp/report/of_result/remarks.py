"""What every report of a result must say: how the clearing ended, and what to beware of."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain

import numpy as np

from gaslmp.report import words
from gaslmp.report.commodities import Commodity
from gaslmp.report.contents import Conclusion
from gaslmp.report.of_result import derived, diagnosis, reference, step_error
from gaslmp.result.result_tables import ResultTable, ResultTables

MOST_REMARKS = 4


def verdict(results: ResultTables) -> Conclusion:
    status, gap = results.outcome.status, results.total("gap")
    if status == "infeasible":
        return Conclusion("Infeasible", ": it is proven that no dispatch meets every limit.", "bad")
    if not results.has_prices:
        unproven = "That does not prove that there is none."
        return Conclusion("Failed", f": no audited solution was found. {unproven}", "bad")
    audited = f"Audit passed ({len(results.audit.checks)} checks)."
    audited = f"{step_error.summary(results)} {audited}".lstrip()
    money = words.gap_value(results.total("gap_value") or 0, results.measures.name("money"))
    within = f"within {words.percent(gap or 0)}"
    rows = results.resolved["configuration"]
    scope = " for the modes that the case holds" * bool(rows["held"].any())
    if status == "optimal":
        detail = f"{scope}, proven to {within} ({money}). {audited}"
        return Conclusion("Optimal", detail, "unsure" if step_error.is_notable(results) else "good")
    claim = "with no bound on the best" if gap is None else f"{within} of the best ({money})"
    if (held := results.total("gap_held")) is not None and held != gap:
        claim += f". For its own modes, which set the prices, it is within {words.percent(held)}"
    return Conclusion("Local optimum", f"{scope}, {claim}. {audited}", "unsure")


def span(results: ResultTables) -> str:
    """Such as "over 24 h from 2026-01-15 06:00, in 24 steps". Empty in a steady market."""
    horizon = results.resolved.horizon
    if not horizon.intraday:
        return ""
    hours = horizon.seconds.sum() / 3600
    length = words.figure(hours, "h") if hours <= 72 else words.figure(hours / 24, "days")
    start = horizon.starts[0].isoformat(sep=" ", timespec="minutes")
    if words.is_daily(results):
        length = "a year" if words.period(results) == "year" else length
        return f"over {length} from {start[:10]}, in {words.counted(horizon.steps, 'daily step')}"
    return f"over {length} from {start}, in {words.counted(horizon.steps, 'step')}"


def price_exceptions(
    results: ResultTables, network: Commodity, rows: ResultTable | None = None
) -> Iterator[str]:
    """What a summary of its prices, or of these rows of them, must not hide."""
    places = results.table(network.places) if rows is None else rows
    for opening, applies in (
        (f"No price where no {network.name} can reach", np.isnan(places["price"])),
        ("One price chosen from a range", derived.has_range(places)),
        ("The true range may be narrower than the one given", places["price_range"] == "wider"),
    ):
        if names := words.listed(words.element(network.places, id) for id in places["id"][applies]):
            yield f"{opening}: {'in some steps, ' * ('time' in places.columns)}{names}."


def shortfalls(results: ResultTables) -> list[str]:
    """Sentences on a deficit, on curtailed firm demand, and on rights that are not funded."""
    return [*_deficit(results), *_curtailment(results), *_unfunded_rights(results)]


def _deficit(results: ResultTables) -> Iterator[str]:
    settlement = results.settlement
    if settlement is None or settlement.revenue_adequate:
        return
    limits = results.table("limits")
    costly = limits.take(np.argsort(limits["rent"], kind="stable")[: (limits["rent"] < 0).sum()])
    names = words.listed(map(words.limit_of, costly["table"], costly["id"], costly["limit"]))
    amount = f"{words.money_digits(results)(-settlement.balance)} {results.measures.name('money')}"
    because = f" Its negative rents come from {names}." if names else ""
    yield f"The administrator runs a deficit of {amount}.{because}"


def _unfunded_rights(results: ResultTables) -> Iterator[str]:
    settlement, rights = results.settlement, results.table("rights")
    if settlement is None or settlement.rights_funded is None:
        return
    if not settlement.rights_funded:
        short = words.money_digits(results)(settlement.rights_payout - settlement.balance)
        yield f"The balance is {short} {results.measures.name('money')} short of the rights."
    if settlement.rights_feasible is None:
        yield "It is not known whether the rights could all flow at once."
    elif not settlement.rights_feasible:
        yield "The rights could not all flow at once: more were sold than the network can carry."
    if len(unpaid := rights["id"][np.isnan(rights["payout"])]):
        yield f"Rights that are not paid, because one end has no price: {words.listed(unpaid)}."


def _curtailment(results: ResultTables) -> Iterator[str]:
    orders = results.table("orders")
    cut = orders["id"][orders["curtailed"] > 1e-9 * orders["quantity"].max(initial=1e-3)]
    if len(cut):
        yield f"Firm demand is curtailed, at the value of lost load: {words.listed(cut)}."


def falling_prices(results: ResultTables) -> Iterator[str]:
    causes: dict[str, list[str]] = defaultdict(list)
    for row in results.table("falling_prices").rows():
        cause = [words.limit_of(row["table"], row["id"], row["limit"])] if row["limit"] else []
        causes[words.element("pipes", row["pipe"])] += cause
    falls = f"Gas flows towards a lower price{' at times' * results.intraday} in"
    if len(set(map(frozenset, causes.values()))) > 1:
        [(commonest, _)] = Counter(chain.from_iterable(causes.values())).most_common(1)
        pipes = words.counted(len(causes), "pipe")
        yield f"{falls} {pipes}, most often because of {commonest}: see the table falling_prices."
    elif causes:
        named = words.listed(chain.from_iterable(causes.values()))
        yield f"{falls} {words.listed(causes)}{f', because of {named}' * bool(named)}."


def notes(results: ResultTables) -> list[str]:
    return [
        *_changes_of_mode(results),
        *_stalled_flows(results),
        *_plain_nomination(results),
        *_sound_rights(results),
        *diagnosis.notes(results),
        *reference.remarks(results),
        *results.outcome.notes,
        *_next_steps(results),
    ]


def _changes_of_mode(results: ResultTables) -> Iterator[str]:
    if not results.has_prices or results.resolved["configuration"]["held"].all():
        return
    table, money = results.table("mode_changes"), words.money_digits(results)
    if not len(table):
        yield "Every element keeps the mode that it started from."
    numbers = np.unique(table["change"])
    for rows in (table.take(table["change"] == number) for number in numbers[:MOST_REMARKS]):
        changes = words.listed(
            f"{words.element(row['table'], row['id'])} from {row['mode_before']} to {row['mode']}"
            for row in rows.rows()
        )
        gain = rows["gain"].sum()
        reason = f"gains {money(gain)} {results.measures.name('money')}"
        reason = "is needed: the starting modes gave no dispatch" if np.isnan(gain) else reason
        yield f"Changing {changes} {reason}."
    if rest := len(numbers[MOST_REMARKS:]):
        yield f"The table mode_changes lists {words.counted(rest, 'more change')}."


def _plain_nomination(results: ResultTables) -> Iterator[str]:
    orders = results.resolved["orders"]
    is_plain = len(orders) and (orders["min"] == orders["max"]).all() and not orders["price"].any()
    if results.has_prices and is_plain and not len(results.resolved["generators"]):
        yield "The network can carry these flows. No order has a price, so there is no market."


def _sound_rights(results: ResultTables) -> Iterator[str]:
    if (settlement := results.settlement) and settlement.rights_funded:
        flowing = ", and they could all flow at once" if settlement.rights_feasible else ""
        yield f"The balance covers the transport rights{flowing}."


def _stalled_flows(results: ResultTables) -> Iterator[str]:
    """The case sets no such limit on a pipe or a resistor, so its name needs explaining."""
    rows = results.table("limits").rows()
    stalled = [row for row in rows if words.is_stalled(row["table"], row["limit"])]
    if names := words.listed(words.element(row["table"], row["id"]) for row in stalled):
        yield (
            f"The limit one_way on {names} is not one that the case sets: gas would gain by "
            "passing there, but the rest of the network leaves no pressure drop to drive it."
        )


def _next_steps(results: ResultTables) -> Iterator[str]:
    """For a result without prices that names neither a conflict nor a check."""
    if results.has_prices or len(results.table("diagnosis")) or results.failed_checks:
        return
    yield (
        "No limit could be named as the cause. Look for a wrong unit with gaslmp check, give "
        "every node a p_min and a p_max, or set value_of_lost_load to let firm demand give way."
    )
    if results.outcome.status == "failed":
        yield "To search for longer, use --effort prove with a --time-limit."
