"""What `gaslmp.study` returns."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from gaslmp.studies.folder import StudyFolder

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Study(StudyFolder):
    """The folder of a finished study. Each table is read from its file when it is asked for.

    Attributes:
        folder: Where it is, as an absolute path.
        name: The case's title, or "".
        kind: `scenarios`, `nominations`, `outages` or `sweep`.
        intraday: Whether its markets have time steps.
        units: The unit of each dimension. Money is per day, or intraday over the horizon.
        warnings: Sentences about the case, or about its scenarios as a whole.
    """

    def plot(self, ax: Axes | None = None) -> Figure:
        """For a sweep, prices against its value; otherwise the scenarios, ranked by welfare."""
        from gaslmp.report.charts import LineChart
        from gaslmp.report.forms.figure import draw
        from gaslmp.studies.report import SavedStudy

        report = SavedStudy(self).report()
        exhibits = list(report.exhibits())
        leading = [each for each in exhibits if isinstance(each, LineChart)] or exhibits[:1]
        return draw(replace(report, exhibits=lambda: leading), ax)

    def __repr__(self) -> str:
        return f"Study({str(self.folder)!r})"
