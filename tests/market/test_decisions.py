"""Groups of valves and stations that take one of a few decisions."""

import io
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from rich.console import Console

import gaslmp
from gaslmp.api.result import tables_of
from gaslmp.audit import audit
from gaslmp.clearing.problem.formulate import build_network, formulate
from gaslmp.report.forms import terminal
from tests.formats.foreign_samples import refusal, warned
from tests.intraday.markets import arc, bid, cleared, market, node, offer, outage, pipe
from tests.market.decided import decision, each_choice, random_tables, taken
from tests.market.probing import DAY, binding, price_range, prices, proven
from tests.report.reading import report_of

EFFORTS = ["fast", "normal", "prove"]
EITHER = [
    *decision("hub", "north", V1="open", V2="closed"),
    *decision("hub", "south", V1="closed", V2="open"),
]


def fork(decisions=EITHER, hours=None, **tables):
    """Gas at 1 from A can reach a bid of 2 at B through V1, and one of 3 at C through V2."""
    parts = {
        "nodes": [node(id) for id in "ABC"],
        "valves": [arc("V1", "A", "B"), arc("V2", "A", "C")],
        "orders": [offer("s", "A", 1, 99), bid("b", "B", 2, 10), bid("c", "C", 3, 10)],
    }
    return market(hours, decisions=decisions, **parts | tables)


@pytest.mark.parametrize("effort", EFFORTS[1:])
def test_only_one_branch_is_served_and_it_is_the_better(effort):
    result = proven(fork(), effort=effort)
    assert (result.welfare, taken(result)) == (approx(20 * DAY), {"hub": "south"})
    assert prices(result) == approx({"A": 1, "B": np.nan, "C": 1}, nan_ok=True)
    assert proven(fork([])).welfare == approx(30 * DAY)


@pytest.mark.parametrize("effort", EFFORTS)
def test_a_direction_is_a_limit_with_a_shadow_price(effort):
    orders = [
        offer("s", "A", 1, 99),
        bid("a", "A", 2, 5),
        offer("t", "B", 4, 9),
        bid("b", "B", 5, 3),
    ]
    result = cleared(fork(decision("g", "d", V1="open backward"), orders=orders), effort=effort)
    assert (prices(result)["A"], prices(result)["B"]) == approx((1, 4))
    assert binding(result) == {("valves", "V1", "one_way")}
    assert result.limits["shadow_price"].tolist() == approx([3 * DAY])


def test_a_valve_runs_the_way_that_pays_for_what_else_its_decision_costs():
    decisions = [
        *decision("g", "in", V1="open backward", V2="open"),
        *decision("g", "out", V1="open forward", V2="closed"),
    ]
    result = proven(fork(decisions))
    assert (result.welfare, taken(result)) == (approx(20 * DAY), {"g": "in"})
    dear = fork(decisions).with_values("orders", "price", {"b": 9})
    assert taken(proven(dear)) == {"g": "out"}


def test_a_bypass_is_not_taken_for_a_working_station_of_another_decision():
    decisions = [
        *decision("g", "by", C="bypass", V2="open"),
        *decision("g", "run", C="active", V2="closed"),
    ]
    station = [arc("C", "A", "B", ratio_max=1.5)]
    result = proven(fork(decisions, valves=[arc("V2", "A", "C")], compressors=station))
    assert (result.welfare, result.compressors["mode"]["C"]) == (approx(30 * DAY), "bypass")


@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_is_the_best_of_the_markets_with_each_choice_stated(seed):
    tables = random_tables(seed)
    held = [(choice, gaslmp.clear(case).welfare or 0.0) for choice, case in each_choice(tables)]
    best = max(welfare for _, welfare in held)
    result, fast = proven(market(**tables)), cleared(market(**tables))
    assert result.welfare == approx(best, rel=1e-6) and result.bound >= best * (1 - 1e-9)
    assert (taken(result), approx(best, rel=1e-6)) in held
    assert fast.welfare <= next(w for choice, w in held if choice == taken(fast)) * (1 + 1e-6)
    assert gaslmp.verify(result, resolve=True).passed


def test_row_order_changes_nothing():
    tables = random_tables(1)
    first, second = (
        proven(market(**tables | {"decisions": tables["decisions"][::way]})) for way in (1, -1)
    )
    assert taken(first) == taken(second) and prices(first) == approx(prices(second), nan_ok=True)


def test_a_range_that_another_decision_might_narrow_is_not_called_exact():
    decisions = [
        *decision("g", "one", V1="open forward", V2="closed"),
        *decision("g", "two", V1="closed", V2="open"),
    ]
    orders = [offer("s", "A", 1, 10), bid("a", "A", 5, 10), offer("t", "B", 6, 9)]
    result = proven(fork(decisions, orders=[*orders, offer("u", "C", 2, 0.0)]))
    assert price_range(result, "A")[::2] == approx((1, 5))
    assert result.nodes["price_range"]["A"] == "wider"


def test_groups_that_share_a_valve_must_agree_on_it():
    other = [*decision("tie", "a", V1="open"), *decision("tie", "b", V1="open", V2="open")]
    assert taken(proven(fork(EITHER + other))) == {"hub": "north", "tie": "a"}
    clash = decision("a", "d", V1="open") + decision("b", "d", V1="closed")
    assert "share" in refusal(fork(clash).resolve).message


