"""What `gaslmp.study` returns."""

from __future__ import annotations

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
        """Its charts. With `ax`, a sweep's prices, or else the scenarios ranked by welfare."""
        from gaslmp.report.forms.figure import draw
        from gaslmp.studies.report import SavedStudy

        return draw(SavedStudy(self).report(), ax)

    def __repr__(self) -> str:
        return f"Study({str(self.folder)!r})"
