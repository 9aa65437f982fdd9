"""Whether all the transport rights of a market could flow at once."""

from __future__ import annotations

import math
from dataclasses import replace

from gaslmp.clearing.problem.formulate import build_network, formulate
from gaslmp.clearing.problem.options import Options
from gaslmp.clearing.problem.rights_flows import rights_as_flows
from gaslmp.clearing.run import Searches
from gaslmp.elements.hub_weights import HubWeights
from gaslmp.result.outcome import Outcome
from gaslmp.result.settlement import Settlement
from gaslmp.tables.resolved import Resolved

_WORK = {"fast": 1e6, "normal": 5e6, "prove": math.inf}
"""The work at each effort, in the units of a `Budget`."""


def with_rights_tried(outcome: Outcome, case: Resolved, options: Options) -> Outcome:
    """Fill in `rights_feasible`. It is null if the trial finds neither a dispatch nor a proof."""
    flows = rights_as_flows(case, HubWeights(case, outcome.tables).shares)
    formulation = formulate(build_network(flows.in_substeps(), every_limit=True))
    # Any dispatch shows that they could flow, so the search ends with the first.
    first_dispatch = replace(options, effort="fast", progress=None)
    (search,) = Searches(formulation, first_dispatch, work=_WORK[options.effort])
    is_known = bool(search.local.solutions) or search.bound == math.inf
    feasible = bool(search.local.solutions) if is_known else None
    settlement = Settlement(**vars(outcome.settlement) | {"rights_feasible": feasible})
    return replace(outcome, settlement=settlement)