def test_a_decision_is_ruled_out_by_an_overlay_or_a_held_mode():
    barred = fork().with_values("decisions", "available", {"hub/south/V2": False})
    held = fork().with_values("valves", "mode", {"V2": "closed"})
    assert taken(proven(barred)) == taken(proven(held)) == {"hub": "north"}
    assert not warned(held, "never taken")


def test_an_element_out_of_service_is_closed_whatever_is_decided():
    result = proven(fork(EITHER[2:]).with_values("valves", "in_service", {"V2": False}))
    assert (result.welfare, taken(result)) == (0, {"hub": "south"})


def test_firm_demand_that_no_decision_can_serve_is_infeasible():
    result = gaslmp.clear(fork().with_values("orders", "min", {"b": 1, "c": 2}, "kg/s"))
    assert result.status == "infeasible" and "min" in set(result.diagnosis["limit"])


def over_a_day():
    return fork(
        EITHER,
        4,
        nodes=[node(id) for id in "ABCS"],
        pipes=[pipe("line", "S", "A")],
        orders=[offer("s", "S", 1, 99), bid("b", "B", 2, 10), bid("c", "C", 3, 10)],
        series=outage("valves", "V2", 1, 2),
    )


def test_a_decision_is_held_over_the_horizon():
    result = proven(over_a_day())
    assert set(result.decisions["taken"]) == {"south"} and len(result.decisions) == 16
    assert result.welfare == approx(3 * 3600 * 20)


@pytest.mark.parametrize("case", [fork, over_a_day])
def test_a_result_is_saved_and_shown(tmp_path, case):
    result = proven(case())
    for name in ("r.json", "r.html", "r.xlsx", "folder"):
        result.write(tmp_path / name)
    again = gaslmp.load(tmp_path / "r.json")
    assert again.audit.passed and again.decisions.equals(result.decisions)
    assert again.case == result.case and "hub/south/V2" in (tmp_path / "r.html").read_text("utf-8")
    assert "hub,north,south" in (tmp_path / "folder" / "decisions.csv").read_text("utf-8")
    screen = io.StringIO()
    terminal.show(report_of(result), Console(file=screen, width=100))
    assert ["hub", "south", "2"] in [line.split() for line in screen.getvalue().splitlines()]


def failed_checks(case, outcome, names):
    column = np.array([names], dtype=object)
    outcome = replace(outcome, tables={**outcome.tables, "decisions": {"taken": column}})
    return {check.name for check in audit(case.resolve(), outcome).failures}


@pytest.mark.parametrize("names", [["north"] * 4, ["east"] * 4, ["north", *["south"] * 3]])
def test_the_audit_refuses_a_decision_that_was_not_the_one_taken(names):
    outcome = tables_of(proven(fork())).outcome
    assert not failed_checks(fork(), outcome, ["south"] * 4)
    assert failed_checks(fork(), outcome, names) == {"modes"}


def test_the_audit_refuses_a_dispatch_that_ignores_the_decisions():
    free, south = tables_of(proven(fork([]))).outcome, tables_of(proven(fork())).outcome
    assert failed_checks(fork(), free, ["south"] * 4) == {"modes"}
    barred = fork().with_values("decisions", "available", {"hub/south/V1": False})
    assert failed_checks(barred, south, ["south"] * 4) == {"modes"}
    assert "limits" in failed_checks(fork(decision("g", "d", V1="open backward")), free, ["d"])


def test_a_group_of_one_decision_adds_no_variables():
    plain, held = (formulate(build_network(fork(rows).resolve())) for rows in ([], EITHER[:2]))
    assert plain.bare.equations.matrix.shape == held.bare.equations.matrix.shape


STATION = {"compressors": [arc("C", "B", "C")]}


@pytest.mark.parametrize(
    ("rows", "tables", "words"),
    [
        ([EITHER[0] | {"valve": "V9"}], {}, "no 'V9' in valves"),
        (decision("g", "d", R="open"), {}, "no 'R' in regulators"),
        ([EITHER[0] | {"valve": None}], {}, "exactly one element"),
        ([EITHER[0] | {"compressor": "C"}], STATION, "exactly one element"),
        ([EITHER[0] | {"mode": None}], {}, "has no mode"),
        ([EITHER[0] | {"group": None}], {}, "has no group"),
        (decision("g", "d", V1="bypass"), {}, "sets a valve to 'bypass'"),
        ([EITHER[0] | {"available": "no"}], {}, "No decision of group 'hub' is available"),
        (decision("g", "d", C="closed"), STATION, "no decision that can be taken"),
        (EITHER + decision("g", "d", V1="open forward"), {}, "more than one group"),
        (decision("g", "a", C="open forward") + decision("g", "b", C="open"), STATION, "bypass"),
    ],
)
def test_a_faulty_table_is_refused(rows, tables, words):
    assert words in refusal(fork(rows, **tables).resolve).message


def test_an_element_cannot_be_set_twice_in_a_decision():
    problems = fork([*EITHER, EITHER[0] | {"id": "again"}]).problems()
    assert [problem.row for problem in problems] == [1, 5] and "more than once" in str(problems[0])


def test_a_decision_that_its_station_cannot_follow_is_named():
    case = fork(decision("g", "a", C="closed") + decision("g", "b", C="open"), **STATION)
    assert warned(case, "'a'", "never taken", "can_close") and taken(proven(case)) == {"g": "b"}
