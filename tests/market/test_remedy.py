"""The remedy of a market without a dispatch: applied as it is shown, it clears the market."""

import io
import re
from pathlib import Path

import pytest
from pytest import approx
from rich.console import Console

import gaslmp
from benchmarks.what_ifs.remedy import remedied
from gaslmp import Case
from gaslmp.api import unsolved
from gaslmp.report.forms import terminal
from gaslmp.support.errors import Problem
from tests.intraday.markets import (
    HOUR,
    arc,
    at,
    bid,
    cleared,
    holding,
    hourly,
    market,
    node,
    offer,
    pipe,
)
from tests.market.probing import example
from tests.report.reading import report_of

CASES = Path(__file__).parents[1] / "market" / "cases"
SUPPLY = offer("s", "A", 1, 10)


def infeasible(case, **options):
    """The result, once its remedy has cleared the market in both ways of applying it."""
    result = gaslmp.clear(case, **options)
    assert result.status == "infeasible"
    options = {"step": options.get("step")}
    own, by_hand = (
        cleared(it, **options) for it in (result.remedied_case(), remedied(case, result))
    )
    assert own.welfare == approx(by_hand.welfare, rel=1e-6)
    return result


def remedy(result):
    rows = result.diagnosis.dropna(subset="remedy")
    return dict(zip(zip(rows["id"], rows["limit"], strict=True), rows["remedy"], strict=True))


def shown(result):
    console = Console(file=io.StringIO(), width=200)
    terminal.show(report_of(result), console)
    return console.file.getvalue()


def firm(id, place, amount, price=4, **cells):
    return bid(id, place, price, amount, min=amount, **cells)


def two_nodes(hours=None, a=None, b=None, orders=None, **tables):
    nodes = [node("A", **a or {}), node("B", **b or {})]
    return market(hours, nodes=nodes, orders=orders or [SUPPLY, bid("d", "B", 4, 8)], **tables)


def one_node(hours, *orders, **tables):
    return market(hours, nodes=[node("A")], orders=orders, **tables)


def test_several_conflicts_are_told_apart_and_the_terminal_shows_a_remedy_that_clears():
    case = gaslmp.read(CASES / "several-conflicts")
    result = infeasible(case)
    conflict = result.diagnosis.set_index("id")["conflict"]
    assert conflict["Thames"] == conflict["CCGT Thames"] != conflict["OCGT West"]
    assert conflict["West peaker"] == conflict["Westbury LDZ"] == conflict["OCGT West"]
    ids = [id for id, _ in remedy(result)]
    lines = {id: re.search(f"order {id} .* (\\S+) +GWh/d", shown(result))[1] for id in ids}
    cleared(case.with_values("orders", "min", lines, "GWh/d"))


def test_a_shortfall_is_rounded_up_wherever_it_is_shown():
    case = example("infeasible")
    result = gaslmp.clear(case)
    in_table = result.diagnosis.set_index("id").loc["A", "shortfall"]
    in_terminal = float(re.search(r"p_max +1,000 +(\S+)", shown(result))[1])
    assert (in_table, in_terminal) == (189.00907, 189.01)
    for shortfall in (in_table, in_terminal):
        cleared(case.with_values("nodes", "p_max", {"A": 1000 + shortfall}))


def test_a_derating_is_named_with_the_ramp_in_its_stated_unit():
    rows = infeasible(gaslmp.read(CASES / "derate-against-ramp")).diagnosis
    assert rows[["limit", "value", "unit"]].drop_duplicates().to_numpy().tolist() == [
        ["max", 0, "MW"],
        ["ramp_down", 20, "MW per h"],
    ]


def test_a_thin_spur_names_its_order_on_one_line():
    result = infeasible(gaslmp.read("example:evening-peak", [CASES / "thin-spur"]))
    assert result.diagnosis.dropna(subset="remedy")["id"].tolist() == ["thornton"] * 24
    [line] = re.findall("firm quantity of order thornton.*", shown(result))
    assert re.search(r" all +12,000 +1,4\d\d to 1,4\d\d +Dth/d", line)


def test_the_outage_of_a_compressor_in_a_day_has_a_remedy():
    case = example("evening-peak").with_values("compressors", "in_service", {"alder": False})
    result = gaslmp.clear(case)
    assert result.diagnosis.loc[0, ["id", "limit"]].tolist() == ["alder", "in_service"]
    assert {limit for _, limit in remedy(result)} == {"min"}
    cleared(remedied(case, result))


def test_a_gaslib_nomination_has_its_causes_grouped(data):
    folder = data / "gaslib" / "GasLib-582"
    case = gaslmp.read(folder, [folder / "nomination_cold_5.scn", folder / "GasLib-582-v2.cdf"])
    result = gaslmp.clear(case)
    assert result.status == "infeasible"
    conflicts = result.diagnosis.groupby("conflict")
    assert 1 < len(conflicts) < 10 and conflicts["remedy"].count().all()


