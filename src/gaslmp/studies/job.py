"""What passes between a study and its workers."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from gaslmp.case import Case
from gaslmp.clearing.problem.options import Options
from gaslmp.studies.layout import NODE_FIGURES
from gaslmp.studies.scenarios import Scenario
from gaslmp.tables.resolved import Floats

Batch = Sequence[tuple[int, Scenario]]
"""Scenarios that one worker clears in turn, each with its place in the study."""


@dataclass(frozen=True)
class Job:
    """What all the scenarios share."""

    case: Case
    overlays: tuple[Case, ...]
    """Laid on after each scenario's own change."""
    options: Options
    step: float | None
    units: Mapping[str, str] = field(default_factory=dict)
    """Of every answer, whatever units its scenario is stated in."""
    warnings: tuple[str, ...] = ()
    """Those that are told once, and not for each scenario."""

    def case_of(self, scenario: Scenario) -> Case:
        return reduce(Case.overlay, self.overlays, scenario.applied_to(self.case))


@dataclass(frozen=True)
class Answer:
    """What a study keeps of one scenario, in the study's units."""

    summary: Mapping[str, Any]
    limits: Sequence[Mapping[str, Any]] = ()
    diagnosis: Sequence[Mapping[str, Any]] = ()
    times: Sequence[str] = ()
    nodes: Floats = field(default_factory=lambda: np.empty((len(NODE_FIGURES), 0)))
    """A row for each of NODE_FIGURES, with every node in each step. Empty without prices."""
    kept: Mapping[str, str] = field(default_factory=dict)
    """The columns of each table in `layout.KEPT`, as JSON that only its own writer has to read."""
    mishap: bool = False
    """Whether the fault may be the machine's, so that the next run should try again."""
    traceback: str = ""
    """Of an unforeseen error, for the log. It is not saved."""

    def columns(self, table: str) -> dict[str, list[Any]]:
        """Those of a table that is `kept`."""
        return dict(json.loads(self.kept.get(table, "{}")))

    @classmethod
    def without_prices(cls, status: str, message: str, mishap: bool = False) -> Answer:
        return cls({"status": status, "message": message}, mishap=mishap)


class WorkerDied(Exception):
    """A worker ended without answering."""
