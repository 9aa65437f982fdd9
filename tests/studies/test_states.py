"""Scenarios that are cleared together get the answers that they get alone."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import gaslmp
from benchmarks import cases
from gaslmp import Case
from gaslmp.api import together
from gaslmp.audit import audit
from gaslmp.clearing.problem.options import Options
from gaslmp.studies import scenarios, work
from gaslmp.studies.job import Job
from gaslmp.tables.states import are_states, can_be_state

FOUR = gaslmp.read("example:paper-4node")
PAID = FOUR.overlay(gaslmp.read("example:paid-compression", ()))


def batch(case, sweep):
    job = Job(case, (), Options("fast", 1e-4, None), None, dict(case.units.names))
    found = scenarios.swept(case, sweep)
    return job, [(place, found.get(name)) for place, name in enumerate(found.names)]


def cleared(monkeypatch, case, sweep):
    """The answers, those of each scenario by itself, and the names of those that went alone."""
    job, listed = batch(case, sweep)
    singly = [work.clear_batch(job, [each])[0] for each in listed]
    alone, clear = [], work._Clearer.alone
    monkeypatch.setattr(
        work._Clearer, "alone", lambda s, one: alone.append(one.name) or clear(s, one)
    )
    return work.clear_batch(job, listed), singly, alone


def near(cells, size=1e-6):
    return [approx(cell, rel=1e-5, abs=size) if isinstance(cell, float) else cell for cell in cells]


def assert_same(answers, singly):
    for own, other in zip(answers, singly, strict=True):
        assert [own.summary[name] for name in other.summary] == near(other.summary.values())
        assert own.nodes == approx(other.nodes, rel=1e-5, abs=1e-6, nan_ok=True)
        assert [[*row.values()] for row in own.limits] == [
            near(row.values()) for row in other.limits
        ]
        for table in other.kept:
            for name, cells in other.columns(table).items():
                assert own.columns(table)[name] == near(cells, 1e-3), (table, name)


SHARES = ["-4%", "-2%", "+1%", "+2%", "+3%", "+5%"]


@pytest.mark.parametrize(
    ("case", "cell"),
    [
        (FOUR, ("orders", "s1", "price")),
        (PAID, ("orders", "*", "max")),
        (PAID, ("pipes", "*", "length")),
        (
            FOUR.with_values("orders", "total_max", {"s1": 500}, "mmscf"),
            ("orders", "s1", "total_max"),
        ),
        (cases.synthetic(40), ("orders", "*", "price")),
    ],
)
def test_like_scenarios_are_cleared_together_to_the_same_answers(case, cell, monkeypatch):
    answers, singly, alone = cleared(monkeypatch, case, (*cell, SHARES))
    assert alone == SHARES[:1]
    assert_same(answers, singly)


def test_a_scenario_that_gains_from_another_mode_is_cleared_alone(monkeypatch):
    case = Case.from_frames(
        settings={"sound_speed [m/s]": 350},
        nodes=[{"id": id, "p_min [bar]": 30, "p_max [bar]": 60} for id in "abc"],
        pipes=[
            {
                "id": "p",
                "from": "b",
                "to": "c",
                "length [km]": 50,
                "diameter [mm]": 500,
                "friction": 0.01,
            }
        ],
        regulators=[{"id": "r", "from": "a", "to": "b", "flow_min [kg/s]": 5}],
        orders=[
            {"id": "s", "node": "a", "side": "offer", "price [$/kg]": 1, "max [kg/s]": 20},
            {"id": "t", "node": "b", "side": "offer", "price [$/kg]": 2, "max [kg/s]": 20},
            {"id": "d", "node": "c", "side": "bid", "price [$/kg]": 3, "max [kg/s]": 10},
        ],
    )
    sweep = ("orders", "s", "price", [1, 1.1, 1.2, 2.5, 1.3, 1.4])
    answers, singly, alone = cleared(monkeypatch, case, sweep)
    assert alone == ["1", "2.5"]
    assert [each.summary["welfare"] for each in answers] == approx(
        [each.summary["welfare"] for each in singly]
    )


def test_an_infeasible_scenario_costs_the_others_nothing(monkeypatch):
    case = FOUR.with_values("orders", "max", {"d3": 1e5})
    answers, singly, _ = cleared(monkeypatch, case, ("orders", "d3", "min", [1, 2, 3, 9e4, 4, 5]))
    assert answers[3].summary["status"] == "infeasible"
    assert_same(answers[:3] + answers[4:], singly[:3] + singly[4:])


def test_an_error_in_the_joint_clearing_leaves_each_to_be_cleared_alone(monkeypatch):
    monkeypatch.setattr(together, "stacked", None)
    answers, singly, alone = cleared(monkeypatch, FOUR, ("orders", "s1", "price", SHARES))
    assert alone == SHARES
    assert_same(answers, singly)


@pytest.mark.parametrize("line", ["welfare", "paid_by_offtakers", "electricity_cost", "balance"])
def test_the_audit_sees_money_that_is_moved_from_one_state_to_another(line):
    market = gaslmp.Market(PAID, effort="fast")
    market.clear()
    states = [PAID.with_values("orders", "price", {"s1": share}).resolve() for share in SHARES]
    case, outcome, _, _ = market._together(states)
    assert audit(case, outcome).passed
    moved = outcome.states[line] + np.array([1, -1, 0, 0, 0, 0])
    assert not audit(case, replace(outcome, states={**outcome.states, line: moved})).passed


def test_only_numbers_and_outages_may_differ_between_states():
    def is_state(case):
        return are_states(FOUR.resolve(), case.resolve())

    assert is_state(FOUR.with_values("orders", "in_service", {"d3": "no"}))
    assert not is_state(FOUR.with_values("orders", "node", {"d3": 2}))
    assert not is_state(FOUR.with_values("settings", "reference_node", 3))
    assert not can_be_state(gaslmp.read("example:evening-peak").resolve())
