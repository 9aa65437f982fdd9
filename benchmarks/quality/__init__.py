"""Markets of several gases: their time against that of one gas, and a pulse's journey."""

from __future__ import annotations

from collections.abc import Iterator


def run(quick: bool) -> Iterator[str]:
    from benchmarks.quality import figures

    yield from figures.tables(quick)
