"""A sample of the what-ifs, mixed markets and outages: each gets prices or a remedy that clears."""

import pytest

from benchmarks.awkward.examination import faults
from benchmarks.what_ifs.examination import examine

SAMPLE = {
    # In 10421 a solve's error adds up along a path, which the price components must allow for.
    "what-ifs": [10421, *range(9000, 9008)],
    "mixed": range(9000, 9008),
    # In 158 a bus has a price of zero beside dear ones, which leaves its multiplier little room.
    # In 213 no gas is traded, and a trickle through a compressor must be taken for none.
    "outages": [158, 213, 217, *range(25, 477, 45)],
}


@pytest.mark.parametrize(
    ("family", "seed"), [(family, seed) for family, seeds in SAMPLE.items() for seed in seeds]
)
def test_a_market_gets_an_answer(family, seed):
    findings = list(examine(family, seed))
    assert findings and not [str(finding) for finding in faults(findings)]
