"""A sample of the what-ifs, mixed markets and outages: each gets prices or a remedy that clears."""

import pytest

from benchmarks.awkward.examination import faults
from benchmarks.what_ifs.examination import examine

SAMPLE = {
    "what-ifs": range(9000, 9008),
    "mixed": range(9000, 9008),
    # In 158 a bus has a price of zero beside dear ones, which leaves its multiplier little room.
    "outages": [158, *range(25, 477, 45)],
}


@pytest.mark.parametrize(
    ("family", "seed"), [(family, seed) for family, seeds in SAMPLE.items() for seed in seeds]
)
def test_a_market_gets_an_answer(family, seed):
    findings = list(examine(family, seed))
    assert findings and not [str(finding) for finding in faults(findings)]
