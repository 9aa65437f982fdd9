"""Both ends of a price's range against the change in welfare on clearing again."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from benchmarks.awkward.cleared import Clear, Cleared, Remark, note
from benchmarks.awkward.probes import with_modes_held, with_probe
from benchmarks.scip_model.sizes import Sizes
from gaslmp import Case
from gaslmp.clearing.problem.options import Effort
from gaslmp.tables.resolved import Flags

NODES = 3
TOLERANCE = 1e-3
# As shares of the typical flow, in the order tried. A kink may lie within a large probe, and
# rounding may swamp a small one.
PROBES = (1e-4, 1e-5, 1e-3, 1e-6)
_WELFARE_ROUNDING, _SAME_WELFARE = 2e-11, 1e-7
# A probe needs its solution and not its proof.
_SECONDS = 1.0
_SIDES = {"price_high": 1.0, "price_low": -1.0}


def check(result: Cleared, clear: Clear) -> Iterator[Remark]:
    if result.welfare is None:
        return
    nodes, sizes = result.tables["nodes"], Sizes.of(result.case.resolve())
    outside = np.maximum(nodes["price_low"] - nodes["price"], nodes["price"] - nodes["price_high"])
    for step, node in np.argwhere(outside > 1e-9 * sizes.price):
        yield Remark("price outside its range", result.place(step, node))
    held = clear(with_modes_held(result), "normal")
    trade = sizes.price * sizes.flow * result.case.resolve().horizon.seconds.sum()
    gain = -math.inf if held.welfare is None else held.welfare - result.welfare
    detail = f"{held.status} at {held.welfare}, from {result.welfare}"
    trials: list[tuple[Case, Effort]] = [(held.case, "fast"), (held.case, "normal")]
    if abs(gain) > _SAME_WELFARE * max(abs(result.welfare), trade):
        if gain > 0:
            yield note("not probed: a better optimum in the same modes", detail)
            return
        yield Remark("held modes lose the dispatch", detail)
        trials = []
    # An end may be reached only through another mode of an idle element.
    trials.append((result.case, "normal"))
    for step, node in _most_in_doubt(result, sizes):
        for column in _SIDES:
            yield _End(result, clear, sizes, step, node, column).judged(trials)
    if "buses" in result.tables:
        buses, of_power = (
            result.tables["buses"],
            replace(sizes, flow=sizes.power, price=sizes.power_price),
        )
        width = (buses["price_high"] - buses["price_low"] > 0) + np.abs(buses["congestion"])
        priced = np.argwhere(~np.isnan(buses["price"])).tolist()
        for step, bus in sorted(priced, key=lambda cell: -width[tuple(cell)])[:NODES]:
            for column in _SIDES:
                yield _End(result, clear, of_power, step, bus, column, "buses").judged(trials)


def _most_in_doubt(result: Cleared, sizes: Sizes) -> list[tuple[int, int]]:
    """Nodes with a range and nodes beside a stalled pipe in turn, then any; the dearest first."""
    nodes = result.tables["nodes"]
    priced, stalled = ~np.isnan(nodes["price"]), _beside_zero_flow(result, sizes)
    ranged = nodes["price_high"] - nodes["price_low"] > TOLERANCE * sizes.price
    groups = [ranged & stalled, ranged & ~stalled, stalled & ~ranged, priced]
    queues = [np.argwhere(group & priced).tolist() for group in groups]
    for queue in queues:
        queue.sort(key=lambda cell: -nodes["price"][tuple(cell)])
    in_turn = [cell for cells in zip_longest(*queues[:-1]) for cell in cells if cell]
    return list(dict.fromkeys((step, node) for step, node in in_turn + queues[-1]))[:NODES]


def _beside_zero_flow(result: Cleared, sizes: Sizes) -> Flags:
    beside = np.zeros(result.tables["nodes"]["price"].shape, dtype=bool)
    for name in result.tables.keys() & {"pipes", "resistors"}:
        arcs = result.case.resolve()[name]
        still = np.abs(result.tables[name]["flow"]) < 1e-6 * sizes.flow
        step, arc = np.nonzero(still & arcs["in_service"])
        beside[step, arcs.links["from"][arc]] = beside[step, arcs.links["to"][arc]] = True
    return beside


@dataclass(frozen=True)
class _End:
    """One end of one range. Figures are signed so that more is always further out."""

    result: Cleared
    clear: Clear
    sizes: Sizes
    step: int
    node: int
    column: str
    table: str = "nodes"

    @property
    def claimed(self) -> float:
        return _SIDES[self.column] * float(self._cell(self.column))

    @property
    def is_exact(self) -> bool:
        return "price_range" not in self.result.tables["nodes"] or (
            self._cell("price_range") != "wider"
        )

    def judged(self, trials: list[tuple[Case, Effort]]) -> Remark:
        seen: list[dict[float, float]] = []
        can_leak = _beside_zero_flow(self.result, self.sizes).any()
        for case, effort in trials:
            quotients: dict[float, float] = {}
            seen.append(quotients)
            for share in sorted(PROBES, reverse=True) if can_leak else PROBES:
                if can_leak and not self._may_yet_agree(list(quotients.values())):
                    break
                quotients[share] = self._quotient(case, effort, share)
                if self._fits(quotients[share], share) or self._tends_there(quotients):
                    return note("ends that agree" if self.is_exact else "wider ends that hold")
        sign, place = _SIDES[self.column], self.result.place(self.step, self.node, self.table)
        detail = f"{self.column} at {place} is {sign * self.claimed:.7g}; from large probe to small"
        for label, quotients in zip(("free", "held"), reversed(seen), strict=False):
            results = (f"{sign * value:.7g}" for _, value in sorted(quotients.items())[::-1])
            detail += f", {label} {' '.join(results)}"
        measured = [value for value in seen[-2:][0].values() if not math.isnan(value)]
        errors = [abs(value - self.claimed) for value in measured]
        errors.insert(0, 0.25 * max(abs(self.claimed), self.sizes.price))
        is_cut_short = 0 < len(measured) < len(seen[-2:][0]) and errors[-1] < 0.4 * errors[-2]
        if not measured or is_cut_short:
            return note("ends that no probe decides", detail)
        too_narrow = min(measured) > self.claimed
        return Remark("range too narrow" if too_narrow else "range too wide", detail)

    def _cell(self, column: str) -> float | str:
        cell: float | str = self.result.tables[self.table][column][self.step, self.node]
        return cell

    def _mass(self, share: float) -> float:
        seconds = self.result.case.resolve().horizon.seconds[self.step]
        return float(share * self.sizes.flow * seconds)

    def _quotient(self, case: Case, effort: Effort, share: float) -> float:
        """The welfare lost for each kg: infinite if it is infeasible, and NaN if undecided."""
        withdrawal = _SIDES[self.column] * share * self.sizes.flow
        probed = self.clear(
            with_probe(case, self.step, self.node, withdrawal, self.table), effort, _SECONDS
        )
        if probed.welfare is None or self.result.welfare is None:
            return math.inf if probed.status == "infeasible" else math.nan
        quotient = (self.result.welfare - probed.welfare) / self._mass(share)
        least = quotient - ((probed.bound or probed.welfare) - probed.welfare) / self._mass(share)
        # What the claim is worth may hide in the probe's own gap.
        could_fit = least <= self.claimed or self._fits(least, share)
        is_hidden = could_fit and self.claimed < quotient and not self._fits(quotient, share)
        return math.nan if is_hidden else quotient

    def _fits(self, quotient: float, share: float, looseness: float = 1.0) -> bool:
        if math.isinf(self.claimed) or math.isinf(quotient):
            return quotient == self.claimed or (not self.is_exact and quotient < self.claimed)
        size = max(abs(self.claimed), self.sizes.price)
        rounding = _WELFARE_ROUNDING * abs(self.result.welfare or 0.0) / self._mass(share)
        # A probe that is lost in rounding must not confirm whatever is claimed.
        allowed = looseness * TOLERANCE * size + min(rounding, 0.05 * size)
        error = quotient - self.claimed
        return (abs(error) if self.is_exact else error) <= allowed

    def _may_yet_agree(self, quotients: list[float]) -> bool:
        """Whether the last two probes, from large to small, come nearer to the claimed end.

        A small enough probe leaks through a stalled pipe within the solver's tolerance, and so
        confirms the very price that ignores the pipe. Only a kink or a root justifies one.
        """
        if len(quotients) < 2:
            return True
        large, small = quotients[-2:]
        if math.isinf(self.claimed):
            return small > large + TOLERANCE * self.sizes.price
        if math.isinf(small):  # Too large to be feasible, which says nothing of smaller ones.
            return True
        return abs(small - self.claimed) < 0.95 * abs(large - self.claimed)

    def _tends_there(self, quotients: dict[float, float]) -> bool:
        """Whether three probes in a row, as a power of their size, tend to the claimed end."""
        shares = sorted(quotients, reverse=True)
        for three in zip(shares, shares[1:], shares[2:], strict=False):
            large, middle, small = (quotients[share] for share in three)
            if not math.isfinite(large + middle + small) or large == middle:
                continue
            ratio = (small - middle) / (middle - large)
            if self.claimed == math.inf:
                # Welfare that falls as a root of the probe has an infinite slope.
                if 1.5 < ratio < 9 and middle - large > TOLERANCE * self.sizes.price:
                    return True
            # Curvature gives a ratio of 0.1, and a square root 0.32.
            elif 0.05 < ratio < 0.7:
                limit = small + (small - middle) * ratio / (1 - ratio)
                if self._fits(limit, three[-1], looseness=3.0):
                    return True
        return False
