"""The families of markets. `what_if(17).case` is the case of one seed."""

from __future__ import annotations

from functools import cache
from random import Random

import gaslmp
from benchmarks import cases
from benchmarks.quality.cases import with_three_gases
from benchmarks.what_ifs import bases, synthetic
from benchmarks.what_ifs.changes import CHANGES, REFINEMENTS, SWITCHABLE, Change, taken_out
from benchmarks.what_ifs.question import Question
from gaslmp import Case, CaseError, examples

_DRAWS = 10


def base_of(seed: int) -> str:
    weights = [base.weight for base in bases.BASES.values()]
    return Random(f"{seed} base").choices(list(bases.BASES), weights)[0]


def what_if(seed: int) -> Question:
    """A case of real size with one to three changes."""
    name, rng = base_of(seed), Random(f"{seed} plan")
    base, wanted = bases.BASES[name], rng.choice([1, 2, 3])
    is_normal = rng.random() < base.normal_share
    question = Question(bases.read(name), name, "normal" if is_normal else "fast")
    weights = CHANGES | (REFINEMENTS if base.can_refine else {})
    # Each kind draws its turn from a stream of its own, so a new kind leaves most seeds alone.
    streams = {change: Random(f"{seed} {change.__name__}") for change in weights}
    for change in sorted(weights, key=lambda kind: streams[kind].expovariate(weights[kind])):
        if wanted and (changed := _valid(change, question, streams[change])):
            question, wanted = changed, wanted - 1
    return question


def _valid(change: Change, question: Question, rng: Random) -> Question | None:
    """A change that makes no valid case, such as a capacity below the level, is drawn again."""
    for _ in range(_DRAWS):
        try:
            if changed := change(question, rng):
                changed.case.resolve(changed.step)
        except CaseError:
            continue
        return changed
    return None


def mixed(seed: int) -> Question:
    """A synthetic market of 5 to 300 nodes."""
    draft = synthetic.drawn(seed)
    counts = [f"{len(draft.rows[table])} {table}" for table in ("nodes", "buses", "rights")]
    description = ", ".join([*counts, f"{draft.steps} steps" if draft.steps else "steady"])
    if hours := draft.settings.get("substep"):
        description += f", substeps of {60 * hours:g} min"
    is_normal = Random(f"{seed} effort").random() < 0.5
    case = Case.from_frames(**draft.tables())
    return Question(case, description, "normal" if is_normal else "fast")


@cache
def example(name: str) -> Case:
    """A bundled example, laid on its network if it is an overlay."""
    own, base = examples.PREFIX + name, examples.BASES.get(name)
    if base is None:
        return gaslmp.read(own)
    return gaslmp.read(base if base.startswith(examples.PREFIX) else cases.GASLIB / base, [own])


@cache
def outages() -> tuple[tuple[str, str, str], ...]:
    """The example, table and id of every single outage. Its place here is its seed."""
    return tuple(
        (name, table, id)
        for name in examples.names()
        for table in SWITCHABLE
        for id in example(name).resolve()[table].ids
    )


def outage(seed: int) -> Question:
    name, table, id = outages()[seed]
    return taken_out(Question(example(name), name), table, id)


def with_gases(seed: int) -> Question:
    """The what-if of that seed, with a lean gas, hydrogen and limits on quality."""
    question = what_if(seed)
    if not len(question.case.orders):
        return question
    return question.changed(with_three_gases(question.case, seed), "three gases")


FAMILIES = {"what-ifs": what_if, "mixed": mixed, "outages": outage, "gases": with_gases}
