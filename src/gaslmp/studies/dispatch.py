"""Handing batches to workers, a few at a time, and outliving the workers' deaths."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import NamedTuple, Protocol

from gaslmp.studies.job import Answer, Batch, WorkerDied

_DIED = "Its worker died twice while clearing it. If memory ran out, use fewer workers."
_WAKE_SECONDS = 1.0  # On Windows, Ctrl-C does not end a wait.


class Pool(Protocol):
    capacity: int
    """How many batches to have under way, so that no worker waits for its next."""

    def submit(self, batch: Batch) -> Future[list[Answer]]:
        """The future raises WorkerDied if the worker did."""

    def close(self) -> None: ...


class _Attempt(NamedTuple):
    batch: Batch
    is_second: bool = False


def answered(pool: Pool, batches: Iterator[Batch]) -> Iterator[dict[int, Answer]]:
    """Each batch's answers by their places, in whatever order the batches end."""
    fresh = map(_Attempt, batches)
    again: deque[_Attempt] = deque()
    running: dict[Future[list[Answer]], _Attempt] = {}
    while True:
        while len(running) < pool.capacity:
            if not (attempt := again.popleft() if again else next(fresh, None)):
                break
            running[pool.submit(attempt.batch)] = attempt
        if not running:
            return
        for future in wait(running, _WAKE_SECONDS, FIRST_COMPLETED).done:
            attempt = running.pop(future)
            places = [place for place, _ in attempt.batch]
            if not isinstance(future.exception(), WorkerDied):
                yield dict(zip(places, future.result(), strict=True))
            elif retries := _retries(attempt):
                again += retries
            else:
                yield {places[0]: Answer.without_prices("failed", _DIED, mishap=True)}


def _retries(attempt: _Attempt) -> list[_Attempt]:
    """The whole batch again, for the same warm starts. Then one by one, to find the culprit."""
    if not attempt.is_second:
        return [_Attempt(attempt.batch, is_second=True)]
    return [_Attempt([one]) for one in attempt.batch] if len(attempt.batch) > 1 else []
