"""Seeded synthetic days: the mixed markets, by the hour, with power plants that start at once."""

from __future__ import annotations

from random import Random

from benchmarks.awkward.draft import Draft, rounded
from benchmarks.what_ifs import synthetic
from gaslmp import Case


def day(seed: int) -> Case:
    draft, own = Draft(seed), {synthetic.nodes: nodes, synthetic.horizon: horizon}
    for feature in (*(own.get(each, each) for each in synthetic.FEATURES), plants):
        feature(draft, Random(f"{seed} {feature.__name__}"))
    return Case.from_frames(**draft.tables())


def nodes(draft: Draft, rng: Random) -> None:
    """Few enough that a reference can be solved in steps of a minute or two."""
    count = rng.randint(5, 20)
    for _ in range(count):
        draft.add("nodes", p_min=rng.choice([30, 35, 40]), p_max=rng.choice([70, 70, 80]))
    draft.flow = rounded(40 * count**0.5, 3)
    draft.settings["value_of_lost_load"] = 2


def horizon(draft: Draft, rng: Random) -> None:
    draft.steps, length = 24, rng.choice([10_000, 10_000, 25_000, 50_000])
    draft.settings |= {"step": 1, "horizon": 24, "segment_length": length}
    if rng.random() < 0.2:
        draft.settings["substep"] = 1 / rng.choice([2, 3])


def plants(draft: Draft, rng: Random) -> None:
    for node in rng.sample(draft.node_ids[1:], rng.randint(1, 2)):
        most, start = rounded(draft.flow * rng.uniform(0.15, 0.5), 4), rng.randint(8, 14)
        slope = {"slope": rounded(rng.uniform(0.3, 0.6) / most, 4)} if rng.random() < 0.5 else {}
        plant = draft.add("orders", node=node, side="bid", price=1, max=0, **slope)
        synthetic.change(draft, start, "orders", plant, "max", most)
        synthetic.change(draft, start + rng.randint(1, 4), "orders", plant, "max", 0)
