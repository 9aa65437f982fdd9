"""Where each node's gas came from, if gas mixes wholly wherever it meets.

That is the proportional sharing of Bialek (1996), with a pipe's gas carried from step to step.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from gaslmp.case.schema import ARC_TABLES
from gaslmp.result.gas_sizes import held_shares
from gaslmp.result.outcome import Outcome
from gaslmp.tables.resolved import Floats, Indices, Resolved

_NO_FLOW = 1e-8
"""As a share of the greatest supply."""
_LEAST_SHARE = 1e-6


class Sources(NamedTuple):
    """The offers and storages, and then the gas that the pipes start with."""

    table: NDArray[Any]
    id: NDArray[Any]
    node: Indices
    flow: Floats


class Tracer:
    """Its places are the nodes and then the points of pipes. Flows count energy."""

    def __init__(self, case: Resolved, outcome: Outcome) -> None:
        self._case, self._outcome, self._nodes = case, outcome, len(case["nodes"])
        self._places = self._nodes + len(outcome.points.get("pipe", ()))
        self.sources = _sources(case, outcome)
        self._least = _NO_FLOW * self.sources.flow.max(initial=1.0)
        self._start, self._end, self._flow = self._links()
        self._held = self._held_before()

    def mixing(self, step: int) -> sparse.csc_array:
        """Times a gas's share at each place, it gives what each takes in of it from sources."""
        flow = np.where(np.abs(self._flow[step]) > self._least, self._flow[step], 0.0)
        sender = np.where(flow < 0, self._end, self._start)
        receiver, own = self._start + self._end - sender, np.arange(self._places)
        taken = np.bincount(receiver, np.abs(flow), self._places) + self._held[step]
        taken += np.bincount(self.sources.node, self.sources.flow[step], self._places)
        # Gas that only circles has no origin, and would leave the matrix singular.
        entries = np.append(taken * (1 + 1e-12) + 1e-6 * self._least, -np.abs(flow))
        return sparse.csc_array((entries, (np.append(own, receiver), np.append(own, sender))))

    def shares(self) -> Iterator[Floats]:
        """In each step, each source's share of each node's gas."""
        sources, count = self.sources, len(self.sources.node)
        shares: Floats = np.zeros((self._places, count + 1))
        shares[:, -1] = 1.0
        for step, flow in enumerate(sources.flow):
            entering = self._held[step, :, None] * shares
            entering[sources.node, np.arange(count)] += np.where(flow > self._least, flow, 0.0)
            yield (shares := splu(self.mixing(step)).solve(entering))[: self._nodes]

    def _links(self) -> tuple[Indices, Indices, Floats]:
        """A compressor on a pipe's end is a part of that pipe."""
        case, tables, points = self._case, self._outcome.tables, self._outcome.points
        none = np.zeros(0, np.intp)
        found = [(none, none, np.zeros((case.horizon.steps, 0)))]
        for name in (each for each in ARC_TABLES if len(case[each])):
            (start, end), results = (case[name].links[key] for key in ("from", "to")), tables[name]
            if name == "pipes" and points:
                place, is_last = (
                    self._nodes + np.arange(len(points["pipe"])),
                    points["position"] == 1,
                )
                found.append((start, place[points["position"] == 0], results["flow_from"]))
                found.append((place[~is_last], place[~is_last] + 1, points["flow"][:, ~is_last]))
                found.append((place[is_last], end, results["flow_to"]))
            else:
                kept = np.minimum(start, end) >= 0
                found.append((start[kept], end[kept], results["flow"][:, kept]))
        start, end, flow = (np.hstack(each) for each in zip(*found, strict=True))
        return start, end, np.nan_to_num(flow)

    def _held_before(self) -> Floats:
        """What each place holds as a step starts, as a flow over that step."""
        horizon, points = self._case.horizon, self._outcome.points
        held, seconds = np.zeros((horizon.steps, self._places)), horizon.seconds[:, None]
        if points and len(self._case["pipes"]):
            pipes = self._outcome.tables["pipes"]
            before = np.nan_to_num(
                pipes["linepack"] / seconds - pipes["flow_from"] + pipes["flow_to"]
            )
            held[:, self._nodes :] = np.maximum(before, 0.0)[:, points["pipe"]] * held_shares(
                points
            )
        return held


def _sources(case: Resolved, outcome: Outcome) -> Sources:
    orders, storages = case["orders"], case["storages"]
    offers = orders.input_order[orders["side"][orders.input_order] == "offer"]
    stores = storages.input_order
    flows = (
        outcome.tables["orders"]["quantity"][:, offers],
        outcome.tables["storages"]["flow"][:, stores],
    )
    return Sources(
        np.repeat(np.array(["orders", "storages", "pipes"], object), [len(offers), len(stores), 1]),
        np.concatenate([orders.ids[offers], storages.ids[stores], np.array([""], object)]),
        np.append(orders.links["node"][offers], storages.links["node"][stores]),
        np.maximum(np.nan_to_num(np.hstack(flows)), 0.0),
    )


def origin_columns(case: Resolved, outcome: Outcome) -> dict[str, NDArray[Any]]:
    """The table `origins`: step by step and node by node, the greatest share first."""
    if not len(nodes := case["nodes"]):
        return {}
    tracer, parts = Tracer(case, outcome), []
    for step, shares in enumerate(tracer.shares()):
        row, source = np.nonzero((shares := shares[nodes.input_order]) > _LEAST_SHARE)
        share = shares[row, source].round(9)
        order = np.lexsort((-share, row))
        parts.append((np.full(len(row), step), row[order], source[order], share[order]))
    steps, row, source, share = (np.concatenate(each) for each in zip(*parts, strict=True))
    named = {"table": tracer.sources.table[source], "id": tracer.sources.id[source]}
    return named | {"step": steps, "node": nodes.ids[nodes.input_order][row], "share": share}
