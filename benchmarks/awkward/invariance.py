"""Whether the changes that should change no price leave status, welfare and prices alone."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

import numpy as np

from benchmarks.awkward import changes
from benchmarks.awkward.cleared import Clear, Cleared, Remark, note
from benchmarks.scip_model.sizes import Sizes
from gaslmp.tables.resolved import Flags, Floats

SAME_PRICE, SAME_WELFARE = 1e-4, 2e-6
# A result has 12 digits, most of which a far dearer bid takes for itself.
_ROUNDING = 2e-11

Ranges = Literal["stay", "narrow", "widen"]


def check(result: Cleared, clear: Clear) -> Iterator[Remark]:
    for name, compare in (
        ("idle offers", idle_offers),
        ("totals", totals),
        ("dearer bid", dearer_bid),
        ("remote limits", remote_limits),
    ):
        remarks = list(compare(result, clear)) or [note("the same")]
        yield from (remark._replace(kind=f"{name}: {remark.kind}") for remark in remarks)


def idle_offers(before: Cleared, clear: Clear) -> Iterator[Remark]:
    after = clear(changes.with_idle_offers(before.case), "normal")
    if after.welfare is not None and before.status != "failed":
        resolved, price = after.case.resolve(), changes.idle_price(before.case)
        idle = [id.startswith(changes.IDLE) for id in resolved["orders"].ids]
        taken = resolved.horizon.seconds @ after.tables["orders"]["quantity"][:, idle].sum(axis=1)
        if taken > 0 and before.welfare is None:
            yield note("skipped, as they make it feasible")
            return
        if before.welfare is not None:
            rounding = SAME_WELFARE * _worth(before)
            if price * taken > 1e-3 * rounding and after.welfare > before.welfare - rounding:
                yield note("skipped, as they are taken")
                return
            uncapped = ~(before.tables["nodes"]["price_high"] < price)
            capped = (uncapped & resolved["nodes"]["in_service"]).any()
            yield from compared(before, after, "narrow" if capped else "stay")
            return
    yield from compared(before, after)


def totals(before: Cleared, clear: Clear) -> Iterator[Remark]:
    yield from compared(before, clear(changes.with_totals(before.case), "normal"))


def dearer_bid(before: Cleared, clear: Clear) -> Iterator[Remark]:
    if before.welfare is None or (bid := changes.filled_bid(before)) is None:
        yield note("skipped, as no bid is filled")
        return
    after = clear(changes.with_dearer_bid(before.case, bid), "normal")
    resolved = before.case.resolve()
    orders, row = resolved["orders"], resolved["orders"].ids.tolist().index(bid)
    price, serving = orders["price"][:, row], orders["in_service"][:, row]
    rise = after.case.resolve()["orders"]["price"][:, row] - price
    gain = float(resolved.horizon.seconds[serving] @ (rise * orders["max"][:, row])[serving])
    # Giving up some of the bid may be the cheapest way to free gas, and then it ends the range.
    high = before.tables["nodes"]["price_high"][:, orders.links["node"][row]]
    yields = serving & (orders["min"][:, row] < orders["max"][:, row])
    caps = (yields & (high >= price * (1 - SAME_PRICE))).any()
    yield from compared(before, after, "widen" if caps else "stay", gain)


def remote_limits(result: Cleared, clear: Clear) -> Iterator[Remark]:
    """Without a limit a better optimum may open up, so the two are compared with each other."""
    opened = changes.without_unreached_limits(result)
    is_new = opened is not result.case and not opened.problems()
    before = clear(opened, "normal") if is_new else result
    after = clear(changes.with_remote_limits(before.case), "normal")
    flows = [np.abs(table["flow"]) for table in after.tables.values() if "flow" in table]
    # Waste that is paid for may have had no other limit than those that were emptied.
    if before.welfare is None and any((flow > changes.REMOTE / 2).any() for flow in flows):
        yield note("skipped, as 1e9 is reached")
    else:
        yield from compared(before, after)


def compared(
    before: Cleared, after: Cleared, ranges: Ranges = "stay", gain: float = 0.0
) -> Iterator[Remark]:
    """`ranges` is what the change may rightly do to them, and `gain` what it adds to welfare."""
    remarks = list(compared_totals(before, after, gain))
    yield from remarks
    if before.welfare is not None and all(remark.kind == "proof" for remark in remarks):
        yield from _compared_prices(before, after, ranges)


def compared_totals(before: Cleared, after: Cleared, gain: float = 0.0) -> Iterator[Remark]:
    """Any change of status or of welfare."""
    if before.status != after.status:
        is_solved = before.welfare is not None and after.welfare is not None
        yield Remark("proof" if is_solved else "status", f"{before.status}, then {after.status}")
    if before.welfare is None or after.welfare is None:
        return
    allowed = SAME_WELFARE * _worth(before) + _ROUNDING * abs(after.welfare)
    if abs(after.welfare - gain - before.welfare) > allowed:
        yield Remark("welfare", f"{before.welfare:.10g}, then {after.welfare - gain:.10g}")


def _worth(result: Cleared) -> float:
    case = result.case.resolve()
    sizes = Sizes.of(case)
    trade = sizes.price * sizes.flow * float(case.horizon.seconds.sum())
    return max(abs(result.welfare or 0.0), 1e-2 * trade)


def _compared_prices(before: Cleared, after: Cleared, ranges: Ranges) -> Iterator[Remark]:
    old, new = before.tables["nodes"], after.tables["nodes"]
    least = SAME_PRICE * Sizes.of(before.case.resolve()).price

    def same(first: Floats, second: Floats) -> Flags:
        return np.isclose(first, second, rtol=SAME_PRICE, atol=least, equal_nan=True)

    def at_most(first: Floats, second: Floats) -> Flags:
        return (first <= second) | same(first, second)

    moved = ~same(old["price"], new["price"])
    ends_moved = ~(
        same(old["price_low"], new["price_low"]) & same(old["price_high"], new["price_high"])
    )
    excuses: dict[str, Flags] = {}
    if ranges != "stay":
        outer, inner = (old, new) if ranges == "narrow" else (new, old)
        has_room = ~same(outer["price_low"], outer["price_high"])
        within = has_room & at_most(outer["price_low"], inner["price_low"])
        within &= at_most(inner["price_high"], outer["price_high"])
        gained = np.isnan(old["price"]) & (ranges == "narrow")
        excuses["a node gains a price"] = gained
        excuses["an end of a range moves"] = within & ends_moved
        # The published prices are one consistent set, so one's aim can pull another along.
        pulled = (gained | (within & ends_moved)).any()
        excuses["another node's range moves"] = within & ~ends_moved & pulled
    for excuse, where in excuses.items():
        if (moved & where).any():
            yield note(f"price skipped, as {excuse}")
        moved, ends_moved = moved & ~where, ends_moved & ~where
    for table in (old, new):  # A range that is marked as wider promises no particular ends.
        ends_moved &= table.get("price_range", np.array("exact")) != "wider"
    for step, node in np.argwhere(moved if moved.any() else ends_moved)[:1]:
        columns = ("price", "price_low", "price_high")
        was, now = (
            "{:.7g} [{:.7g}, {:.7g}]".format(*(table[column][step, node] for column in columns))
            for table in (old, new)
        )
        detail = f"at {before.place(step, node)}: {was}, then {now}"
        yield Remark("price" if moved.any() else "range", detail)
