"""The models that gaslmp is timed against solve the same markets. Nothing here is timed."""

import pytest
from pytest import approx

import gaslmp
from benchmarks import cases, paper_model, scip_model
from benchmarks.__main__ import PAGE, SECTIONS, with_figures


@pytest.mark.parametrize(
    ("names", "welfare"),
    [
        (["paper-4node"], 3551.80),
        (["paper-4node", "paid-compression"], 3391.855),
        (["two-optima"], 3758.314),
        (["forced-flow"], -816.268),
    ],
)
def test_the_plain_scip_model_proves_the_known_optima(names, welfare):
    first, *overlays = (f"example:{name}" for name in names)
    figure = approx(welfare, rel=2e-5)
    assert scip_model.solve(gaslmp.read(first, overlays), 1e-5, 60) == ("optimal", figure, figure)


def test_the_plain_scip_model_proves_infeasibility():
    assert scip_model.solve(gaslmp.read("example:infeasible"))[0] == "infeasible"


def test_the_papers_model_needs_a_bypass_to_reach_the_optimum(data):
    case = cases.gaslib40()
    bypassed = paper_model.solve(case, {"compressorStation_1": "bypass"})
    assert paper_model.solve(case).welfare < bypassed.welfare == approx(21426.93, rel=1e-6)


def test_the_papers_model_over_time_is_that_of_gaslmp():
    case = cases.intraday(gaslmp.read("example:forced-flow").with_values("orders", "min", 0))
    case = case.with_values("orders", "price", {"b": 5})
    welfare = gaslmp.clear(case, effort="fast").welfare
    assert welfare > 0 and paper_model.solve(case).welfare == approx(welfare, rel=1e-6)


def test_the_synthetic_network_has_its_size_and_is_congested():
    result = gaslmp.clear(cases.synthetic(400), effort="fast")
    assert len(result.nodes) == 400 and result.audit.passed and len(result.limits)


@pytest.mark.parametrize("name", ["machine", *SECTIONS])
def test_the_page_has_a_place_for_each_table(name):
    page = PAGE.read_text(encoding="utf-8")
    once = with_figures(page, name, "new figures")
    assert "new figures" in once
    assert with_figures(once, name, "newer") == with_figures(page, name, "newer")
