"""What can be checked of a finished study, whose scenarios were audited as they were cleared."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gaslmp.result.audit_report import Audit, Check
from gaslmp.result.settlement import COMPONENTS
from gaslmp.studies import layout
from gaslmp.studies.folder import StudyFolder

if TYPE_CHECKING:
    import pandas as pd

_TOLERANCE = 1e-6


def tables_checksum(folder: Path, format: str) -> str:
    whole = hashlib.sha256()
    for table in layout.TABLES:
        with (folder / layout.file_name(table, format)).open("rb") as stream:
            whole.update(hashlib.file_digest(stream, "sha256").digest())
    return whole.hexdigest()


def audit(study: StudyFolder) -> Audit:
    """Its tables agree with each other, and with its checksum if its release wrote one."""
    checks = list(_sums(study))
    if study._checksum:
        for table in layout.TABLES:
            if not (study.folder / layout.file_name(table, study._format)).is_file():
                study._frame(table)  # It says which file is missing.
        is_edited = study._checksum != tables_checksum(study.folder, study._format)
        checks.append(
            Check("checksum", float(is_edited), 0.0, "a table that was changed" * is_edited)
        )
    return Audit(tuple(checks))


def _sums(study: StudyFolder) -> Iterator[Check]:
    summary, prices, spread = study.summary, study.prices, study.spread
    parts = prices[["energy", *COMPONENTS]].sum(axis=1, skipna=False)
    yield _agreement("components", prices["price"], parts)
    for end in ("min", "max"):
        by_scenario, by_node = (prices["price"].groupby(level=each).agg(end) for each in (0, -1))
        yield _agreement(f"summary, price_{end}", summary[f"price_{end}"], by_scenario)
        yield _agreement(f"spread, {end}", spread[end], by_node)
    if len(participants := study.participants):
        surplus = (
            participants["surplus"].groupby(level=0).sum().reindex(summary.index, fill_value=0)
        )
        yield _agreement(
            "welfare", summary["welfare"], surplus + summary["balance"] + summary["power_balance"]
        )


def _agreement(name: str, saved: pd.Series[float], due: pd.Series[float]) -> Check:
    due = due.reindex(saved.index)
    size = np.nan_to_num(np.abs([saved, due])).max(initial=0.0) or 1.0
    errors = ((saved - due).abs() / size).fillna(1.0 * (saved.isna() != due.isna()))
    worst = float(errors.max()) if len(errors) else 0.0
    return Check(name, worst, _TOLERANCE, str(errors.idxmax()) if worst else "")
