"""A result's tables as DataFrames. Importing pandas is slow, so only this module does."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime

import pandas as pd

from gaslmp.elements import ELEMENTS
from gaslmp.result.result_tables import ResultTable


def to_frame(name: str, table: ResultTable, starts: Sequence[datetime]) -> pd.DataFrame:
    frame = pd.DataFrame(dict(table.columns), copy=True)
    if "time" in frame and starts:
        frame["time"] = _times(starts)[table.step]
    if name in ELEMENTS or name in ("participants", "hubs", "projects"):
        frame = frame.set_index([key for key in ("time", "id") if key in frame])
    frame.attrs["units"] = dict(table.units)
    return frame


def _times(starts: Sequence[datetime]) -> pd.DatetimeIndex:
    """In UTC if the clocks change, since one index cannot hold two offsets."""
    return pd.to_datetime(list(starts), utc=len({start.utcoffset() for start in starts}) > 1)
