from __future__ import annotations

import gaslmp
from gaslmp.cli.arguments import CasePath, Overlays, Step
from gaslmp.cli.guard import Status
from gaslmp.support.errors import CaseError


def check(case: CasePath, overlays: Overlays = None, step: Step = None) -> Status:
    """Report every problem in a case, without solving."""
    from gaslmp.cli import output
    from gaslmp.support.text import counted, listed, singular

    market = gaslmp.read(case, overlays or ())
    output.show_warnings(market.warnings_at(step), most=None)
    if problems := market.problems(step):
        raise CaseError(problems)
    resolved = market.resolve(step)
    counts = {name: len(table) for name, table in resolved.tables.items()}
    counts |= {name: len(set(resolved[name][singular(name)])) for name in ("hubs", "profiles")}
    decisions = resolved["decisions"]
    counts["decisions"] = len(set(zip(decisions["group"], decisions["decision"], strict=True)))
    counts |= {"steps": len(resolved.horizon.starts), "scenarios": len(market.scenario_names)}
    parts = [counted(count, singular(name)) for name, count in counts.items() if count]
    output.say(f"No problems. The case has {listed(parts, most=len(parts))}.")
    return Status.DONE
