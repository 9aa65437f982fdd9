"""What a report holds, whatever kind of answer it is of, and whatever form it takes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

from gaslmp.report.listing import Listing
from gaslmp.report.steps import StepLabels

if TYPE_CHECKING:
    from gaslmp.report.charts import Chart
    from gaslmp.report.network_map import NetworkMap
    from gaslmp.report.targets import OutputKind
    from gaslmp.result.result_tables import ResultTables

Sheets = Mapping[str, Iterable[list[Any]]]
"""By name: a header that holds the units, and then the rows, with all their digits."""


class Conclusion(NamedTuple):
    status: str
    detail: str
    """The rest of the sentence that `status` starts."""
    tone: Literal["good", "plain", "unsure", "bad"]


class Tile(NamedTuple):
    """One of the few figures that a report leads with."""

    title: str
    figure: str
    unit: str = ""
    detail: str = ""


@dataclass(frozen=True)
class Report:
    title: str
    subject: str
    """Says what kind of answer it is, as in "Steady gas market"."""
    verdict: Conclusion
    tiles: Sequence[Tile] = ()
    cautions: Sequence[str] = ()
    """What a reader must know before relying on the figures."""
    listings: Sequence[Listing] = ()
    remarks: Sequence[str] = ()
    warnings: Sequence[str] = ()
    """About the case. A command has shown them already, so the terminal leaves them out."""
    steps: StepLabels | None = None
    """Needed if a listing, a chart or the map changes from step to step."""
    exhibits: Callable[[], Iterable[NetworkMap | Chart | Listing]] = tuple
    """What a terminal has no room for. It is made only when a page or a figure needs it."""


class Reportable(ABC):
    """An answer of some kind, as `gaslmp.report.forms` shows and saves it."""

    files: ClassVar[OutputKind]

    @property
    def results(self) -> Mapping[str, ResultTables]:
        """The clearings that it rests on, by name."""
        return {}

    @abstractmethod
    def report(self) -> Report: ...

    @abstractmethod
    def sheets(self) -> Sheets:
        """Its tables, for CSV files and a workbook."""

    def document(self) -> dict[str, Any]:
        """Its saved form, with its kind, version and checksum. Needed if it can be a .json file."""
        raise NotImplementedError

    def own_form(self, suffix: str) -> bytes | str | None:
        """The content of a file that it makes in its own way, or None for the usual way."""
        return None
