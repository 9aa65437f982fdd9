"""A market, and how it is to be cleared."""

from __future__ import annotations

from typing import NamedTuple

import gaslmp
from gaslmp import Case, Result
from gaslmp.clearing.problem.options import Effort


class Question(NamedTuple):
    case: Case
    description: str
    effort: Effort = "normal"
    step: str | None = None

    def clear(self) -> Result:
        return gaslmp.clear(self.case, effort=self.effort, step=self.step)

    def changed(self, case: Case, change: str) -> Question:
        return self._replace(case=case, description=f"{self.description}; {change}")

    def __str__(self) -> str:
        return f"{self.description} ({self.effort})"
