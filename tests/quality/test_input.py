"""What a case may say of gases, and what it is told when that is wrong."""

import pytest
from pytest import approx

import gaslmp
from benchmarks import cases
from gaslmp import CaseError
from gaslmp.clearing.problem.formulate import build_network, formulate
from tests.quality.markets import changed, cleared, example


@pytest.mark.parametrize(
    ("tables", "column", "words"),
    [
        ({"orders": [{"id": "imports", "gas": "hydrogene"}]}, "gas", "hydrogen"),
        ({"orders": [{"id": "city", "gas": "hydrogen"}]}, "gas", "bid"),
        ({"gases": [{"id": "hydrogen", "hydrogen": 100}]}, "hydrogen", "1"),
        ({"nodes": [{"id": "city", "hydrogen_max": 5}]}, "hydrogen_max", "1"),
        ({"nodes": [{"id": "city", "wobbe_min [MJ/Sm3]": 51}]}, "wobbe_min", "No mixture"),
        (
            {"nodes": [{"id": "city", "heating_value_max [MJ/Sm3]": 30}]},
            "heating_value_max",
            "together with its other limits",
        ),
    ],
)
def test_bad_input_names_its_cell(tables, column, words):
    with pytest.raises(CaseError) as caught:
        gaslmp.clear(changed(**tables))
    [problem] = caught.value.problems
    assert problem.column.startswith(column)
    assert words in str(problem)
    assert problem.row and problem.remedy


def test_a_gas_is_unknown_in_a_case_that_lists_none():
    with pytest.raises(CaseError, match="There is no 'hydrogen' in gases"):
        gaslmp.clear(gaslmp.Case.from_dict(example().to_dict() | {"gases": []}))


def test_an_offer_by_mass_is_of_its_own_gas():
    by_mass = {"id": "digesters", "max [kg/s]": 1200 / 45, "price [€/kg]": 24 * 45 / 3600}
    assert gaslmp.clear(changed(orders=[by_mass])).welfare == approx(cleared().welfare)


def test_a_gas_with_a_node_counts_only_with_the_setting():
    lean = {"id": "lean", "node": "1", "heating_value [MJ/kg]": 40, "specific_gravity": 0.65}
    settings = {"heating_value [MJ/kg]": 52, "specific_gravity": 0.6}
    case = changed(gaslmp.read("example:paper-4node"), settings=settings)
    lean["node"] = case.orders["node"]["s1"]
    listed = changed(case, gases=[lean])
    assert formulate(build_network(listed.resolve())).mixing is None
    result = gaslmp.clear(changed(listed, settings={"source_gases": "yes"}), effort="fast")
    assert result.nodes["specific_gravity"][lean["node"]] == approx(0.65)
    assert "source_gases is not used" in str(
        changed(case, settings={"source_gases": "yes"}).warnings
    )
    with pytest.raises(CaseError, match="and of another gas"):
        changed(listed, gases=[lean | {"id": "too"}], settings={"source_gases": "yes"}).resolve()


def test_gaslib_sources_are_read_as_gases(data):
    case = changed(cases.national(582), settings={"source_gases": "yes"})
    result = gaslmp.clear(case, effort="fast", units="eu")
    stated, found = case.gases["heating_value [MJ/Nm3]"], result.nodes["heating_value"].dropna()
    assert result.audit.passed
    assert stated.min() - 1e-6 <= found.min() < found.max() - 1 <= stated.max()


def test_the_example_has_no_warning():
    assert example().warnings == ()
