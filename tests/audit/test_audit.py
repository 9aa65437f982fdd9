import ast
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gaslmp.audit
from gaslmp.api.result import tables_of
from gaslmp.audit import audit
from gaslmp.elements.order import Orders
from gaslmp.elements.storage import Storages
from gaslmp.result.layout import optional_columns
from gaslmp.result.outcome import Limit, Outcome
from tests.audit import by_hand
from tests.audit.markets import MARKETS, every_element, solved

SOLVED = [*MARKETS, "paper-4node", "falling-price", "forced-flow", "price-range"]
FIGURES = {
    "nodes": ("price", "pressure", "energy", "compression", "pressure_congestion"),
    "pipes": (
        *("flow", "flow_from", "flow_to", "pressure_from", "pressure_to", "linepack"),
        *("multiplier", "price_difference", "power_congestion"),
    ),
    "compressors": ("flow", "ratio", "power", "fuel", "discharge_price"),
    "valves": ("flow",),
    "regulators": ("flow",),
    "resistors": ("flow", "multiplier"),
    "short_pipes": ("flow", "multiplier"),
    "storages": ("flow", "level", "price", "payment"),
    "orders": ("quantity", "curtailed", "price", "payment", "surplus"),
}


def changed(columns, column, cell, value):
    values = np.array(columns[column], dtype=object if isinstance(value, str) else None)
    values[cell] = value(values[cell]) if callable(value) else value
    return {**columns, column: values}


def with_cell(outcome, table, column, cell, value):
    tables = {**outcome.tables, table: changed(outcome.tables[table], column, cell, value)}
    return replace(outcome, tables=tables)


def nudge(value):
    return value * 1.001


def failures(case, outcome):
    return {check.name for check in audit(case, outcome).failures}


def weighty(values, beside=0.0):
    """The cells that are more than rounding dust."""
    sizes = np.abs(np.nan_to_num(values))
    return list(zip(*np.nonzero(sizes > 1e-2 * max(sizes.max(initial=0), beside)), strict=True))


def test_a_market_solved_by_hand_passes_to_rounding():
    verdict = audit(by_hand.CASE.resolve(), by_hand.solve())
    assert verdict.passed
    assert max(check.residual for check in verdict.checks) < 1e-12


@pytest.mark.parametrize("name", SOLVED)
def test_a_tenth_of_a_percent_in_any_figure_fails(name):
    case, outcome = solved(name)
    assert audit(case, outcome).passed
    price = np.nanmax(outcome.tables["nodes"]["price"])
    money = outcome.settlement.paid_by_offtakers / case.horizon.steps
    dust = dict.fromkeys(("compression", "power_congestion", "pressure_congestion"), price)
    dust |= {"price_difference": price, "surplus": money, "curtailed": 1.0, "multiplier": 1e-13}
    tried = [
        (table, column, cell)
        for table, columns in FIGURES.items()
        for column in columns
        if len(case[table]) and column in outcome.tables[table]
        for cell in weighty(outcome.tables[table][column], dust.get(column, 1e-3))
        if case[table]["in_service"][cell]
    ]
    assert len(tried) > 10
    assert not [where for where in tried if audit(case, with_cell(outcome, *where, nudge))]


@pytest.mark.parametrize("column", ["pressure", "price", "flow"])
@pytest.mark.parametrize("name", ["periodic_day", "from_a_state"])
def test_a_tenth_of_a_percent_inside_a_pipe_fails(name, column):
    case, outcome = solved(name)
    cells = weighty(outcome.points[column])
    assert cells
    for cell in cells:
        assert not audit(
            case, replace(outcome, points=changed(outcome.points, column, cell, nudge))
        )


@pytest.mark.parametrize("name", ["every_element", "paper-4node", "from_a_state"])
def test_no_shadow_price_can_be_changed_or_left_out(name):
    case, outcome = solved(name)
    assert len(outcome.limits) > 2
    for index, limit in enumerate(outcome.limits):
        others = outcome.limits[:index] + outcome.limits[index + 1 :]
        scaled = {key: 1.01 * getattr(limit, key) for key in ("shadow_price", "rent", "at_to_end")}
        assert not audit(case, replace(outcome, limits=others)), limit
        # A hundredth of a smaller rent is within the tolerance on the whole settlement.
        if not 0 < abs(limit.rent) < 1e-3 * outcome.settlement.balance:
            assert not audit(case, replace(outcome, limits=(*others, replace(limit, **scaled))))


