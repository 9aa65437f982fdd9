"""The bundled cases. `example:NAME` names one wherever a path is taken."""

from __future__ import annotations

from pathlib import Path

from gaslmp.support.errors import CaseError, Problem, quoted, suggest

PREFIX = "example:"

DESCRIPTIONS = {
    "paper-4node": "The four-node market of Rudkevich and Zlotnik, which gives their Table II",
    "evening-peak": "A synthetic intraday market: an evening ramp of power drains linepack",
    "cold-evening": "Synthetic gas and power together: a pipeline limit sets the price of power",
    "storage-year": "A synthetic year of daily steps: storage sets the winter's premium",
    "growing-city": "A synthetic network with projects to weigh, over a summer and a winter",
    "falling-price": "A synthetic loop in which gas flows towards a lower price",
    "two-optima": "A synthetic loop with two local optima, whose dispatches differ",
    "forced-flow": "Synthetic pressure limits that force a flow, and so a deficit",
    "price-range": "A synthetic market in which no order is marginal, so price is a range",
    "infeasible": "Synthetic firm demand that the pipe cannot carry",
    "paid-compression": "Overlay for paper-4node: a gas drive (fuel overstated) and an electric",
    "city-meters": "Overlay for growing-city: six days of synthetic readings, one meter wrong",
    "paper-gaslib40": "Overlay for GasLib-40: the paper's larger market, reconstructed",
    "gaslib40-local-trap": "Overlay for GasLib-40: one-way stations that trap a local solver",
    "hydrogen-blend": "Synthetic hydrogen and biomethane in one network, held back by gas quality",
}

# What each example that is an overlay is laid on. GasLib's networks are not bundled.
BASES = {
    "paid-compression": "example:paper-4node",
    "city-meters": "example:growing-city",
    "paper-gaslib40": "GasLib-40.net",
    "gaslib40-local-trap": "GasLib-40.net",
}


def names() -> tuple[str, ...]:
    return tuple(DESCRIPTIONS)


def path(name: str) -> Path:
    """The folder of an example's tables."""
    name = name.removeprefix(PREFIX)
    if name not in DESCRIPTIONS:
        raise CaseError(Problem(f"There is no example {quoted(name)}.", suggest(name, names())))
    return Path(__file__).parent / name
