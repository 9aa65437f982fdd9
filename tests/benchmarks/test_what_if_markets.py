"""The generators of what-ifs, mixed markets and outages, and what counts as a fault of one."""

from collections import Counter

import pytest

from benchmarks.what_ifs import bases, changes, examination, questions
from benchmarks.what_ifs.question import Question
from gaslmp.elements import ELEMENTS

BUNDLED = ("evening-peak", "cold-evening", "storage-year")
BUNDLED_SEEDS = [seed for seed in range(130) if questions.base_of(seed) in BUNDLED]


def test_every_base_comes_up():
    assert {questions.base_of(seed) for seed in range(600)} == set(bases.BASES)


def test_what_ifs_are_valid_and_make_one_to_three_changes_of_every_kind():
    drawn = [questions.what_if(seed) for seed in BUNDLED_SEEDS]
    assert [str(each) for each in drawn if each.case.problems(each.step)] == []
    assert {each.description.count(";") for each in drawn} == {1, 2, 3}
    assert {each.effort for each in drawn} == {"fast", "normal"}
    text = "\n".join(map(str, drawn))
    words = (" out;", " out for ", ".price x", ".p_min ", ".capacity x", ".initial ", "starts at")
    assert [w for w in (*words, "steps of", "substep", "segment_length") if w not in text] == []


@pytest.mark.parametrize("name", [name for name in bases.BASES if name not in BUNDLED])
def test_a_what_if_changes_a_public_network(data, name):
    question = questions.what_if(next(s for s in range(600) if questions.base_of(s) == name))
    assert not question.case.problems(question.step)
    assert question.step or question.case != bases.read(name)


def test_a_kind_of_change_that_finds_nothing_leaves_the_seeds_as_they_were(monkeypatch):
    def idle(question, rng):
        rng.random()

    before = [questions.what_if(seed) for seed in BUNDLED_SEEDS[:5]]
    monkeypatch.setattr(questions, "CHANGES", {idle: 100} | changes.CHANGES)
    assert [questions.what_if(seed) for seed in BUNDLED_SEEDS[:5]] == before


def test_mixed_markets_are_valid_and_use_every_element():
    drawn = [questions.mixed(seed).case.resolve() for seed in range(30)]
    sizes = sorted(len(case["nodes"]) for case in drawn)
    assert 5 <= sizes[0] < 10 < 150 < sizes[-1] <= 300
    assert {table for case in drawn for table in ELEMENTS if len(case[table])} == set(ELEMENTS)
    drives = {drive for case in drawn for drive in case["compressors"]["drive"]}
    assert drives == {"gas", "electric", "free"}
    kinds = {(case.horizon.intraday, case.in_substeps() is not case) for case in drawn}
    assert kinds == {(False, False), (True, False), (True, True)}


def test_every_row_of_every_example_has_its_outage(data):
    counts = Counter((name, table) for name, table, _ in questions.outages())
    assert (counts["evening-peak", "pipes"], counts["paper-gaslib40", "nodes"]) == (46, 40)
    seed = questions.outages().index(("evening-peak", "compressors", "alder"))
    in_service = questions.outage(seed).case.resolve()["compressors"]["in_service"]
    assert in_service.any(axis=0).tolist() == [False, True, True]


def test_a_remedy_that_does_not_clear_is_a_fault(monkeypatch):
    monkeypatch.setattr(examination, "has_remedy", lambda result: True)
    monkeypatch.setattr(examination, "remedied", lambda case, result: case)
    remarks = examination.remarks(Question(questions.example("infeasible"), "as it is"))
    found = [(remark.kind, remark.is_fault) for remark in remarks]
    assert found == [("infeasible", False), ("the remedy does not clear", True)]
