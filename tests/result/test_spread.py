"""Each node's spread of prices among other dispatches, from the figures to the words."""

import csv
import json
from math import nan
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gaslmp
from gaslmp.pricing.spread import with_spread
from gaslmp.result.outcome import Outcome
from gaslmp.support.json_text import checksum
from tests.report.reading import explained, shown
from tests.result.rivals import SPUR, compared, dispatch

SPREAD = ["spread_low", "spread_high", "spread_unpriced"]


def spread(result, node):
    return result.nodes.loc[node, SPREAD].tolist()


def test_it_spans_the_published_prices_and_leaves_the_rest_alone():
    alone, result = compared(""), compared("", "loop", "spur")
    assert spread(result, "town") == pytest.approx([1, 3, 0])
    assert spread(result, "well") == pytest.approx([1, 1, 0])
    assert spread(result, SPUR) == pytest.approx([1, 1, 1])
    assert spread(result, "apart") == pytest.approx([nan, nan, 2], nan_ok=True)
    pd.testing.assert_frame_equal(*(each.nodes.drop(columns=SPREAD) for each in (result, alone)))
    losses = result.other_dispatches["welfare_loss"].tolist()
    assert losses == pytest.approx([0.1 * 2 * 86400, result.welfare - dispatch("loop").welfare])


def test_no_other_dispatch_is_not_firmness():
    result = compared("")
    assert result.nodes[SPREAD].isna().all(axis=None)
    assert result.other_dispatches.empty
    assert "how firm its prices are is not known" in shown(result)
    assert "is not known" in explained(result, "town")


def test_a_dispatch_counts_once_and_a_failure_not_at_all():
    assert compared("", "").other_dispatches.empty
    assert len(compared("", "loop", "", "loop").other_dispatches) == 1
    assert not with_spread(dispatch(), [Outcome("failed")]).other_welfares
    assert with_spread(Outcome("failed"), [dispatch()]) == Outcome("failed")


def test_a_price_that_no_other_dispatch_gives_is_not_firm():
    result = compared("", "spur")
    assert spread(result, SPUR) == pytest.approx([nan, nan, 1], nan_ok=True)
    said = shown(result)
    assert "1 other dispatch with 0.34% less welfare, 1 of 4 prices moves by over 1%." in said
    assert "Cut off in another dispatch: <b>spur." in said
    assert "It has no price in 1 other dispatch" in explained(result, SPUR)
    assert "It has the same price in 1 other dispatch" in explained(result, "town")


def test_a_node_without_a_price_has_those_of_the_others():
    result = compared("spur", "loop")
    assert np.isnan(result.nodes.loc[SPUR, "price"])
    assert spread(result, SPUR) == pytest.approx([1, 1, 0])
    assert "it is priced at 1.0000 $/kg" in explained(result, SPUR)
    assert "1 of 3 prices moves" in shown(result)


def test_the_verdict_and_the_explanation_give_the_widest():
    result = compared("", "loop", "spur")
    said = shown(result)
    assert "2 of 4 prices move by over 1%. The widest spread is 1.0000 to 3.0000 $/kg" in said
    assert "at node town." in said
    assert "1.0000, or no price" in said
    assert "its price runs from 1.0000 to 3.0000 $/kg" in explained(result, "town")
    assert "apart from 1 in which it has no price" in explained(result, SPUR)


@pytest.mark.parametrize("intraday", [False, True])
def test_it_is_saved_in_every_form(intraday, tmp_path):
    result = compared("", "loop", "spur", intraday=intraday)
    for name in ("result.json", "result.xlsx", "result.html", "tables"):
        result.write(tmp_path / name)
    again = gaslmp.load(tmp_path / "result.json")
    assert "price spreads" in [check.name for check in gaslmp.verify(again).checks]
    assert again.to_dict()["other_dispatches"] == result.to_dict()["other_dispatches"] != []
    pd.testing.assert_frame_equal(again.nodes, result.nodes, rtol=1e-10)
    sheets = pd.read_excel(tmp_path / "result.xlsx", None, engine="calamine")
    assert sheets["nodes"]["spread_high [$/kg]"].max() == pytest.approx(3)
    with (tmp_path / "tables" / "other_dispatches.csv").open(encoding="utf-8-sig") as file:
        assert len(list(csv.DictReader(file))) == len(sheets["other_dispatches"]) == 2


@pytest.mark.parametrize(
    ("others", "cell", "check"),
    [
        (["loop"], {"spread_low": 1.5}, "price spreads"),
        (["loop"], {"spread_high": 0.9}, "price spreads"),
        (["loop"], {"spread_high": None}, "figures"),
        (["loop"], {"spread_unpriced": 2}, "figures"),
        ([], {"spread_low": 1, "spread_high": 1, "spread_unpriced": 0}, "figures"),
    ],
)
def test_the_audit_refuses_a_spread_that_cannot_be(others, cell, check, tmp_path):
    document = compared("", *others).to_dict()
    next(row for row in document["nodes"] if row["id"] == "town").update(cell)
    (path := tmp_path / "r.json").write_text(
        json.dumps(document | {"checksum": checksum(document)})
    )
    assert check in [each.name for each in gaslmp.verify(path).failures]


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_file_opens_without_a_spread(version):
    result = gaslmp.load(Path(__file__).parent / f"format-{version}" / "steady.json")
    assert (result.format_version, result.status) == (version, "optimal")
    assert gaslmp.verify(result)
    assert result.nodes[SPREAD].isna().all(axis=None)
    assert result.other_dispatches.empty
