import numpy as np
import pytest
from pytest import approx

import gaslmp
from benchmarks.planning.national import EXPANSION, LEAST_COSTS
from gaslmp.planning.clearings import Clearings
from gaslmp.planning.investment.appraisal import Appraisal
from gaslmp.planning.investment.problem import PlanningProblem
from tests.planning.markets import FIXED, cell, city, having, known, line, loss, refusal

YEAR = 365 * 86400
NARROW = {"id": "AB", "flow_max [kg/s]": 20}
TWIN = {"id": "twin", "from": "A", "to": "B", "length [km]": 50, "diameter [m]": 1}
TWIN |= {"friction": 0.01, "in_service": "no"}


def project(id, cost, *change, **relations):
    return {"id": id, "cost [€/yr]": cost, **relations}, cell("project", id, *change)


def widen(id, cost, most, **relations):
    return project(id, cost, "pipes", "AB", "flow_max", most, "kg/s", **relations)


def planned(*projects, **tables):
    rows, changes = map(list, zip(*projects, strict=True))
    return line(**{"pipes": [NARROW]} | tables, projects=rows, project_changes=changes)


def built(plan):
    return list(plan.projects.query("built").index)


@pytest.mark.parametrize(("effort", "status"), [("normal", "optimal"), ("fast", "local_optimum")])
def test_the_known_plan(effort, status):
    plan = gaslmp.plan(known("planning-projects"), effort=effort)
    assert (plan.status, built(plan)) == (status, ["loop-p0", "loop-p1", "uprate"])
    assert plan.net_benefit == approx(140_767_094.5, rel=1e-6)
    assert plan.bound is None if effort == "fast" else 0 <= plan.gap < 1e-3
    change = plan.scenarios.sum()
    assert plan.gains["surplus_change"].sum() == approx(change["surplus_change"])
    assert change["welfare_change"] - plan.cost == approx(plan.net_benefit)
    assert plan.result("cold").welfare > plan.result("cold", built=False).welfare
    assert "cold" in refusal(plan.result, "colt")


@pytest.mark.parametrize(("most", "rent"), [(50, 30 * 0.3 * YEAR), (80, 0)])
def test_a_project_that_ends_the_congestion_earns_no_rent(most, rent):
    plan = gaslmp.plan(planned(widen("wider", 1e6, most)))
    assert plan.net_benefit == approx((min(most, 60) - 20) * 0.3 * YEAR - 1e6)
    assert plan.projects["rent"].item() == approx(rent)
    assert plan.projects["cost_recovered"].item() == approx(rent / 1e6)


def test_a_new_pipe_earns_the_difference_in_price():
    """The twin carries as much as the old pipe may."""
    loop = project("loop", 1e6, "pipes", "twin", "in_service", "yes")
    plan = gaslmp.plan(planned(loop, pipes=[NARROW, TWIN]))
    assert plan.projects["rent"].item() == approx(20 * 0.3 * YEAR)


def test_projects_that_pay_only_together_are_found():
    both = widen("wider", 1e6, 60), project("supply", 1e6, "orders", "sell", "max", 60, "kg/s")
    case = planned(*both, orders=[{"id": "sell", "max [kg/s]": 20}])
    assert built(gaslmp.plan(case, effort="fast")) == []
    assert built(gaslmp.plan(case)) == ["wider", "supply"]


def test_a_project_that_is_no_switch_is_branched_on():
    both = widen("wider", 1e6, 60), project("cheap", 1e6, "orders", "sell", "price", 0.1, "€/kg")
    plan = gaslmp.plan(planned(*both, orders=[{"id": "sell", "price [€/kg]": 0.5}]))
    assert (plan.status, plan.net_benefit) == ("optimal", approx(60 * 0.3 * YEAR - 2e6))


@pytest.mark.parametrize(("permit", "best"), [(1e6, ["large", "permit"]), (2e8, ["small"])])
def test_excludes_and_requires(permit, best):
    case = planned(
        widen("small", 1e6, 50, excludes="large"),
        widen("large", 1e6, 60, requires="permit"),
        project("permit", permit, "nodes", "A", "p_max", 81, "bar"),
    )
    assert built(gaslmp.plan(case)) == best


def test_a_project_may_be_worth_building_for_security_alone():
    loop = project("loop", 1e6, "pipes", "twin", "in_service", "yes")
    case = planned(loop, pipes=[TWIN], orders=[FIXED], contingencies=[loss("pipes", "AB")])
    assert gaslmp.plan(case).net_benefit == approx(60 * 0.3 * YEAR - 1e6)
    assert built(gaslmp.plan(case, insecure=True)) == []


