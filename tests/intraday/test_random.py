"""A sample of seeded markets that mix every feature. Each must clear and pass its audit."""

import pytest

import gaslmp
from tests.intraday.markets import cleared, worst_imbalance
from tests.intraday.random_markets import random_market


@pytest.mark.parametrize("seed", range(25))
def test_a_random_market_clears(seed):
    assert gaslmp.verify(cleared(random_market(seed)))


@pytest.mark.parametrize("seed", range(25, 33))
def test_a_random_market_rolls_and_conserves_mass(seed):
    case = random_market(seed)
    day = gaslmp.roll(case, "2h", effort="fast", units="si")
    first, seconds = day.runs[0], case.resolve().horizon.seconds
    assert day.welfare is not None
    opening = first.nodes.index[0][0]
    pipes = first.pipes.loc[opening]
    linepack = pipes["linepack"] - (pipes["flow_from"] - pipes["flow_to"]) * seconds[0]
    storages = first.storages.groupby("id").first()
    levels = storages["level"] + storages["flow"] * seconds[0]
    assert worst_imbalance(day, case, seconds, linepack, levels) < 1e-8
