"""The outage of each element of a table, as a change to the case."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from gaslmp.support.errors import CaseError, Problem, quoted, suggest
from gaslmp.tables.change import Change, Origin
from gaslmp.tables.resolved import Resolved

_MAY_FAIL = ("compressors", "pipes", "regulators", "valves", "lines", "generators")


def outages(case: Resolved, tables: Sequence[str], keep_bypass: bool) -> Iterator[Change]:
    """One for each row that is ever in service, named as in `pipes.7`."""
    origin = Origin("outages")
    for text in tables:
        if (name := str(text).casefold().replace("stations", "compressors")) not in _MAY_FAIL:
            message = f"There are no outages of {quoted(text)}."
            raise CaseError(Problem(message, suggest(str(text), _MAY_FAIL), *origin))
        table = case[name]
        for row in table.input_order[table["in_service"][:, table.input_order].any(axis=0)]:
            is_bypassed = keep_bypass and name == "compressors" and table["can_bypass"][row]
            column, value = ("mode", "bypass") if is_bypassed else ("in_service", False)
            yield Change(
                f"{name}.{table.ids[row]}", name, table.ids[row], column, value, "", origin
            )