@pytest.mark.parametrize(
    ("table", "modes"),
    [
        ("compressors", ("active", "bypass", "closed")),
        ("regulators", ("active", "bypass", "closed")),
        ("valves", ("open", "closed")),
        ("resistors", ("forward", "backward", "idle")),
    ],
)
def test_no_mode_can_be_changed(table, modes):
    case, outcome = solved("every_element")
    for row, chosen in enumerate(outcome.tables[table]["mode"][0]):
        for mode in {*modes, "running"} - {chosen}:
            assert not audit(case, with_cell(outcome, table, "mode", (0, row), mode))


def cell(table, id, column, value, step=0):
    def alter(case, outcome):
        row = case[table].ids.tolist().index(id)
        return with_cell(outcome, table, column, (step, row), value)

    return alter


def field(**changes):
    return lambda case, outcome: replace(outcome, **changes)


def settled(**changes):
    return lambda _, outcome: replace(outcome, settlement=replace(outcome.settlement, **changes))


def listed(*limit):
    return lambda case, outcome: replace(outcome, limits=(*outcome.limits, Limit(*limit)))


def first_limit(**changes):
    def alter(case, outcome):
        return replace(outcome, limits=(replace(outcome.limits[0], **changes), *outcome.limits[1:]))

    return alter


def moved_point(case, outcome):
    return replace(outcome, points=changed(outcome.points, "position", 1, nudge))


def low_bound(case, outcome):
    return replace(outcome, bound=0.99 * outcome.welfare, gap=-0.01)


def unpriced(case, outcome):
    for column in set(outcome.tables["nodes"]) - {
        "pressure",
        "reference",
        *optional_columns("nodes"),
    }:
        outcome = cell("nodes", "tapped", column, np.nan)(case, outcome)
    return outcome


def priced_though_stranded(case, outcome):
    for column in set(outcome.tables["nodes"]) - {
        "pressure",
        "reference",
        *optional_columns("nodes"),
    }:
        outcome = cell("nodes", "shut", column, 0.0)(case, outcome)
    return outcome


def without_causes_of_a_node(case, outcome):
    amounts = outcome.attribution.amounts
    kept = {name: cells[amounts["node"] != amounts["node"][0]] for name, cells in amounts.items()}
    return replace(outcome, attribution=replace(outcome.attribution, amounts=kept))