def test_of_equal_bids_the_largest_gives_way():
    case = one_node(None, SUPPLY, firm("a", "A", 3), firm("b", "A", 6), firm("c", "A", 3))
    assert remedy(infeasible(case)) == {("b", "min"): 3.998}


@pytest.mark.parametrize("hours", [None, 2])
def test_an_order_that_is_no_longer_firm_gets_the_price_that_it_lacked(hours):
    result = infeasible(one_node(hours, SUPPLY, firm("d", "A", 12, price=None)))
    assert remedy(result) == {("d", "min"): 9.998, ("d", "price"): 0}
    assert "the remedy gives 0 to order d" in shown(result)


def test_a_load_behind_a_full_line_gives_way():
    case = Case.from_frames(
        buses=[{"id": "a"}, {"id": "b"}],
        lines=[{"id": "l", "from": "b", "to": "a", "reactance": 0.1, "power_max [MW]": 60}],
        generators=[{"id": "g", "bus": "a", "price [$/MWh]": 10, "max [MW]": 200}],
        loads=[{"id": "d", "bus": "b", "min [MW]": 100, "max [MW]": 100}],
    )
    result = infeasible(case)
    assert remedy(result) == {("d", "min"): 59.96, ("d", "price"): 0}
    assert result.diagnosis.set_index("id").loc["l", "shortfall"] == approx(40)


def test_a_shortage_too_slight_for_a_solve_has_a_remedy():
    case = one_node(None, offer("s", "A", 1, 1000), firm("d", "A", 1000.00001))
    assert remedy(infeasible(case)) == {("d", "min"): 1000}


def test_a_min_that_may_be_curtailed_is_no_source_of_gas():
    orders = SUPPLY, firm("d", "A", 50), bid("t", "A", 4, 99, total_min=70 * 24 * HOUR)
    result = infeasible(one_node(None, *orders, settings={"value_of_lost_load": 9}))
    assert remedy(result) == approx({("t", "total_min"): 10 * 24 * HOUR}, rel=0.01)


def test_a_total_is_remedied_as_the_case_states_it_and_for_its_whole_period():
    result = infeasible(one_node(3, SUPPLY, bid("t", "A", 4, 99, total_min=12 * 24 * HOUR)))
    assert remedy(result) == approx({("t", "total_min"): 10 * 24 * HOUR}, rel=1e-3)
    assert "The remedy is the whole total" in shown(result)
    assert not result.remedied_case().warnings


@pytest.mark.parametrize(
    ("step", "times"),
    [("30min", [1, 1.5]), ("1h", [1]), ("2h", [0])],
    ids=["finer", "same", "coarser"],
)
@pytest.mark.parametrize("id", ["d", "*"])
def test_a_remedy_changes_its_own_steps_and_no_others(step, times, id):
    series = hourly("orders", id, "min", [5, 25, 7, 8]) + hourly("orders", "s", "min", [0] * 4)
    case = one_node(4, SUPPLY, bid("d", "A", 4, 30), series=series)
    case = case.with_values("settings", "horizon", None)
    result = infeasible(case, step=step)
    assert result.diagnosis.dropna(subset="remedy")["time"].tolist() == list(map(at, times))
    before, after = (it.resolve(step)["orders"]["min"] for it in (case, result.remedied_case()))
    assert (after == before).tolist() == (before < 10).tolist()


def test_a_remedy_for_one_step_gives_way_to_the_table_again():
    case = one_node(3, SUPPLY, firm("d", "A", 8), series=hourly("orders", "s", "max", [10, 5, 10]))
    least = infeasible(case).remedied_case().resolve()["orders"]["min"][:, 0]
    assert least.tolist() == [8, 4.997, 8]


def test_substeps_are_folded_into_their_step():
    tables = {"pipes": [pipe("P", "A", "B")], "settings": {"substep": 20}}
    series = hourly("nodes", "B", "p_min", [30, 69])
    case = two_nodes(2, a={"p_fixed": 50, "p_max": 50}, series=series, **tables)
    rows = infeasible(case).diagnosis
    assert not rows.duplicated(["time", "id", "limit"]).any()
    assert rows.dropna(subset="remedy")[["time", "id", "limit"]].to_numpy().tolist() == [
        [at(1), "B", "p_min"]
    ]


def test_fixed_pressures_that_must_be_equal_are_made_so_with_the_limits_that_they_pass():
    a, b = {"p_fixed": 40.123456, "p_max": 41}, {"p_fixed": 50.654321, "p_min": 50}
    result = infeasible(two_nodes(a=a, b=b, short_pipes=[arc("S", "A", "B")]), units="si")
    found = remedy(result)
    assert {limit for _, limit in found} & {"p_min", "p_max"}
    for value in found.values():
        assert str(value) in shown(result).replace(",", "")


def test_a_fixed_loss_of_pressure_can_be_the_remedy():
    ends = {"a": {"p_fixed": 60}, "b": {"p_fixed": 50}}
    found = remedy(infeasible(two_nodes(**ends, resistors=[arc("R", "A", "B", pressure_loss=4)])))
    assert found == approx({("R", "pressure_loss"): 10}, rel=0.01)


