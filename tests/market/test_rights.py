"""Financial transport rights."""

import json

import pytest
from pytest import approx

import gaslmp
from gaslmp import Case
from tests.cli.running import run
from tests.intraday.markets import bid, hourly, market, node, offer, pipe

PAPER = gaslmp.read("example:paper-4node")


def with_rights(case, *rights, unit="mmscfd"):
    rows = [{"id": f"{a}-{b}", "from": a, "to": b, f"quantity [{unit}]": q} for a, b, q in rights]
    return case.overlay(Case.from_frames(rights=rows))


def matching(share=1.0):
    bought = gaslmp.clear(PAPER).orders.query("side == 'bid'")
    rights = (("1", row.node, share * row.quantity) for row in bought.itertuples())
    return gaslmp.clear(with_rights(PAPER, *rights))


def test_rights_that_match_the_flows_are_paid_exactly_the_rents():
    result, plain = matching(), gaslmp.clear(PAPER)
    assert result.settlement.rights_payout == approx(result.limits["rent"].sum(), rel=1e-9)
    assert result.rights["payout"].sum() == approx(result.settlement.balance, rel=1e-9)
    assert (result.settlement.rights_funded, result.settlement.rights_feasible) == (True, True)
    assert result.nodes.equals(plain.nodes) and result.welfare == plain.welfare
    assert (plain.settlement.rights_funded, plain.settlement.rights_feasible) == (None, None)


def test_oversold_rights_are_neither_funded_nor_feasible(tmp_path):
    (result := matching(1.05)).case.write(tmp_path / "case")
    assert (result.settlement.rights_funded, result.settlement.rights_feasible) == (False, False)
    said = " ".join(run("clear", tmp_path / "case", "--out", tmp_path / "r.html").out.split())
    assert "short of the rights" in said and "could not all flow at once" in said


def test_a_right_against_the_flow_pays_in_and_makes_room():
    result = gaslmp.clear(with_rights(PAPER, ("1", "4", 5000), ("4", "1", 4500)))
    assert result.rights["payout"].tolist() == approx([2 * 5000, -2 * 4500])
    assert result.settlement.rights_feasible


def test_a_right_is_paid_step_by_step_and_not_where_there_is_no_price():
    case = market(
        3,
        nodes=[node("a"), node("b"), node("island")],
        pipes=[pipe("p", "a", "b")],
        orders=[offer("s", "a", 0.1, 200), bid("d", "b", 0.5, 200)],
        series=hourly("rights", "a-b", "quantity", [1, 2, 3]),
    )
    result = gaslmp.clear(with_rights(case, ("a", "b", 1), ("a", "island", 1), unit="kg/s"))
    payout = result.rights["payout"].unstack()
    assert payout["a-b"].tolist() == approx([0.4 * 3600 * q for q in (1, 2, 3)])
    assert payout["a-island"].isna().all() and result.settlement.rights_feasible is False


@pytest.mark.parametrize("line", ["rights_payout", "rights_funded"])
def test_the_audit_checks_them(line, tmp_path):
    document = matching(0.5).to_dict()
    (path := tmp_path / "r.json").write_text(json.dumps(document))
    assert gaslmp.verify(path) and gaslmp.load(path).settlement.rights_feasible
    document["settlement"][line] = False if line == "rights_funded" else 1.0
    path.write_text(json.dumps(document))
    assert "rights" in [check.name for check in gaslmp.verify(path).failures]
