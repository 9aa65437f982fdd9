"""Whatever is done to a foreign file, reading it gives a case or a CaseError with a remedy."""

import copy
import re
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.mutations import foreign_files as samples
from gaslmp.case import Case
from gaslmp.formats import read
from gaslmp.support.errors import CaseError
from tests.formats.foreign_samples import write

seeded = settings(max_examples=120, derandomize=True, database=None, deadline=None)

SAMPLES = {
    "a.net": {"a.net": samples.NET},
    "a.cs": {"a.net": samples.NET, "a.cs": samples.CS},
    "a.cdf": {"a.net": samples.NET, "a.cdf": samples.CDF},
    "a.scn": {"a.net": samples.NET, "a.scn": samples.SCN},
    "a.m": {"a.m": samples.MATGAS},
    "day.csv": {"a.m": samples.MATGAS, "day.csv": samples.MATGAS_SERIES},
    "net.json": {"net.json": samples.pandapipes_json(samples.PANDAPIPES)},
}
NUMBERS = [
    "0",
    "-1",
    "1",
    "2",
    "0.5",
    "1e-320",
    "1e308",
    "-1e308",
    "1e999",
    "inf",
    "nan",
    "9" * 400,
    "",
]
SIGNS = [*"<>/\"'[]{};,=%\n\t&#*", "...", "%{", "1,5", "é", "\0", "null", "[]"]


@st.composite
def damaged(draw, text):
    """With a few numbers swapped for awkward ones, or words and lines lost, moved or garbled."""
    for _ in range(draw(st.integers(1, 3))):
        pattern = draw(st.sampled_from([r"-?\d[\d.e]*"] * 3 + [r"\w+", r"\W", r".*\n"]))
        spans = [match.span() for match in re.finditer(pattern, text)] or [(0, 0)]
        start, end = draw(st.sampled_from(spans))
        others = st.sampled_from(spans).map(lambda span, text=text: text[slice(*span)])
        text = (
            text[:start]
            + draw(st.sampled_from(NUMBERS) | others | st.sampled_from(SIGNS))
            + text[end:]
        )
    return text


def assert_case_or_refusal(files, as_folder=False):
    with tempfile.TemporaryDirectory() as folder:
        first, *overlays = write(Path(folder), files)
        try:
            case = read(folder) if as_folder else read(first, overlays)
        except CaseError as error:
            assert error.problems and all(problem.message for problem in error.problems)
            assert error.problems[0].file and error.problems[0].remedy
        else:
            assert all(problem.message for problem in case.problems())
            assert Case.from_dict(case.to_dict()) == case


@pytest.mark.parametrize("name", SAMPLES)
@seeded
@given(st.data())
def test_a_damaged_file(name, data):
    assert_case_or_refusal(SAMPLES[name] | {name: data.draw(damaged(SAMPLES[name][name]))})


@pytest.mark.parametrize("name", SAMPLES)
@settings(seeded, max_examples=25)
@given(st.binary(max_size=200) | st.text(max_size=200), st.integers(0, 2000))
def test_noise_after_any_part_of_a_file(name, noise, length):
    start = SAMPLES[name][name][:length].encode()
    assert_case_or_refusal(
        SAMPLES[name] | {name: start + (noise if isinstance(noise, bytes) else noise.encode())}
    )


@seeded
@given(st.sampled_from(list(samples.GRAIL)), st.data())
def test_a_damaged_grail_folder(name, data):
    assert_case_or_refusal(
        samples.GRAIL | {name: data.draw(damaged(samples.GRAIL[name]))}, as_folder=True
    )


@seeded
@given(st.data())
def test_any_value_in_a_pandapipes_table(data):
    tables = copy.deepcopy(samples.PANDAPIPES)
    cells = [(row, column) for table in tables.values() for row in table for column in row]
    values = (
        st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3) | st.just([])
    )
    for row, column in data.draw(st.lists(st.sampled_from(cells), min_size=1, max_size=3)):
        row[column] = data.draw(values)
    assert_case_or_refusal({"net.json": samples.pandapipes_json(tables)})
