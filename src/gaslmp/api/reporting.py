"""A clearing's reports of progress, which go on for as long as any solver is at work."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from gaslmp.clearing.problem.options import Progress
from gaslmp.solver.core import clock


class Reporter:
    """Call it with each report. Its `heartbeat` repeats the last one, with the iterations since."""

    def __init__(self, progress: Callable[[Progress], None]) -> None:
        self._progress, self._last, self._iterations = progress, Progress("preparing", 0), 0
        self._is_interrupted = False

    def __call__(self, report: Progress) -> None:
        if report.stage != self._last.stage:
            self._iterations = 0
        self._last = report
        self._tell(report)

    def begin(self, stage: str) -> None:
        self(replace(self._last, stage=stage, work=0))

    def heartbeat(self) -> None:
        self._iterations += 1
        self._tell(self._last)

    def _tell(self, report: Progress) -> None:
        if self._is_interrupted:
            return
        is_late = clock.now() > clock.running().limit
        try:
            self._progress(replace(report, work=report.work or self._iterations, is_late=is_late))
        except KeyboardInterrupt:
            # What was found is still priced, and a second interruption would lose it.
            self._is_interrupted = True
            raise
