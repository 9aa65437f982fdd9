"""No figure of a saved result can be changed unseen, even if its checksum is made anew."""

import json
from copy import deepcopy
from functools import cache
from pathlib import Path

import pytest

import gaslmp
from gaslmp import Case, CaseError
from gaslmp.api import verification
from gaslmp.result import layout
from gaslmp.support.json_text import checksum
from gaslmp.tables.column import TEXT
from tests.audit.markets import cleared, every_element
from tests.market.test_configuration import valved
from tests.planning.markets import known
from tests.result.rivals import compared

# Written by release bb096b4. Never write them again: users have files like these.
STORED = Path(__file__).parent / "format-3"
NAMES = ["steady", "intraday", "coupled"]

_RANGE = "Only the solver can tell how far a range extends. `verify --resolve` tests a sample."
_UNSAVED = "It comes from another dispatch, which is not saved."
_NO_SOLUTION = "An infeasible market has no solution to audit. `verify --resolve` proves it again."
UNCHECKED = {
    ".security_cost": _UNSAVED,
    **{f"{table}.price_{end}": _RANGE for table in ("nodes", "buses") for end in ("low", "high")},
    **{f"nodes.spread_{end}": _UNSAVED for end in ("low", "high")},
    **{f"nodes.{name}_if_opened": _UNSAVED for name in ("price", "loss")},
    **{f"mode_changes.{name}": _UNSAVED for name in ("change", "gain")},
    **{f"diagnosis.{name}": _NO_SOLUTION for name in ("value", "shortfall", "conflict", "remedy")},
}


def stored(name):
    return json.loads((STORED / f"{name}.json").read_text(encoding="utf-8"))


@cache
def fresh(name):
    if name == "steady":
        right = {"id": "r", "from": "source", "to": "town", "quantity [kg/s]": 1}
        hubs = [{"hub": "all", "node": node} for node in ("source", "town")]
        case = every_element().overlay(Case.from_frames(rights=[right], hubs=hubs))
        return gaslmp.clear(case).to_dict()
    if name == "nodes":
        document = compared("spur", "loop").to_dict()
        unpriced = next(row for row in document["nodes"] if row["price"] is None)
        unpriced.update(price_if_opened=1.0, loss_if_opened=2.0)
        return document
    if name == "mode_changes":
        shut = gaslmp.clear(valved().with_values("valves", "mode", "closed"))
        return gaslmp.clear(valved(), start_from=shut).to_dict()
    if name == "secure":
        return gaslmp.clear(known("planning-secure")).to_dict()
    if name == "gases":
        return gaslmp.clear(gaslmp.read("example:hydrogen-blend")).to_dict()
    if name == "diagnosis":
        return cleared("infeasible").to_dict()
    return gaslmp.clear(Case.from_dict(stored(name)["case"])).to_dict()


@pytest.fixture
def passes(monkeypatch):
    def passes(document, holder=None, key=None, value=None):
        """Whether it verifies with that one figure changed."""
        holder = {key: None} if holder is None else holder
        holder[key], before = value, holder[key]
        sealed = document | {"checksum": checksum(document)}
        monkeypatch.setattr(
            verification, "read", lambda _: verification.SavedFile(sealed, "", False)
        )
        try:
            return gaslmp.verify("result.json").passed
        except CaseError:
            return False
        finally:
            holder[key] = before

    return passes


def changes(document):
    """For each numeric column or lone figure: its name, a row, and a value 1% further out."""
    for group in ("", "gas", "settlement"):
        row = document[group] if group else document
        for key in (key for key, value in (row or {}).items() if type(value) is float):
            is_share = key in ("gap", "gap_held")
            nought = 1e-4 if is_share else 1e-2 * abs(document["welfare"] or 0)
            yield group, key, row, 1.01 * row[key] + nought * (is_share or not row[key])
    for table in (table for table in layout.TABLES if document.get(table)):
        for column, holds in layout.columns(table, "time" in document[table][0]).items():
            if holds != TEXT:
                row = max(document[table], key=lambda row: abs(row[column] or 0))
                factor = 0.99 if column.endswith("_low") else 1.01
                yield table, column, row, factor * (row[column] or 1.0)


def test_every_numeric_column_is_checked_or_has_a_reason(passes):
    unseen, tried = set(), set()
    for name in (*NAMES, "secure", "gases", "nodes", "mode_changes", "diagnosis"):
        document = deepcopy(fresh(name))
        assert passes(document)
        for table, column, row, value in changes(document):
            of_gases = name == "gases" and table in ("mixtures", "nodes", "orders")
            if name in (*NAMES, "secure", table) or table == "other_dispatches" or of_gases:
                tried.add(table)
                if passes(document, row, column, value):
                    unseen.add(f"{table}.{column}")
    assert unseen == UNCHECKED.keys()
    # Two hold only text, and the origins are not saved.
    assert layout.TABLES.keys() - tried == {"decisions", "falling_prices", "origins"}


@pytest.mark.parametrize("name", NAMES)
def test_a_result_of_format_3_verifies_and_keeps_its_own_gap(name, tmp_path):
    document, result = stored(name), gaslmp.load(STORED / f"{name}.json")
    assert gaslmp.verify(STORED / f"{name}.json")
    assert (result.format_version, result.status) == (3, document["status"])
    assert result.gap == document["gap"]
    assert result.gap_value == pytest.approx(document["gap"] * abs(document["welfare"]), abs=1e-3)
    result.write(tmp_path / "again.json")
    assert result.to_dict().keys() == document.keys() and gaslmp.verify(tmp_path / "again.json")


@pytest.mark.parametrize("version", [3, 4])
def test_each_participant_and_each_cause_is_checked(version, passes):
    document = stored("coupled") if version == 3 else deepcopy(fresh("coupled"))
    assert any(row["component"] is None for row in document["causes"])
    for table, column in (("participants", "paid"), ("causes", "amount"), ("bus_causes", "amount")):
        assert document[table]
        for row in document[table]:
            # Format 3 saved no total of the causes that have no component.
            is_checked = version == 4 or row.get("component", "") is not None
            value = 1.01 * row[column] + (1.0 if column == "paid" else 1e-4)
            assert passes(document, row, column, value) != is_checked, row


@pytest.mark.parametrize(
    ("table", "column", "value"),
    [
        ("participants", "id", "another"),
        ("participants", "paid", None),
        ("participants", "paid", "much"),
        ("participants", "paid", 10**400),
        ("orders", "participant", "another"),
        ("causes", "component", "another"),
        ("causes", "amount", None),
        ("", "participants", []),
        ("", "participants", None),
        ("", "causes", []),
        ("", "gas", 1),
    ],
    ids=lambda each: str(each)[:12],
)
def test_other_damage_to_derived_tables_is_seen(table, column, value, passes):
    document = deepcopy(fresh("coupled"))
    assert not passes(document, document[table][0] if table else document, column, value)
