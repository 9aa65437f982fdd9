"""What every report of a comparison says first."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from gaslmp.report import words
from gaslmp.report.commodities import GAS, POWER, Commodity
from gaslmp.report.contents import Conclusion, Tile
from gaslmp.report.of_result import reference
from gaslmp.result.comparison import Differences
from gaslmp.result.result_tables import ResultTable
from gaslmp.tables.resolved import Flags

_ENDINGS = {
    "optimal": "is optimal",
    "local_optimum": "is at a local optimum",
    "infeasible": "is infeasible",
    "failed": "has no audited solution",
}


def traded(found: Differences) -> list[Commodity]:
    return [each for each in (GAS, POWER) if len(found.tables[each.places])]


def price_digits(found: Differences, network: Commodity) -> words.Digits:
    return words.price_digits(
        found.a if len(found.a.resolved[network.places]) else found.b, network
    )


def is_within_error(table: ResultTable) -> Flags:
    return np.asarray(table.columns.get("firmness", np.full(len(table), "")) == "within error")


def verdict(found: Differences, names: Sequence[str]) -> Conclusion:
    a, b = found.a.outcome.status, found.b.outcome.status
    statuses = f"Each {_ENDINGS[a]}" if a == b else f"A {_ENDINGS[a]}, and B {_ENDINGS[b]}"
    between = "from A ({}) to B ({})".format(*names)
    if (change := found.totals["welfare_change"]) is None:
        return Conclusion(
            "Nothing to compare", f" {between}: one has no prices. {statuses}.", "bad"
        )
    money, unit = words.money_digits(found.a), found.a.measures.name("money")
    headline = "Welfare is unchanged"
    if money.shows(change):
        headline = f"Welfare {'rises' if change > 0 else 'falls'} by {money(abs(change))} {unit}"
    detail = f" {between}. {statuses}.{_split(found)}"
    # Green would read as good news, and red as a fault.
    return Conclusion(headline, detail, "plain" if a == b == "optimal" else "unsure")


def _split(found: Differences) -> str:
    """What the inputs did and what the modes did, if any mode differs."""
    inputs, modes = (found.totals[f"welfare_change_{part}"] for part in ("held", "modes"))
    if found.held is found.b:
        return ""
    if found.held is None or inputs is None or modes is None:
        return " B's case could not be cleared with A's modes, so the change is not split."
    money, gaps = words.money_digits(found.a), [x.total("gap_held") for x in (found.a, found.held)]
    known = [gap for gap in gaps if gap is not None]
    proven = f", with both ends within {words.percent(max(known))}" if len(known) == 2 else ""
    return (
        f" With A's modes held the change is {money.signed()(inputs)}{proven}. "
        f"The change of modes adds {money.signed()(modes)}."
    )


def tiles(found: Differences) -> Iterator[Tile]:
    money, unit = words.money_digits(found.a), found.a.measures.name("money")
    people = found.tables["participants"]
    gains, ids = people["surplus_change"], people["id"]
    ends = [("gains", gains.argmax(), 1), ("loses", gains.argmin(), -1)] if len(ids) else []
    most = (
        f"{ids[at]} {verb} most" for verb, at, sign in ends if money.shows(max(sign * gains[at], 0))
    )
    surplus, balance = (found.totals[f"{name}_change"] or 0.0 for name in ("surplus", "balance"))
    yield Tile("Participants' surplus", money.signed()(surplus), unit, "; ".join(most))
    yield Tile(
        "Balance",
        money.signed()(balance),
        unit,
        "This and the surplus sum to the change in welfare",
    )
    for network in traded(found):
        table, digits = found.tables[network.places], price_digits(found, network)
        change = np.nan_to_num(table["price_change"]) * ~is_within_error(table)
        name = f"Largest change in a {network.name} price"
        at = np.abs(change).argmax()
        where = f"At {words.element(network.places, table['id'][at])}" * digits.shows(change)
        where = where or "None exceeds the error of the steps" * bool(is_within_error(table).any())
        yield Tile(name, digits.signed()(change[at]), table.units["price_change"], where)
    binds = found.tables["limits"]["binds"]
    released = f"Only in A: {(binds == 'a').sum():,}"
    yield Tile("Limits that bind only in B", f"{(binds == 'b').sum():,}", "", released)


def cautions(found: Differences) -> Iterator[str]:
    for name, results in (("A", found.a), ("B", found.b)):
        rows = results.table("diagnosis")
        if limits := list(map(words.limit_name, rows["table"], rows["id"], rows["limit"])):
            yield f"In conflict in {name}: {words.listed(limits, 8)}."
        yield from (f"{name}: {note}" for note in results.outcome.notes if not results.has_prices)
    if not found.has_prices:
        return
    if not found.a.outcome.status == found.b.outcome.status == "optimal":
        low, high = (found.totals[f"welfare_change_{end}"] for end in ("low", "high"))
        money = words.money_digits(found.a)
        extent = "How much is not known, because a result has no bound."
        if low is not None and high is not None:
            ends = f"{money.signed()(low)} and {money.signed()(high)}"
            unit = found.a.measures.name("money")
            extent = f"The change in the best possible welfare lies between {ends} {unit}."
        yield (
            "The results are not both proven optimal, so part of the change may come from where "
            f"the search stopped. {extent}"
        )
    for network in traded(found):
        table = found.tables[network.places]
        names = np.array([words.element(network.places, id) for id in table["id"]], dtype=object)
        if count := int(is_within_error(table).sum()):
            yield (
                f"{words.counted(count, 'change')} in a {network.name} price may mean nothing: "
                "the two results' errors are larger. Clear both with --accuracy to tell."
            )
        if len(loose := names[(table["firmness"] != "") & ~is_within_error(table)]):
            yield (
                f"The change in price at {words.listed(loose)} may mean nothing: the two results' "
                "ranges or spreads of prices overlap there."
            )
        if len(lost := names[np.isnan(table["price_a"]) != np.isnan(table["price_b"])]):
            yield f"Priced in only one of the two: {words.listed(lost)}."
        yield from _moved_reference(found, network)
    unmeasured = [each.total("step_error") is None for each in (found.a, found.b)]
    if found.a.intraday and len(found.a.resolved["pipes"]) and any(unmeasured):
        yield "The error of the steps was not measured in both, so any change may be within it."
    if found.a.resolved.horizon.starts != found.b.resolved.horizon.starts:
        yield "The two start at different times. Steps are matched in order, and named as in A."


def _moved_reference(found: Differences, network: Commodity) -> Iterator[str]:
    steps = zip(*(reference.by_step(each, network) for each in (found.a, found.b)), strict=False)
    if moved := [(a, b) for a, b in steps if a and b and a != b]:
        before, after = (reference.named(network, ids) for ids in zip(*moved, strict=True))
        yield (
            f"The reference moved from {before} in A to {after} in B, so their prices can be "
            f"compared but their components cannot. {reference.how_to_hold(network)}"
        )