STEADY, DAY = "every_element", "periodic_day"
CASES = [
    ("figures", STEADY, cell("pipes", "climb", "flow", np.nan)),
    ("figures", STEADY, cell("nodes", "hub", "price", np.inf)),
    ("figures", STEADY, cell("nodes", "retired", "pressure", 5e6)),
    ("figures", STEADY, field(settlement=None)),
    ("segments", DAY, moved_point),
    ("mass balance", STEADY, cell("short_pipes", "tie", "flow", lambda flow: flow * (1 + 1e-6))),
    ("mass balance", DAY, cell("storages", "tank", "level", lambda level: level + 100)),
    ("pipe law", STEADY, cell("pipes", "climb", "flow", nudge)),
    ("pipe law", DAY, cell("pipes", "branch", "flow_to", 1.0, step=1)),
    ("flows and pressures", STEADY, cell("pipes", "climb", "flow", nudge)),
    ("element laws", STEADY, cell("nodes", "tapped", "pressure", nudge)),
    ("element laws", STEADY, cell("resistors", "filter", "flow", nudge)),
    ("element laws", STEADY, cell("valves", "stop", "flow", 0.01)),
    ("compression", STEADY, cell("compressors", "gas", "fuel", nudge)),
    ("linepack", DAY, cell("pipes", "trunk", "linepack", nudge)),
    ("modes", STEADY, cell("regulators", "gate", "mode", "bypass")),
    ("modes", STEADY, cell("compressors", "gas", "direction", "backward")),
    ("modes", DAY, cell("compressors", "push", "mode", "bypass", step=2)),
    ("limits", STEADY, cell("valves", "tap", "flow", nudge)),
    ("limits", STEADY, cell("orders", "eager", "quantity", nudge)),
    ("orders", STEADY, cell("orders", "eager", "quantity", 7.0)),
    ("orders", DAY, cell("orders", "mill", "total_price", 0.0)),
    ("orders", "curtailed", cell("nodes", "B", "price", lambda price: price / 2)),
    ("storages", STEADY, cell("storages", "cavern", "gas_value", 0.4)),
    ("positions", STEADY, cell("orders", "eager", "position", "infra-marginal")),
    ("positions", STEADY, cell("orders", "eager", "position", "marginal")),
    ("positions", STEADY, cell("orders", "town", "position", "supra-marginal")),
    ("positions", STEADY, cell("orders", "stranded", "position", "marginal")),
    ("stationarity in flows", STEADY, cell("nodes", "hill", "price", nudge)),
    ("stationarity in flows", STEADY, cell("compressors", "end", "discharge_price", nudge)),
    ("stationarity in pressures", STEADY, cell("short_pipes", "tie", "multiplier", nudge)),
    ("multiplier signs", STEADY, cell("valves", "stop", "multiplier", 1e-12)),
    ("multiplier signs", STEADY, cell("compressors", "gas", "multiplier", -1e-12)),
    ("shadow prices", STEADY, listed("nodes", "nowhere", "p_max", 0, "upper", 8e6, 1.0, 8e6)),
    ("shadow prices", STEADY, listed("valves", "tap", "dp_max", 0, "upper", 8e6, 1.0, 8e6)),
    ("shadow prices", STEADY, first_limit(shadow_price=-1.0)),
    ("complementarity", STEADY, listed("nodes", "hill", "p_max", 0, "upper", 8e6, 1.0, 8e6)),
    ("null prices", STEADY, unpriced),
    ("null prices", STEADY, priced_though_stranded),
    ("components", STEADY, cell("nodes", "town", "flow_congestion", 0.01)),
    ("components", STEADY, cell("nodes", "town", "reference", 1)),
    ("price ranges", STEADY, cell("nodes", "town", "price_high", 0.499)),
    ("causes", STEADY, without_causes_of_a_node),
    ("participants", STEADY, cell("orders", "town", "payment", nudge)),
    ("payments", STEADY, cell("orders", "town", "payment", nudge)),
    ("settlement", STEADY, settled(electricity_cost=0.0)),
    ("settlement", STEADY, settled(revenue_adequate=False)),
    ("settlement", "forced-flow", settled(revenue_adequate=True)),
    ("welfare", STEADY, field(welfare=1.0)),
    ("rents", STEADY, first_limit(value=1.0)),
    ("rent identity", STEADY, first_limit(rent=1e9)),
    ("status", STEADY, field(status="optimal", bound=None, gap=None)),
    ("status", STEADY, field(status="infeasible")),
    ("bound", STEADY, low_bound),
    ("bound", STEADY, field(bound=1e12, gap=0.0)),
]


@pytest.mark.parametrize(("check", "market", "alter"), CASES)
def test_each_check_can_fail(check, market, alter):
    case, outcome = solved(market)
    assert check in failures(case, alter(case, outcome))


@pytest.mark.parametrize("element", [Orders, Storages])
def test_a_fault_in_who_pays_whom_withholds_the_prices(element, monkeypatch):
    def reversed_sales(case, results):
        sales = sound(case, results)
        return sales._replace(mass=-sales.mass)

    sound = element.sales
    case, outcome = solved(STEADY)
    monkeypatch.setattr(element, "sales", reversed_sales)
    assert failures(case, outcome) == {"participants"}


def test_every_check_is_shown_to_fail_and_is_documented():
    names = {check.name for market in SOLVED for check in audit(*solved(market)).checks}
    assert names == {check for check, _, _ in CASES}
    manual = (Path(__file__).parents[2] / "docs" / "reference/result.md").read_text(
        encoding="utf-8"
    )
    assert not [name for name in names if f"`{name}`" not in manual]


@pytest.mark.parametrize(
    ("table", "id", "column", "value", "unit"),
    [
        ("nodes", "hill", "elevation", 390, "m"),
        ("nodes", "source", "p_fixed", 50.1, "barg"),
        ("nodes", "town", "p_min", 39.9, "barg"),
        ("pipes", "spur", "p_max", 50, "barg"),
        ("pipes", "spur", "flow_max", 1, "kg/s"),
        ("compressors", "gas", "p_in_min", 51, "barg"),
        ("compressors", "gas", "ratio_min", 3, None),
        ("compressors", "gas", "power_max", 8, "MW"),
        ("compressors", "gas", "fuel_node", "hub", None),
        ("compressors", "gas", "mode", "bypass", None),
        ("regulators", "gate", "dp_max", 1, "bar"),
        ("regulators", "gate", "ratio_min", 0.9, None),
        ("resistors", "meter", "pressure_loss", 2.1, "bar"),
        ("short_pipes", "tie", "in_service", "no", None),
        ("storages", "cavern", "level_min", 1900, "t"),
        ("orders", "town", "total_max", 100, "t"),
        ("orders", "town", "price", 0.5005, "€/kg"),
    ],
)
def test_a_solution_fails_against_a_slightly_different_case(table, id, column, value, unit):
    other = every_element().with_values(table, column, {id: value}, unit)
    assert not audit(other.resolve(), solved(STEADY)[1])


