"""A cleared market in the user's units: what the result, its files and its reports all show."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.case import Case
from gaslmp.case.own_columns import own_columns
from gaslmp.elements import ELEMENTS
from gaslmp.result import layout
from gaslmp.result.audit_report import Audit, Check
from gaslmp.result.gas_sizes import GasSizes
from gaslmp.result.measures import Measures
from gaslmp.result.outcome import Outcome
from gaslmp.result.price_errors import step_error
from gaslmp.result.settlement import FLAGS, Settlement
from gaslmp.result.tabulation import price_columns, tabulate
from gaslmp.tables.column import NUMBER
from gaslmp.tables.resolved import Gas, Resolved

Row = dict[str, Any]

_ADDED_UP = ("participants", "origins")
"""The tables whose sums hold only if prices and flows count the same, as energy does."""


@dataclass(frozen=True)
class ResultTable:
    """A null is NaN among numbers and "" in text."""

    columns: Mapping[str, NDArray[Any]]
    units: Mapping[str, str]
    """Of each column that has one."""
    step: NDArray[np.intp]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.columns[column]

    def is_null(self, column: str) -> bool:
        """In every row."""
        cells = self.columns[column]
        return bool((cells == "" if cells.dtype == object else np.isnan(cells)).all())

    def take(self, rows: NDArray[Any]) -> ResultTable:
        columns = {name: values[rows] for name, values in self.columns.items()}
        return ResultTable(columns, self.units, self.step[rows] if len(self.step) else self.step)

    def beside(self, unit: str = "", **columns: NDArray[Any]) -> ResultTable:
        """With more columns, or with others in the place of its own."""
        units = {**self.units, **dict.fromkeys(columns if unit else (), unit)}
        return ResultTable({**self.columns, **columns}, units, self.step)

    def without(self, *names: str) -> ResultTable:
        return replace(self, columns={k: v for k, v in self.columns.items() if k not in names})

    def rows(self) -> Iterator[Row]:
        cells = zip(*(values.tolist() for values in self.columns.values()), strict=True)
        return (dict(zip(self.columns, row, strict=True)) for row in cells)

    def headers(self) -> list[str]:
        return [f"{c} [{self.units[c]}]" if c in self.units else c for c in self.columns]


@dataclass(frozen=True, eq=False)
class ResultTables:
    """The package's own view of a result. It is not part of the public interface."""

    case: Case
    resolved: Resolved
    outcome: Outcome
    audit: Audit
    measures: Measures
    step: float | None
    """In seconds, where the user chose it over the case's own."""
    warnings: tuple[str, ...]
    _tables: dict[str, ResultTable] = field(default_factory=dict, init=False, repr=False)

    @property
    def failed_checks(self) -> tuple[Check, ...]:
        """Empty if `status` is the only check, since that says only that nothing was audited."""
        is_lone = [check.name for check in self.audit.checks] == ["status"]
        return () if is_lone else self.audit.failures

    @property
    def intraday(self) -> bool:
        return self.resolved.horizon.intraday

    @property
    def has_prices(self) -> bool:
        return bool(self.outcome.tables)

    @property
    def units(self) -> dict[str, str]:
        return {
            dimension: self.measures.system[dimension] for dimension in layout.units(self.resolved)
        }

    @property
    def gas(self) -> Gas:
        return replace(self.resolved.gas, **self._published(self.resolved.gas, layout.GAS))

    @property
    def settlement(self) -> Settlement | None:
        if (settlement := self.outcome.settlement) is None:
            return None
        lines = self._published(settlement, layout.settlement())
        flags = {flag.name: getattr(settlement, flag.name) for flag in FLAGS}
        return Settlement(**lines, **{k: v if v is None else bool(v) for k, v in flags.items()})

    def total(self, name: str) -> float | None:
        """One of the figures that stand alone, such as `welfare`, `gap_value` or `step_error`."""
        if name == "gap_value":
            # From the figures as they are saved, so that a saved result gives the same difference.
            bound, welfare = self.total("bound"), self.total("welfare")
            if bound is None or welfare is None:
                return None
            return self.measures.publish_one(bound - welfare, NUMBER)
        outcome = self.outcome
        value = step_error(outcome.tables) if name == "step_error" else getattr(outcome, name)
        if value is None or not math.isfinite(value):
            return None
        return self.measures.publish_one(value, NUMBER)

    def table(self, name: str) -> ResultTable:
        assert not (name in layout.TRACED and self.outcome.lacks_causes), "Work them out first."
        if name not in self._tables:
            columns = self._tabulated(name)
            step = columns.pop("step")
            holds = layout.columns(name, self.intraday)
            units = {column: self.measures.of_column(holds[column]) for column in columns}
            steps = self.resolved.horizon.steps * self.has_prices
            columns |= {own: np.tile(cells, steps) for own, cells in self.own_columns(name).items()}
            self._tables[name] = ResultTable(columns, {k: v for k, v in units.items() if v}, step)
        return self._tables[name]

    def prices(self) -> ResultTable:
        """Just the column `price` of the table `nodes`, with its keys."""
        columns = price_columns(self.resolved, self._shown, self.measures)
        return ResultTable(columns, {"price": self.measures.name("price")}, columns.pop("step"))

    def own_columns(self, name: str) -> Mapping[str, NDArray[Any]]:
        """The user's own columns of an element's table, such as a zone."""
        return own_columns(self.case._input, name) if name in ELEMENTS else {}

    @cached_property
    def sizes(self) -> GasSizes:
        return GasSizes(self.resolved, self.outcome, self.measures.system)

    @cached_property
    def _shown(self) -> Outcome:
        return self.sizes.shown(self.outcome)

    def _tabulated(self, name: str) -> dict[str, NDArray[Any]]:
        case, measures, units = self.resolved, self.measures, self.measures.system
        if name not in _ADDED_UP:
            return tabulate(name, case, self._shown, measures)
        columns = tabulate(name, case, self.outcome, measures)
        if name == "participants" and self.outcome.mixtures:
            as_amounts = replace(units, names={**units.names, "flow": f"{units['mass']}/h"})
            shown = GasSizes(case, self.outcome, as_amounts).shown(self.outcome)
            amounts = tabulate(name, case, shown, measures)
            columns |= {column: amounts[column] for column in ("bought", "sold")}
        return columns

    def _published(self, source: object, fields: layout.Layout) -> dict[str, float]:
        publish = self.measures.publish_one
        return {name: publish(getattr(source, name), holds) for name, holds in fields.items()}


def without_unaudited_prices(outcome: Outcome, audit: Audit) -> Outcome:
    """A solution that failed its audit is withheld whole, so that nobody can act on it."""
    if outcome.tables and (outcome.status == "failed" or not audit.passed):
        return Outcome(
            "failed", diagnosis=outcome.diagnosis, notes=outcome.notes, policy=outcome.policy
        )
    return outcome
