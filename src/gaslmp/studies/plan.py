"""A study before it runs: its job, its batches, and the fingerprint of its inputs."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import chain, islice
from typing import Any

from gaslmp.case import Case
from gaslmp.formats.gaslib import UNAPPLIED
from gaslmp.result.layout import units as result_units
from gaslmp.result.measures import Measures
from gaslmp.result.settlement import ACCOUNTS
from gaslmp.studies.job import Batch, Job
from gaslmp.studies.layout import KEPT, NODE_FIGURES
from gaslmp.studies.scenarios import Scenario, Scenarios
from gaslmp.support.version import version
from gaslmp.tables.resolved import RESULT_FORMAT
from gaslmp.tables.states import can_be_state

_MOST_TRIED = 100
# A batch starts cold and goes on warm, and is saved whole. Long ones suit only quick clearings.
_LONGEST_BATCH, _FEWEST_BATCHES, _LARGEST_BATCHED = 24, 16, 300
_MOST_STATES = 128
"""The longest batch whose scenarios are cleared together."""


@dataclass(frozen=True)
class StudyPlan:
    job: Job
    scenarios: Scenarios
    nodes: Sequence[str]
    intraday: bool
    units: Mapping[str, str]
    """As the tables show them."""
    batch_size: int

    def batches(self, done: Container[int]) -> Iterator[Batch]:
        """Those not wholly done.

        A warm start leaves a trace in the last digits, so the batches must depend on the inputs
        alone: never on the workers, nor on where an earlier run stopped.
        """
        names = self.scenarios.names
        for start in range(0, len(names), self.batch_size):
            places = range(start, min(start + self.batch_size, len(names)))
            if not all(place in done for place in places):
                yield [(place, self.scenarios.get(names[place])) for place in places]

    @property
    def options(self) -> dict[str, Any]:
        options = self.job.options
        chosen = {"effort": options.effort, "gap": options.gap, "time_limit": options.time_limit}
        return chosen | {"step": self.job.step}

    def fingerprint(self) -> dict[str, str]:
        """A digest of each thing that the answers depend on, under the name that users know."""
        cases, scenarios = (self.job.case, *self.job.overlays), self.scenarios
        # Answers hold the nodes' figures by position, so another list would misread them.
        kept = " ".join([*NODE_FIGURES, *ACCOUNTS, *KEPT])
        return {
            "the case": _digest(json.dumps(case.to_dict()).encode() for case in cases),
            "the scenarios": _digest(scenarios.get(name).content() for name in scenarios.names),
            "the options": _digest([json.dumps([self.options, self.units]).encode()]),
            "the version of gaslmp": f"{version()}, result format {RESULT_FORMAT}, {kept}",
        }


def make_plan(job: Job, scenarios: Scenarios, units: str | None) -> StudyPlan:
    typical = _first_valid(job, scenarios)
    resolved, system = typical.resolve(job.step), typical.units.switched(units)
    nodes, horizon = resolved["nodes"], resolved.horizon
    shared = reduce(Case.overlay, job.overlays, job.case).warnings_at(job.step)
    measures = Measures(system, horizon.intraday)
    size = (len(nodes) + len(resolved["buses"])) * horizon.steps
    is_quick = size <= _LARGEST_BATCHED and job.options.effort != "prove"
    # An outage changes the equations, so it has no use for a warm start.
    longest = _LONGEST_BATCH if is_quick and scenarios.kind != "outages" else 1
    if longest > 1 and job.options.effort == "fast" and can_be_state(resolved):
        longest = _MOST_STATES
    return StudyPlan(
        job=replace(job, units=dict(system.names), warnings=shared),
        scenarios=scenarios,
        nodes=nodes.ids[nodes.input_order].tolist(),
        intraday=horizon.intraday,
        units={dimension: measures.name(dimension) for dimension in result_units(resolved)},
        batch_size=max(1, min(longest, len(scenarios.names) // _FEWEST_BATCHES)),
    )


def shared_warnings(plan: StudyPlan) -> list[str]:
    is_nominated = plan.scenarios.kind == "nominations"
    warnings = [text for text in plan.job.warnings if not (is_nominated and UNAPPLIED in text)]
    has_own = any(case.scenario_names for case in (plan.job.case, *plan.job.overlays))
    if has_own and plan.scenarios.kind in ("nominations", "outages"):
        warnings.append(f"The table scenarios is not used in a study of {plan.scenarios.kind}.")
    return warnings


def _first_valid(job: Job, scenarios: Scenarios) -> Case:
    """The first valid case, which sets the study's units. With none, the study is refused."""
    itself = [] if scenarios.kind == "nominations" else [Scenario("")]
    errors = []
    for scenario in islice(chain(itself, map(scenarios.get, scenarios.names)), _MOST_TRIED):
        try:
            case = job.case_of(scenario)
            case.resolve(job.step)
        except Exception as error:  # A worker meets it again, and puts it in the summary.
            errors.append(error)
        else:
            return case
    raise errors[0]


def _digest(parts: Iterable[bytes]) -> str:
    whole = hashlib.sha256()
    for part in parts:
        whole.update(hashlib.sha256(part).digest())
    return whole.hexdigest()
