"""GRAIL's own cases, and its own prices for one of them."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import gaslmp

WEIGHT = 0.95
# GRAIL's ratio is of densities: in its CNGA gas, about the pressure ratio to this power.
DENSITY_EXPONENT = 1.1


@pytest.fixture
def model6(data):
    return data / "grail/model6t_1"


@pytest.fixture
def steady6(model6, tmp_path):
    """GRAIL's steady run of the same folder, which takes each input's mean."""
    for file in model6.glob("input_*"):
        text = file.read_bytes().replace(b"solve only (1=yes),0", b"solve only (1=yes),1")
        (tmp_path / file.name).write_bytes(text)
    return gaslmp.read(tmp_path)


def output(folder, name):
    return pd.read_csv(folder / f"output_{name}.csv").to_numpy()


def test_the_30_node_market_is_the_same_in_si_and_us_but_for_power_and_the_day(data):
    us, si = (gaslmp.read(data / f"grail/model30ss_csv_{name}") for name in ("std", "si"))
    stated = si.compressors["power_max [W]"]
    assert stated.tolist() == us.compressors["power_max [hp]"].tolist()
    si = si.with_values("compressors", "power_max", stated.to_dict(), "hp")
    us, si = (gaslmp.clear(case, units="si") for case in (us, si))
    assert us.audit.passed and si.audit.passed
    assert (si.nodes["price"] / 86_400).tolist() == approx(us.nodes["price"].tolist(), rel=2e-4)
    assert si.welfare / 86_400 == approx(us.welfare, rel=2e-4)


def test_steady_prices_agree_with_grails(model6, steady6):
    ours = gaslmp.clear(steady6).nodes["price"]
    theirs = dict(zip("23456", output(model6, "ss_lmp-nodal-all")[0] / WEIGHT, strict=True))
    assert ours["5"] == approx(theirs.pop("5"), rel=0.04)
    assert ours[list(theirs)].to_dict() == approx(theirs, rel=1e-3)


def test_grails_ratio_of_densities_explains_most_of_the_rest(model6, steady6):
    ratios = steady6.compressors["ratio_max"] ** (1 / DENSITY_EXPONENT)
    exponent = gaslmp.Case.from_frames(settings={"compression_exponent": 2 / 7 * DENSITY_EXPONENT})
    result = gaslmp.clear(
        steady6.with_values("compressors", "ratio_max", ratios.to_dict()).overlay(exponent)
    )
    assert result.orders.loc["slack_1", "quantity"] == approx(
        output(model6, "ss_slack-flows")[0, 0], rel=3e-3
    )
    assert result.nodes.loc["5", "price"] == approx(
        output(model6, "ss_comp-lmp-out")[0, 0] / WEIGHT, rel=0.012
    )


def test_hourly_prices_agree_with_grails(model6):
    result = gaslmp.clear(gaslmp.read(model6))
    ours = result.nodes["price"].unstack("id")[list("23456")].to_numpy()
    differences = np.abs(ours / (output(model6, "ts_lmp-nodal-all")[:24] / WEIGHT) - 1)
    assert result.audit.passed
    assert np.median(differences) < 0.01 and differences.max() < 0.08
