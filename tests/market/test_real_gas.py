"""A gas whose compressibility follows its pressure."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.interpolate import CubicSpline

import gaslmp
from benchmarks import grail
from gaslmp import Case
from tests.market.probing import assert_ranges_are_marginal_values

CASE = gaslmp.read(Path(__file__).parents[1] / "market" / "cases" / "real-gas")


def test_the_reference_case_is_proven():
    result = gaslmp.clear(CASE)
    assert (result.status, result.welfare) == ("optimal", approx(8_109_172.73, abs=0.01))
    assert result.nodes["price"].tolist() == approx([0.15, 0.3, 0.456935], abs=1e-6)
    assert result.pipes["flow"]["AB"] == approx(479.041, abs=1e-3)
    assert result.nodes["pressure"]["B"] == approx(60.4205, abs=1e-4)


@pytest.mark.parametrize("equation", ["cnga", "papay"])
def test_prices_are_marginal_values_and_the_rents_add_up(equation):
    case = CASE.with_values("settings", "equation_of_state", equation)
    case = case.with_values("nodes", "elevation", {"B": 400}, "m")
    result = gaslmp.clear(case)
    assert_ranges_are_marginal_values(case, result)
    rents = result.limits["rent"].sum() + result.settlement.compressibility_rent
    assert result.settlement.compressibility_rent and rents == approx(result.settlement.balance)


@pytest.mark.parametrize("equation", ["cnga", "papay"])
def test_capacity_and_the_swing_of_linepack_are_near_gerg_2008(data, equation):
    lean = pd.read_csv(data / "gas-properties" / "z-factor.csv").query("gas == 'lean'")
    pressure, molar_mass = lean["p_bar"] * 1e5, lean["molar_mass"].iloc[0] / 1e3
    density = CubicSpline(
        pressure, pressure * molar_mass / (lean["gerg2008_pyaga8"] * 8.314463 * 283.15)
    )
    settings = {"equation_of_state": equation, "temperature [K]": 283.15}
    settings["specific_gravity"] = molar_mass / 0.0289647
    size = {"length [km]": 100, "diameter [m]": 0.9, "friction": 0.01}
    case = Case.from_frames(
        settings=settings,
        nodes=[{"id": id, "p_min [bar]": 40, "p_max [bar]": 70} for id in "AB"],
        pipes=[{"id": "AB", "from": "A", "to": "B", **size}],
        orders=[
            {"id": "s", "node": "A", "side": "offer", "price [$/kg]": 1, "max [kg/s]": 900},
            {"id": "d", "node": "B", "side": "bid", "price [$/kg]": 2, "max [kg/s]": 900},
        ],
    )
    area = np.pi * 0.9**2 / 4
    capacity = area * np.sqrt(2 * 0.9 * density.integrate(40e5, 70e5) / (0.01 * 100e3))
    assert gaslmp.clear(case).pipes["flow"].item() == approx(capacity, rel=0.01)

    def linepack(bar):
        held = [{"time": "2026-01-15 06:00", "nodes.*.p_fixed [bar]": bar}]
        result = gaslmp.clear(
            case.overlay(Case.from_frames(series=held)).with_values("orders", "max", {"d": 0})
        )
        return result.pipes["linepack"].item()

    swing = area * 100e3 * (density(70e5) - density(40e5))
    assert linepack(70) - linepack(40) == approx(swing, rel=0.03)


def test_grails_own_traits_explain_why_its_prices_differ(data):
    assert grail.differences(grail.Traits())[0] < 1e-4
    assert grail.differences(grail.Traits(True, True))[1] < 0.01
    assert any("equation_of_state" in text for text in gaslmp.read(grail.FOLDER).warnings)
