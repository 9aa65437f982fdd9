"""Whether the policy for large markets gives the answer that the policy for small ones does."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from benchmarks.awkward.cleared import Clear, Cleared, Remark, note
from benchmarks.awkward.invariance import SAME_PRICE, compared_totals
from benchmarks.scip_model.sizes import Sizes
from gaslmp.solver.core import policy


def check(small: Cleared, clear: Clear) -> Iterator[Remark]:
    with policy.forced(policy.LARGE):
        large = clear(small.case, "normal")
    remarks = list(compared_totals(small, large)) or list(_compared_ranges(small, large))
    yield from remarks or [note("the same")]


def _compared_ranges(small: Cleared, large: Cleared) -> Iterator[Remark]:
    """A large market tries fewer other modes, so it may mark more of its ranges as wider."""
    if small.welfare is None:
        return
    one, other = small.tables["nodes"], large.tables["nodes"]
    least = SAME_PRICE * Sizes.of(small.case.resolve()).price
    ends = [np.array([table["price_low"], table["price_high"]]) for table in (one, other)]
    is_exact = (one["price_range"] != "wider") & (other["price_range"] != "wider")
    is_same = np.isclose(ends[0], ends[1], SAME_PRICE, least, equal_nan=True).all(axis=0)
    for step, node in np.argwhere(is_exact & ~is_same)[:1]:
        was, now = ("[{:.7g}, {:.7g}]".format(*each[:, step, node]) for each in ends)
        yield Remark("price", f"at {small.place(step, node)}: {was}, then {now}")
