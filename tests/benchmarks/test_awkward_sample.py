"""A sample of the awkward markets, through every check. The benchmarks run all of them."""

import pytest

from benchmarks.awkward.examination import examine, faults

# Each of these once showed a fault of its own kind.
TELLING = [33, 35, 55, 61, 96, 126, 286, 290, 312, 323, 402, 420, 438, 1387, 1441, 1891]


@pytest.mark.parametrize("seed", [*range(24), *TELLING])
def test_no_check_finds_a_fault(seed):
    assert not [str(finding) for finding in faults(examine(seed))]
