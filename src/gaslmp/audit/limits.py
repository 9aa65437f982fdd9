"""Every limit holds, and has a shadow price only where it binds: (24)–(26)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gaslmp.audit.checks import Place, whole
from gaslmp.audit.kkt import KKTResiduals
from gaslmp.result.outcome import Limit
from gaslmp.tables.gases import QUALITY_LIMITS
from gaslmp.tables.resolved import Flags, Floats

Side = Literal["lower", "upper"]
SIGN = {"lower": -1.0, "upper": 1.0}
NO_RENT = ("ratio_min", "ratio_max", "ramp_up", "ramp_down", *QUALITY_LIMITS)


@dataclass(frozen=True)
class Quantity:
    """Something that a table's rows limit."""

    table: str
    values: Floats
    applies: Flags
    scale: Floats | float
    """What its slack is measured against."""
    end: Literal["from", "to"] | None = None
    """Set when one limit holds at both ends of a pipe."""


class ShadowPrices:
    """The result's shadow prices, handed out to the elements that they belong to."""

    def __init__(self, kkt: KKTResiduals, limits: Iterable[Limit]) -> None:
        self._kkt, self._all = kkt, tuple(limits)
        self._listed: dict[tuple[str, str, str], list[Limit]] = defaultdict(list)
        self._claimed: set[Limit] = set()
        self._rows: dict[str, dict[str, int]] = {"settings": {"linepack_target": 0}}
        for limit in self._all:
            self._listed[limit.table, limit.limit, limit.side].append(limit)

    def hold(self, quantity: Quantity, name: str, side: Side, value: Floats) -> Floats:
        """Check one limit on every row, and return its term of ∂L/∂quantity."""
        sign = SIGN[side]
        excess = sign * (quantity.values - value) / quantity.scale
        place = self._place(quantity.table)
        self._kkt.findings.excess("limits", excess, place, quantity.applies, name)
        term = np.zeros(excess.shape)
        for limit in self._listed.get((quantity.table, name, side), ()):
            cell = limit.step, self._row(limit)
            if 0 <= cell[0] < len(term) and cell[1] >= 0 and quantity.applies[cell]:
                multiplier = _share(limit, quantity) / self._kkt.seconds[limit.step, 0]
                term[cell] -= sign * multiplier
                scale = quantity.scale
                size = float(scale[cell]) if isinstance(scale, np.ndarray) else scale
                self._claim(limit, float(value[cell]), size, abs(excess[cell]), multiplier)
        return term

    def between(self, quantity: Quantity, lower: str, upper: str) -> Floats:
        """Hold a quantity between two columns of its table."""
        table = self._kkt.case[quantity.table]
        below = self.hold(quantity, lower, "lower", table[lower])
        return below + self.hold(quantity, upper, "upper", table[upper])

    def listed(self, table: str, name: str, side: Side) -> Flags:
        """The steps and rows for which the result lists this limit."""
        found = np.zeros(self._kkt.case[table]["in_service"].shape, dtype=bool)
        for limit in self._listed.get((table, name, side), ()):
            if 0 <= limit.step < len(found) and (row := self._row(limit)) >= 0:
                found[limit.step, row] = True
        return found

    def close(self) -> None:
        """A shadow price that no element took belongs to no limit in force."""
        listed = self._all
        stray = np.array([limit not in self._claimed for limit in listed], dtype=bool)
        negative = np.array([not _is_positive(limit) for limit in listed], dtype=bool)

        def place(row: int) -> str:
            return _describe(listed[row])

        self._kkt.findings.forbid("shadow prices", stray, place, "not a limit in force")
        self._kkt.findings.forbid("shadow prices", negative, place, "not positive")

    def _claim(
        self, limit: Limit, value: float, scale: float, slack: float, multiplier: float
    ) -> None:
        self._claimed.add(limit)
        kkt = self._kkt
        rent = 0.0 if limit.limit in NO_RENT else SIGN[limit.side] * limit.shadow_price * value
        worth = abs(multiplier) * scale / kkt.money_scale
        money = max(abs(rent), kkt.money_scale * kkt.seconds[limit.step, 0])
        place = whole(_describe(limit))
        kkt.findings.residual("complementarity", min(slack, worth), place)
        kkt.findings.residual("rents", (limit.value - value) / scale, place, about="value")
        kkt.findings.residual("rents", (limit.rent - rent) / money, place)

    def _row(self, limit: Limit) -> int:
        if limit.table not in self._rows:
            ids = self._kkt.case[limit.table].ids.tolist()
            self._rows[limit.table] = dict(zip(ids, range(len(ids)), strict=True))
        return self._rows[limit.table].get(limit.id, -1)

    def _place(self, table: str) -> Place:
        return whole(table) if table == "settings" else self._kkt.place(table)


def _share(limit: Limit, quantity: Quantity) -> float:
    if quantity.end is None:
        return limit.shadow_price
    return limit.at_to_end if quantity.end == "to" else limit.shadow_price - limit.at_to_end


def _is_positive(limit: Limit) -> bool:
    rounding = 1e-9 * limit.shadow_price
    return limit.shadow_price > 0 and -rounding <= limit.at_to_end <= limit.shadow_price + rounding


def _describe(limit: Limit) -> str:
    return f"{limit.table} {limit.id}, {limit.limit}"
