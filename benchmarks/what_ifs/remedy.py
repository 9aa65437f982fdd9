"""Acting on the diagnosis of an infeasible market, as a user would."""

from __future__ import annotations

import pandas as pd

from gaslmp import Case, Result


def has_remedy(result: Result) -> bool:
    return "remedy" in result.diagnosis and bool(result.diagnosis["remedy"].notna().any())


def remedied(case: Case, result: Result) -> Case:
    """The case with each cell that the diagnosis names set to its `remedy`, for the whole horizon.

    Of a cell's remedies in several steps, the one that moves furthest counts.
    """
    rows = result.diagnosis.reset_index().dropna(subset="remedy")
    rows = rows.sort_values("shortfall", na_position="first")
    for row in rows.to_dict("records"):
        unit = None if pd.isna(row["unit"]) else row["unit"] or None
        case = case.with_values(row["table"], row["limit"], {row["id"]: row["remedy"]}, unit)
    return case
