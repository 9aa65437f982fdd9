"""The answers that GasModels.jl's own tests expect of its six-junction cases.

Its objective is −w × welfare per second, where w is the file's economic_weighting.
"""

import pytest
from pytest import approx

import gaslmp


@pytest.mark.parametrize(
    ("name", "weight", "objective", "supply"),
    [
        ("case-6", 0.95, -167.190, 60.679),
        ("case-6-no-power-limits", 1.0, -253.683, 123.682),
        ("case-6-elevation", 0.95, -191.169, 69.273),
    ],
)
def test_steady(data, name, weight, objective, supply):
    result = gaslmp.clear(gaslmp.read(data / f"matgas/{name}.m"))
    assert result.audit.passed
    assert -weight * result.welfare / 86_400 == approx(objective, rel=1e-4)
    assert result.orders.loc["receipt_1", "quantity"] == approx(supply, rel=1e-4)


def test_prices(data):
    result = gaslmp.clear(gaslmp.read(data / "matgas/case-6.m"))
    assert result.nodes["price"].tolist() == approx([1.25, 3, 4, 3.2109, 1.25, 3], rel=1e-4)


@pytest.mark.parametrize(
    ("name", "objective", "supply"),
    [("6b", -4012.49, [60.67, 60.67]), ("6a", -4010.11, [61.168, 61.515])],
)
def test_intraday(data, name, objective, supply):
    folder = data / "matgas"
    result = gaslmp.clear(
        gaslmp.read(folder / "case-6.m", [folder / f"time-series-case-{name}.csv"])
    )
    hourly = result.orders["quantity"].xs("receipt_1", level="id")
    assert result.audit.passed and len(hourly) == 24
    assert -0.95 * result.welfare / 3600 == approx(objective, rel=1e-3)
    assert hourly.tolist()[:2] == approx(supply, rel=1e-3)