def test_a_remedy_stays_a_valid_value():
    station = arc("C", "A", "B", ratio_min=1.5, mode="active")
    case = two_nodes(compressors=[station], short_pipes=[arc("S", "A", "B")])
    assert remedy(infeasible(case)) == {("C", "ratio_min"): 1}


def test_a_rate_that_falls_with_the_level_is_raised_at_both_ends():
    store = {"id": "c", "node": "A", "capacity": 100 * HOUR, "initial": 50 * HOUR, "value": 1}
    store |= {"withdrawal_max": 8, "withdrawal_max_empty": 2}
    # A ramp holds the bid up, and gives way later than a storage's limits.
    taker = bid("d", "A", 4, 99, ramp_down=1)
    case = one_node(1, taker, storages=[store])
    case = case.with_values("orders", "initial", {"d": 11}, "kg/s")
    assert set(remedy(infeasible(case))) == {("c", "withdrawal_max"), ("c", "withdrawal_max_empty")}


def test_a_target_for_the_linepack_is_a_setting():
    ends = {"a": {"p_initial": 50}, "b": {"p_initial": 50}}
    settings = {"linepack_target": 60 * holding()}
    case = two_nodes(1, **ends, pipes=[pipe("P", "A", "B")], settings=settings)
    case = case.with_values("orders", "ramp_up", {"s": 0}, "kg/s per h")
    case = case.with_values("orders", "initial", {"s": 0}, "kg/s")
    found = remedy(infeasible(case))
    assert found == approx({("linepack_target", "linepack_target"): 50 * holding()}, rel=1e-3)


def test_a_limit_that_the_remedy_brings_within_reach_is_remedied_too():
    """The regulator's drop cannot reach its dp_max until a pressure limit has moved."""
    case = market(
        nodes=[node("A", p_min=50, p_max=52), node("B", p_min=48, p_max=50), node("C", p_fixed=40)],
        regulators=[arc("R", "A", "B", dp_max=5, mode="active")],
        short_pipes=[arc("S", "B", "C")],
        orders=[SUPPLY, bid("d", "B", 4, 8)],
    )
    found = remedy(infeasible(case))
    assert ("B", "p_min") in found and found.keys() & {("R", "dp_max"), ("A", "p_min")}


def test_a_tiny_move_of_a_pressure_is_part_of_the_remedy():
    case = market(
        nodes=[node("A", p_max=60), node("M"), node("B", p_min=60)],
        pipes=[pipe("P", "A", "M"), pipe("Q", "M", "B")],
        orders=[offer("s", "A", 1, 200), firm("d", "B", 100)],
    )
    found = remedy(infeasible(case))
    assert found.pop(("d", "min")) < 1
    assert found in ({("A", "p_max"): 60.01}, {("B", "p_min"): 59.99})


def test_a_remedy_whose_case_is_refused_is_not_offered(monkeypatch):
    def refuses(self, case):
        raise gaslmp.CaseError(Problem("The market is unbounded."))

    monkeypatch.setattr(gaslmp.Market, "_status_of", refuses)
    result = gaslmp.clear(example("infeasible"))
    assert result.status == "infeasible" and not remedy(result)


def test_a_market_that_is_not_proven_infeasible_has_a_remedy_too(monkeypatch):
    def unproven(search):
        return unsolved.Outcome("failed", notes=(unsolved._NOT_FOUND,))

    monkeypatch.setattr("gaslmp.api.publishing.without_solution", unproven)
    result = gaslmp.clear(example("infeasible"))
    assert (result.status, remedy(result)) == ("failed", {("b", "min"): 580.2})


def test_each_attempt_leaves_more_room_and_a_remedy_that_never_clears_is_not_offered(monkeypatch):
    tried = []

    def fails(self, case):
        tried.append([case.orders.loc["b", "min [mmscfd]"], case.nodes.loc["A", "p_max [psia]"]])
        return "failed"

    monkeypatch.setattr(gaslmp.Market, "_status_of", fails)
    result = gaslmp.clear(example("infeasible"))
    assert tried == [[580.2, 1000], [579.1, 1000], [568.4, 1011]]
    assert not remedy(result) and len(result.diagnosis) == 3
    assert "No remedy is offered" in shown(result)


def test_a_long_remedy_is_saved_and_shown_whole(tmp_path):
    nodes = [node(f"n{number}") for number in range(60)]
    orders = [firm(f"d{number}", f"n{number}", 1 + number) for number in range(60)]
    orders += [offer(f"s{number}", f"n{number}", 1, 0.5) for number in range(60)]
    result = infeasible(market(nodes=nodes, orders=orders))
    assert len(remedy(result)) == result.diagnosis["conflict"].nunique() == 60
    assert len(re.findall("firm quantity", shown(result))) == 60
    assert "without 42 more that may stay" in shown(result)
    result.write(tmp_path / "result.json")
    assert gaslmp.load(tmp_path / "result.json").remedied_case() == result.remedied_case()
