"""A finished study, read from its folder."""

from __future__ import annotations

import json
import os
from collections import defaultdict
from collections.abc import Mapping
from math import inf, nan
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from gaslmp.result.layout import UNITS, Layout
from gaslmp.studies import layout, store
from gaslmp.support import extras
from gaslmp.support.csv_cells import unguarded
from gaslmp.support.errors import CaseError, Problem
from gaslmp.tables.column import TEXT
from gaslmp.tables.frame_attribute import FrameAttribute

if TYPE_CHECKING:
    import pandas as pd

_MANIFEST_KEYS = {"name": str, "kind": str, "intraday": bool, "units": dict, "warnings": list}
_INDEXES = {"summary": ["scenario"], "prices": ["scenario", "time", "node"], "spread": ["node"]}
_INDEXES |= {"participants": ["scenario", "id"], "bus_prices": ["scenario", "time", "bus"]}
_WITH_LATER_TABLES = 3
_REWRITE = "Run the study again, which writes its tables afresh."


class StudyFolder:
    """The tables and the manifest of a finished study, from which its reports are made."""

    _columns = layout.TABLES

    summary = FrameAttribute("Each scenario's status, welfare, settlement and extreme prices.")
    prices = FrameAttribute("Each node's price, its components and its pressure in each scenario.")
    spread = FrameAttribute("How each node's price is spread over the scenarios.")
    limits = FrameAttribute("The limits that bind in each scenario.")
    binding = FrameAttribute("How often each limit binds, and what it is worth.")
    diagnosis = FrameAttribute("The limits in conflict in each infeasible scenario.")
    participants = FrameAttribute("What each participant buys, sells and gains in each scenario.")
    flows = FrameAttribute("The flow and the mode of each arc and line in each scenario.")
    bus_prices = FrameAttribute("Each bus's price in each scenario.")
    sweep = FrameAttribute("In a sweep, each scenario's cells and their values.")

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        manifest = _manifest(Path(folder))
        self.name: str = manifest["name"]
        self.kind: str = manifest["kind"]
        self.intraday: bool = manifest["intraday"]
        self.units: Mapping[str, str] = manifest["units"]
        self.warnings: tuple[str, ...] = tuple(map(str, manifest["warnings"]))
        self._format: str = manifest["format"]
        self._checksum: str | None = manifest.get("checksum")
        self._version: int = manifest["result_format"]

    def _frame(self, table: str) -> pd.DataFrame:
        path = self.folder / layout.file_name(table, self._format)
        headers = layout.headers(table, self.intraday, self.units)
        saved = [c for c in layout.TABLES[table] if c.name in headers and c.since <= self._version]
        holds = {headers[column.name]: column.holds for column in saved}
        if path.suffix == ".parquet":
            extras.require("parquet")
        try:
            if table in layout.LATER and self._version < _WITH_LATER_TABLES:
                frame = _without_rows(layout.columns(table, self.intraday))
            else:
                frame = _load(path, holds)[list(holds)].set_axis([c.name for c in saved], axis=1)
                frame = _restored(_completed(frame, table, list(headers)))
        except (OSError, ValueError, KeyError):
            raise CaseError(Problem("It is missing or altered.", _REWRITE, str(path))) from None
        if index := [name for name in _INDEXES.get(table, ()) if name in frame]:
            frame = frame.set_index(index)
        frame.attrs["units"] = layout.column_units(table, self.units)
        return frame


def _without_rows(holds: Layout) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame({k: pd.Series(dtype=str if v == TEXT else float) for k, v in holds.items()})


def _load(path: Path, holds: Layout) -> pd.DataFrame:
    import pandas as pd

    texts = [header for header in holds if holds[header] == TEXT]
    if path.suffix == ".parquet":
        return pd.read_parquet(path).fillna(dict.fromkeys(texts, ""))
    # An id such as 007 or NA must stay as it is.
    types: dict[str, Any] = defaultdict(lambda: float, {TEXT: str, layout.COUNT: "int64"})
    frame = pd.read_csv(
        path,
        dtype={header: types[holds[header]] for header in holds},
        keep_default_na=False,
        na_values={header: [""] for header in holds if header not in texts},
    )
    for header in texts:
        if guarded := {text: unguarded(text) for text in frame[header].unique() if "'" in text}:
            frame[header] = frame[header].replace(guarded)
    return frame


def _completed(frame: pd.DataFrame, table: str, names: list[str]) -> pd.DataFrame:
    """With the columns that came after the folder: null, or zero in each row that has prices."""
    for each in layout.TABLES[table]:
        if each.optional and each.name not in frame:
            frame[each.name] = nan
    if "balance" in frame and "electricity_cost" not in frame:  # It was then the only cost.
        paid = frame["paid_by_offtakers"]
        cost = paid - frame["paid_to_suppliers"] - frame["balance"]
        frame["electricity_cost"] = cost.mask(cost.abs() <= 1e-10 * paid.abs(), 0.0)
    if "gap" in frame and "gap_value" not in frame:
        frame["gap_value"] = frame["bound"] - frame["welfare"]
    for name in (name for name in names if name not in frame):
        frame[name] = 0.0 * frame["balance" if "balance" in frame else "price"].abs()
    return frame[names]


def _restored(frame: pd.DataFrame) -> pd.DataFrame:
    """With times and endless price ranges as a result has them."""
    import pandas as pd

    if "time" in frame:
        offsets = {text[19:] for text in frame["time"].unique()}
        frame["time"] = pd.to_datetime(frame["time"], format="ISO8601", utc=len(offsets) > 1)
    if "price" in frame:
        for name, end in (("price_low", -inf), ("price_high", inf)):
            frame[name] = frame[name].mask(frame[name].isna() & frame["price"].notna(), end)
    return frame


def _manifest(folder: Path) -> dict[str, Any]:
    path = folder / layout.MANIFEST
    if not path.is_file():
        if (folder / store.FILE).exists():
            remedy = "Run it again: it goes on where it stopped."
            raise CaseError(Problem("The study in it is not finished.", remedy, str(folder)))
        remedy = "Name a folder that gaslmp study wrote."
        raise CaseError(Problem("It holds no study.", remedy, str(folder)))
    try:
        manifest: dict[str, Any] = {"result_format": 1, **json.loads(path.read_bytes())}
        is_newer = manifest["format_version"] > layout.FORMAT_VERSION
        is_sound = is_newer or _is_sound(manifest)
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        is_newer = is_sound = False
    if is_newer:
        raise CaseError(Problem("A newer gaslmp wrote it.", "Upgrade gaslmp.", str(path)))
    if not is_sound:
        raise CaseError(Problem("It is damaged.", _REWRITE, str(path)))
    return manifest


def _is_sound(manifest: Mapping[str, Any]) -> bool:
    return (
        all(isinstance(manifest[key], kind) for key, kind in _MANIFEST_KEYS.items())
        and manifest["result_format"] >= 1
        and all(isinstance(manifest["units"][dimension], str) for dimension in UNITS)
        and manifest["format"] in get_args(layout.Format)
    )
