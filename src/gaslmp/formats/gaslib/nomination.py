"""GasLib `.scn` files as overlays: firm orders named after their nodes, and pressure bounds."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import Any, ClassVar

from gaslmp.case import Case
from gaslmp.formats.base_case import in_si, input_cells
from gaslmp.formats.builder import CaseBuilder, some, split_range
from gaslmp.formats.gaslib.document import NO_BEARING, XmlElement, parse
from gaslmp.formats.source import File, Source, open_source
from gaslmp.support.errors import CaseError, Problem

REVERSED = "_reversed"
_SIDES = {"entry": ("offer", "bid"), "exit": ("bid", "offer")}


class Nominations(Mapping[str, Case]):
    """The `.scn` files of a folder or a zip, by name, as overlays for `network`.

    Only names are read at first: a file is parsed each time it is looked up. A pickled copy
    opens the folder or zip afresh, so each worker process can load its own.
    """

    def __init__(self, source: str | os.PathLike[str] | Source, network: Case | None) -> None:
        self._source = source if isinstance(source, Source) else open_source(Path(source))
        self._network = network
        self.files = _by_name(self._source)
        if not self.files:
            remedy = "Give the folder or zip that holds the .scn files themselves."
            raise CaseError(Problem("It holds no nominations.", remedy, str(self._source.path)))

    def __iter__(self) -> Iterator[str]:
        return iter(self.files)

    def __len__(self) -> int:
        return len(self.files)

    def __contains__(self, name: object) -> bool:
        return name in self.files

    def __getitem__(self, name: str) -> Case:
        """Raises CaseError if the file cannot be parsed."""
        return _overlay(self.files[name], _BaseCase.of(self._network)).validated()

    def __reduce__(self) -> tuple[type[Nominations], tuple[Path, Case | None]]:
        return Nominations, (self._source.path, self._network)


def _by_name(source: Source) -> dict[str, File]:
    """Of several versions in one zip, as GasLib-134 has, those of its network's version."""
    files = source.with_suffix(".scn")
    for network in source.with_suffix(".net"):
        if version := re.search(r"-v\d+", network.stem):
            matching = [
                file for file in files if version[0] in str(PurePosixPath(file.name).parent)
            ]
            files = matching or files
    by_stem = {file.stem: file for file in files}
    if len(by_stem) == len(files):
        return by_stem
    return {file.name.removesuffix(PurePosixPath(file.name).suffix): file for file in files}


class _BaseCase:
    """What a nomination needs to know of the case that it is laid on."""

    _last: ClassVar[tuple[Case | None, _BaseCase] | None] = None

    @classmethod
    def of(cls, network: Case | None) -> _BaseCase:
        """A study lays thousands of nominations on one network, each read by itself."""
        if (last := cls._last) is None or last[0] is not network:
            cls._last = last = network, cls(network)
        return last[1]

    def __init__(self, network: Case | None) -> None:
        cells = input_cells(network)
        self.nodes = cells["nodes"]
        self.sides = {id: row["side"][0] for id, row in cells["orders"].items() if "side" in row}

    def bar(self, node: str, limit: str, default: float) -> float:
        cell = self.nodes.get(node, {}).get(limit)
        return in_si(cell, "pressure") / 1e5 if cell else default


def _overlay(file: File, base: _BaseCase) -> Case:
    builder = CaseBuilder(file.label, NO_BEARING)
    root = parse(file, "boundaryValue", builder)
    scenario = root.find("scenario")
    nodes = scenario.all("node") if scenario else []
    if not scenario or not nodes:
        raise root.error("It nominates nothing.", "List <node> elements in one <scenario>.")
    orders: list[dict[str, Any]] = []
    for node in nodes:
        with builder.checking():
            for order in _orders(node, base):
                builder.add("orders", order, node.line)
                orders.append(order)
            if limits := _tighter_pressures(node, base):
                builder.add("nodes", {"id": node["id"], **limits}, node.line)
    builder.raise_problems()
    _warn(builder, orders)
    return builder.case()


def _orders(node: XmlElement, base: _BaseCase) -> list[dict[str, Any]]:
    """Reversed flow has an order of its own, so that a bid's price is never used for an offer."""
    name, (side, opposite) = node["id"], _SIDES[node.choice("type", tuple(_SIDES))]
    if base.nodes and name not in base.nodes:
        remedy = "Check that the nomination belongs to this network."
        raise node.error(f"The network has no node '{name}'.", remedy, "id")
    tag, unit, shown = ("flow", "1000Nm3/h", "1000Nm3/h")
    if not node.all("flow"):
        tag, unit, shown = ("power", "MW", "MWh/h")
        if not node.all(tag):
            return []
    forward, backward = split_range(*_bounds(node, tag, unit, lowest=0.0))
    if base.sides.get(name) == opposite:
        side, opposite, forward, backward = opposite, side, backward, forward
    parts = [(name, side, forward)]
    if backward[1] > 0 or name + REVERSED in base.sides:
        parts.append((name + REVERSED, opposite, backward))
    return [
        {"id": id, "node": name, "side": side, f"min [{shown}]": least, f"max [{shown}]": most}
        for id, side, (least, most) in parts
    ]


def _bounds(node: XmlElement, tag: str, unit: str, lowest: float) -> tuple[float, float]:
    lowers, uppers = [], []
    for bound in node.all(tag):
        value, which = bound.value(unit), bound.choice("bound", ("lower", "upper", "both"))
        lowers += [value] if which != "upper" else []
        uppers += [value] if which != "lower" else []
    if len(lowers) > 1 or len(uppers) > 1:
        node.ledger.open("<node>", [f"the looser of two bounds on {tag}"], node.file, node.line)
    lower, upper = max(lowers, default=lowest), min(uppers, default=math.inf)
    if lower > upper:
        message = f"Its lower bound on {tag}, {lower:g} {unit}, is above its upper, {upper:g}."
        raise node.error(message, "Correct one of them.", tag)
    return lower, upper


def _tighter_pressures(node: XmlElement, base: _BaseCase) -> dict[str, float]:
    """A nomination narrows the network's limits, and never widens them."""
    if not node.all("pressure"):
        return {}
    lower, upper = _bounds(node, "pressure", "bar", lowest=0.0)
    limits = {}
    if lower > base.bar(node["id"], "p_min", 0.0) * (1 + 1e-12):
        limits["p_min [bar]"] = lower
    if upper < base.bar(node["id"], "p_max", math.inf) * (1 - 1e-12):
        limits["p_max [bar]"] = upper
    return limits


def _warn(builder: CaseBuilder, orders: list[dict[str, Any]]) -> None:
    if against := [order["id"] for order in orders if order["id"] != order["node"]]:
        builder.warn(
            f"Flows against their node's side are orders of their own: {some(against)}.",
            "They need their own prices.",
        )
    if excess := _excess(orders):
        builder.warn(
            f"Entries and exits differ by {excess:.4g} × 1000 Nm³/h.",
            "To clear it, let an entry vary: give it a min and a max in a later overlay.",
        )


def _excess(orders: list[dict[str, Any]]) -> float:
    """How far the firm flows of one side exceed all that the other can do, beyond rounding."""

    def total(side: str, end: str, unknown: float) -> float:
        flows = (row.get(f"{end} [1000Nm3/h]", unknown) for row in orders if row["side"] == side)
        return float(sum(flows))

    gaps = [
        total(side, "min", 0.0) - total(other, "max", math.inf) * (1 + 1e-9)
        for side, other in _SIDES.values()
    ]
    return max(0.0, *gaps)
