"""The first of the seeded markets on which a planner's answers are checked against clearings."""

import pytest

from benchmarks.planning import seeded


@pytest.mark.parametrize("check", seeded.CHECKS)
def test_the_answers_agree_with_clearings(check):
    remarks = [each.remark for seed in (3, 4, 5) for each in seeded.examine((check,), seed)]
    assert [each for each in remarks if each.is_fault] == []
    assert sum(each.kind == seeded.AGREES for each in remarks) >= 3