def test_a_station_cannot_burn_gas_that_cannot_reach_it():
    other = every_element().with_values("compressors", "fuel_node", {"gas": "shut"})
    places = [check.where for check in audit(other.resolve(), solved(STEADY)[1]).failures]
    assert "compressors gas, no gas or power reaches its drive" in places


@pytest.mark.parametrize("ends", [("B", "spur"), ("spur", "B")])
@pytest.mark.parametrize("price", [by_hand.BID, np.nan])
def test_an_idle_two_way_regulator_may_face_either_way(ends, price):
    """Only the price beyond it shows which way it faces. A one-way regulator has no choice."""
    outcome = by_hand.solve()
    at_b = {name: values[:, [1]] for name, values in outcome.tables["nodes"].items()}
    if np.isnan(price):
        at_b = dict.fromkeys(at_b, np.full((1, 1), np.nan)) | {"pressure": at_b["pressure"]}
        at_b["reference"] = np.full((1, 1), -1)
    nodes = {name: np.hstack([outcome.tables["nodes"][name], at_b[name]]) for name in at_b}
    idle = {
        "mode": np.array([["active"]]),
        "flow": np.zeros((1, 1)),
        "multiplier": np.zeros((1, 1)),
    }
    outcome = replace(outcome, tables={**outcome.tables, "nodes": nodes, "regulators": idle})
    for reverse in ("regulate", "blocked"):
        regulator = {"id": "R", "from": ends[0], "to": ends[1], "reverse": reverse}
        spur = gaslmp.Case.from_frames(nodes=[{"id": "spur"}], regulators=[regulator])
        possible = reverse == "regulate" or (ends[0] == "B") != np.isnan(price)
        found = failures(by_hand.CASE.overlay(spur).resolve(), outcome)
        assert found == (set() if possible else {"null prices"})


def test_a_failure_says_where_and_when():
    case, outcome = solved(DAY)
    (failure,) = audit(case, cell("pipes", "trunk", "linepack", nudge, 2)(case, outcome)).failures
    assert failure.where == "pipes trunk, 2026-01-15T12:00:00+01:00"
    assert failure.residual == pytest.approx(1e-3)


@pytest.mark.parametrize(
    ("outcome", "passes"),
    [
        (Outcome("infeasible"), True),
        (Outcome("infeasible", welfare=1.0), False),
        (Outcome("failed"), False),
        (Outcome("optimal", 1.0, 1.0, 0.0), False),
    ],
)
def test_only_an_infeasible_market_may_lack_a_solution(outcome, passes):
    assert audit(by_hand.CASE.resolve(), outcome).passed == passes


def test_the_solver_agrees_with_the_market_solved_by_hand():
    found, expected = tables_of(gaslmp.clear(by_hand.CASE)).outcome, by_hand.solve()
    for table, columns in expected.tables.items():
        for column in set(columns) - {"mode", "position", "multiplier", "surplus"}:
            assert found.tables[table][column] == pytest.approx(columns[column], 1e-6, abs=1e-9)


def test_it_imports_nothing_of_the_solver():
    imported = {
        node.module
        for file in Path(gaslmp.audit.__file__).parent.glob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("gaslmp")
    }
    own = {name for name in imported if name.startswith("gaslmp.audit")}
    records = {f"gaslmp.result.{name}" for name in ("outcome", "settlement", "audit_report")}
    # From the tabulation it takes the table of participants, which it checks against its own sums.
    # What a contingency's state is, and what it adds to a price, are definitions and not methods.
    records |= {"gaslmp.case.contingencies", "gaslmp.result.state_prices"}
    records |= {"gaslmp.tables.resolved", "gaslmp.tables.gases"}
    assert imported - own == {"gaslmp.result.tabulation", *records}