def test_an_hourly_scenario_is_scaled_to_its_days():
    hours = [
        cell("time", f"2026-01-15 0{it}:00", "orders", "buy", "max", 60, "kg/s") for it in "67"
    ]
    plan = gaslmp.plan(planned(widen("wider", 1e6, 50), series=hours))
    assert plan.net_benefit == approx(30 * 0.3 * YEAR - 1e6)


def test_the_least_cost_serves_every_scenario():
    peak = [
        cell("scenario", name, "orders", "buy", "min", firm, "kg/s")
        for name, firm in (("a", 10), ("b", 45))
    ]
    sizes = widen("small", 1, 40, excludes="mid, large"), widen("mid", 2, 50, excludes="large")
    plan = gaslmp.plan(planned(*sizes, widen("large", 3, 60), scenarios=peak), least_cost=True)
    assert (plan.status, built(plan), plan.cost, plan.net_benefit) == (
        "optimal",
        ["mid"],
        approx(2),
        None,
    )


@pytest.mark.parametrize("least_cost", [False, True])
def test_no_set_may_serve_the_firm_orders(least_cost):
    case = planned(widen("wider", 1, 30), orders=[{"id": "buy", "min [kg/s]": 45}])
    plan = gaslmp.plan(case, least_cost=least_cost)
    assert (plan.status, plan.cost, built(plan)) == ("infeasible", None, [])


def test_there_is_no_net_benefit_if_building_nothing_has_no_dispatch():
    plan = gaslmp.plan(planned(widen("wider", 1, 50), orders=[{"id": "buy", "min [kg/s]": 45}]))
    assert (plan.status, built(plan), plan.net_benefit) == ("optimal", ["wider"], None)
    assert np.isnan(plan.projects["gain_otherwise"].item()) and "no dispatch" in plan.notes[0]


def with_two_ways_to_serve():
    more = project("more", 3, "orders", "local", "max", 30, "kg/s")
    local = {"id": "local", "node": "B", "side": "offer", "price [€/kg]": 0.2, "max [kg/s]": 0}
    return planned(more, widen("wider", 4, 50), orders=[{"id": "buy", "min [kg/s]": 45}, local])


def test_with_no_dispatch_to_start_from_all_is_built_and_the_dearest_dropped():
    plan = gaslmp.plan(with_two_ways_to_serve(), least_cost=True, effort="fast")
    assert (plan.status, built(plan)) == ("local_optimum", ["more"])


@pytest.mark.parametrize(("work", "best"), [(np.inf, (True, False)), (-1, (False, True))])
def test_one_project_is_tried_in_place_of_another(work, best):
    case = with_two_ways_to_serve()
    with (clearings := Clearings(case, {})).running():
        appraisal = Appraisal(PlanningProblem(case, None, True), clearings)
        appraisal.offer((False, True))
        appraisal.exchange(work)
    assert appraisal.best == best


def test_scenarios_without_a_weight_are_named():
    rows = [cell("scenario", name, "orders", "buy", "max", 50, "kg/s") for name in "ab"]
    case = planned(
        widen("w", 1, 30), scenarios=rows, scenario_weights=[{"scenario": "a", "days": 9}]
    )
    assert "left out: b" in (notes := " ".join(gaslmp.plan(case).notes)) and "for 9 days" in notes


@pytest.mark.parametrize("name", list(LEAST_COSTS)[:5])
def test_the_published_least_costs(name, data):
    plan = gaslmp.plan(gaslmp.read(EXPANSION / f"{name}.m"), least_cost=True)
    assert (plan.status, f"{plan.cost:,.2f}".removesuffix(".00")) == ("optimal", LEAST_COSTS[name])


@pytest.mark.parametrize(
    ("case", "said"),
    [
        (line, "has no projects"),
        (lambda: having(city(), scenario_weights=[{"scenario": "wintr", "days": 1}]), "'wintr'"),
        (lambda: city()._without("scenario_weights"), "no weights"),
        (lambda: planned(widen("a", 1, 30), widen("b", 1, 40)), "contradict each other"),
        (lambda: planned(widen("a", 1, 30, excludes="a")), "excludes itself"),
        (lambda: planned(widen("a", 1, 30, requires="b")), "not in projects"),
        (lambda: planned(widen("a", 1, 30, requires="b"), widen("b", 1, 9, excludes="a")), "never"),
        (lambda: having(city(), projects=[{"id": "idle", "cost [EUR/yr]": 1}]), "'idle'"),
        (lambda: having(city(), project_changes=[widen("w", 1, 9)[1] | {"id": "east"}]), "'w'"),
    ],
)
def test_bad_projects_and_weights_are_refused(case, said):
    assert said in refusal(lambda: gaslmp.plan(case()))
