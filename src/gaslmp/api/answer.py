"""What every answer that is worked out from results offers in Python."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from gaslmp.api.saved_answers import DerivedAnswer
from gaslmp.report import forms
from gaslmp.support.json_text import in_lists, to_json

if TYPE_CHECKING:
    import pandas as pd


class PublicAnswer:
    __slots__ = ("_answer",)

    def __init__(self, answer: DerivedAnswer) -> None:
        self._answer = answer

    @property
    def units(self) -> Mapping[str, str]:
        """The unit of each dimension."""
        return self._answer.units

    def to_dict(self) -> dict[str, Any]:
        """The totals, the tables and the results that they rest on, holding only what JSON can."""
        document: dict[str, Any] = in_lists(self._answer.document())
        return document

    def to_json(self) -> str:
        """`to_dict` as strict JSON text."""
        return to_json(self.to_dict())

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save as `.html`, `.xlsx` or `.json`, or with no suffix, as a folder of CSV tables."""
        forms.write(self._answer, path)

    def _total(self, name: str) -> Any:
        return self._answer.totals()[name].value

    def _frame(self, table: str) -> pd.DataFrame:
        from gaslmp.result.frames import to_frame

        starts = [each.resolved.horizon.starts for each in self._answer.results.values()]
        return to_frame(table, self._answer.tables()[table], starts[0] if starts else ())

    def _repr_html_(self) -> str:
        from gaslmp.report.forms import notebook

        return notebook.html(self._answer.report())


def answer_of(found: PublicAnswer) -> DerivedAnswer:
    return found._answer
