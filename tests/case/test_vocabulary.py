"""The trade's words, and the user's own columns."""

import json
from collections import Counter

import pandas as pd
import pytest
from pytest import approx

import gaslmp
from gaslmp import Case, CaseError
from gaslmp.case.reading.vocabulary import _key, _phrases, column_named, table_named
from gaslmp.case.schema import DECLARED, TABLES
from tests.case.building import market, tables
from tests.formats.foreign_samples import warned

STATION = {"id": "c", "from": "A", "to": "B"}
GAS = {"heating_value [MJ/kg]": 50}


@pytest.mark.parametrize("table", TABLES)
def test_each_word_means_one_column(table):
    meant = {
        (_key(word), each.name)
        for each in TABLES[table].values()
        for word in _phrases(each.name, each.words)
    }
    assert [key for key, count in Counter(key for key, _ in meant).items() if count > 1] == []
    doubtful = (word for each in TABLES[table].values() for word in each.doubtful.split(","))
    assert [word for word in doubtful if word and column_named(table, word)] == []


@pytest.mark.parametrize("table", DECLARED)
def test_each_word_means_one_table(table):
    assert {table_named(word) for word in _phrases(table, DECLARED[table].words)} == {table}


def test_words_in_any_order_and_units_without_brackets():
    stated = tables()
    del stated["pipes"]
    stated["Pipelines"] = [
        {"Name": "AB", "From node": "A", "To node": "B", "length_km": 50}
        | {"Inner diameter (m)": 1, "Darcy friction factor": 0.01}
    ]
    stated["nodes"] = [
        {"Node": id, "Minimum pressure [bar]": least, "PressureMax [bar]": most}
        for id, least, most in (("B", 30, 70), ("A", 40, 80))
    ]
    assert Case.from_dict(stated) == market()


def test_a_drivers_efficiency_is_a_fuel_rate():
    case = market(compressors=[STATION | {"Driver efficiency [%]": 25}], settings=GAS)
    compressors = case.resolve()["compressors"]
    assert compressors["fuel_rate"].item() == approx(4 / 50e6)
    assert (compressors["efficiency"].item(), compressors["drive"].item()) == (1, "gas")


def test_a_word_with_two_meanings_gets_a_question():
    with pytest.raises(CaseError, match=r"more than one meaning. Is it p_m"):
        market(nodes=[{"id": "A", "Pressure [bar]": 50}])


def test_an_efficiency_as_low_as_a_drivers_gets_a_question():
    assert warned(market(compressors=[STATION | {"efficiency": 0.35}]), "drive_efficiency")


def test_a_misspelt_column_is_not_taken_for_the_users_own():
    with pytest.raises(CaseError, match="Did you mean 'p_max'"):
        market(nodes=[{"id": "A", "p_mx": "50 bar"}])


def test_own_columns_reach_every_output(tmp_path):
    own = [{"id": "A", "Zone": "=North<b>", "#survey": "1987"}, {"id": "B", "Zone": "South"}]
    result = gaslmp.clear(market(nodes=own))
    assert result.nodes["Zone"].to_dict() == {"A": "=North<b>", "B": "South"}
    for name in ("r.json", "r.xlsx", "r.html", "tables"):
        result.write(tmp_path / name)
    assert gaslmp.load(tmp_path / "r.json").nodes.loc["A", "#survey"] == "1987"
    assert gaslmp.verify(tmp_path / "r.json").passed
    saved = json.loads((tmp_path / "r.json").read_text(encoding="utf-8"))
    assert {row["Zone"] for row in saved["nodes"]} == {"=North<b>", "South"}
    assert set(pd.read_excel(tmp_path / "r.xlsx", "nodes", engine="calamine")["Zone"]) == {
        "=North<b>",
        "South",
    }
    assert "'=North" in (tmp_path / "tables" / "nodes.csv").read_text(encoding="utf-8-sig")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "South" in page and "North<b>" not in page


def test_a_series_headed_in_capitals_finds_its_ids_unless_two_fit():
    series = [{"TIME": "06:00", "ORDERS.BUY.MAX [KG/S]": 7}]
    assert market(series=series).resolve()["orders"]["max"][0].tolist() == [7, 100]
    twin = {"id": "Buy", "node": "B", "side": "bid", "price [€/kg]": 1, "max [kg/s]": 1}
    with pytest.raises(CaseError, match="There is no 'BUY'"):
        market(series=series, orders=[twin]).resolve()


def test_a_node_called_total_is_a_row_of_totals_only_if_it_holds_a_sum():
    assert "Total" in market(nodes=[{"id": "Total", "p_max [bar]": 70}]).nodes.index
    with pytest.raises(CaseError, match="row of totals"):
        market(nodes=[{"id": "Total", "p_max [bar]": 150}])
