"""A sample of the damaged files of `benchmarks.mutations`, and that its check can fail."""

from random import Random

import pytest

from benchmarks.mutations import examination
from benchmarks.mutations.damage import Damage
from benchmarks.mutations.examination import FAULTS, examine
from benchmarks.mutations.samples import FORMATS
from gaslmp.formats import matlab


@pytest.mark.parametrize("place", range(len(FORMATS)), ids=list(FORMATS))
def test_a_damaged_file_gives_an_error_a_warning_or_all_that_is_left(place):
    findings = [examine(place + len(FORMATS) * turn) for turn in range(25)]
    assert [each for each in findings if each.outcome in FAULTS] == []
    assert "error" in {each.outcome for each in findings}


@pytest.mark.parametrize("seed", [2343, 3949, 4981, 6534, 13635, 19159])
def test_damage_that_once_lost_a_cell(seed):
    assert examine(seed).outcome not in FAULTS


def test_a_reader_that_drops_the_rest_of_a_file_is_found_out(monkeypatch):
    examination._effects("MATPOWER", 0)
    parse, (sample,) = matlab.parse, FORMATS["MATPOWER"]
    monkeypatch.setattr(matlab, "parse", lambda text, file: parse(text.split("@")[0], file))
    place = sample.text.index("mpc.dclinecost") - 1
    done = Damage("token garbled", (place, place + 1), "@cut\n")
    case = sample.read(done.of(sample.text))
    assert examination._judged("MATPOWER", 0, done, case, Random(0))[0] == "lost in silence"
