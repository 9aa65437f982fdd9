"""Markets on which the search for mixtures once lost its way."""

import pytest

import gaslmp
from benchmarks import cases
from benchmarks.awkward.markets import market
from benchmarks.quality.cases import with_three_gases


@pytest.mark.parametrize(
    "seed",
    [
        *(12, 75, 20014),  # A storage is at rest between its own gas and its node's.
        93,  # A pipe can carry gas neither way.
        *(112, 10011),  # Gas could go both ways between like mixtures.
    ],
)
def test_an_awkward_market_gets_audited_prices(seed):
    result = gaslmp.clear(with_three_gases(market(seed), seed, seed % 3 == 0), effort="fast")
    assert result.status == "local_optimum"


def test_a_flow_turns_through_a_dry_node_that_has_limits(data):
    result = gaslmp.clear(with_three_gases(cases.gaslib40()), effort="fast")
    assert result.welfare > 21_941


def test_a_node_that_hydrogen_alone_had_reached_is_served_again(data):
    result = gaslmp.clear(with_three_gases(cases.national(582)), effort="fast")
    assert result.orders["quantity"]["sink_23"] > 0
