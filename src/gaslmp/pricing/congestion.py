"""Each bus's congestion, split among the lines that cause it, by shift factors (PTDFs).

A line's limit makes the price rise along it by its shadow price. The rest of each difference in
price is a circulation. So prices are the potentials that those rises drive, with the lines'
susceptances as conductances.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gaslmp.model.grid import references
from gaslmp.model.state import State
from gaslmp.pricing.shift_factors import driven_potentials
from gaslmp.result.outcome import Attribution, Cause, Limit
from gaslmp.tables.resolved import Floats, Indices

_NEGLIGIBLE = 1e-7
"""As a share of the going price."""
_MOST_SUSCEPTANCE = 1e7
"""Times the median, for a line without reactance."""


def explain_congestion(state: State, limits: Sequence[Limit]) -> tuple[Indices, Attribution]:
    """Each bus's reference, or −1; and the causes of its price's difference from there."""
    case, price = state.case, state.power.price
    if not price.size:
        return np.zeros(price.shape, np.intp), Attribution()
    lines, usual = case["lines"], state.formulation.going_prices[-1]
    start, end, reactance = lines.links["from"], lines.links["to"], lines["reactance"][0]
    joins = lines["in_service"] & ~np.isnan(price[:, start] + price[:, end])
    reference, sizes = references(case, joins), np.abs(reactance[np.abs(reactance) > 0])
    middle = float(np.median(sizes)) if len(sizes) else 1.0
    susceptance = middle / np.where(reactance == 0, middle / _MOST_SUSCEPTANCE, reactance)
    numbers: dict[Cause, int] = {}
    amounts = [(np.zeros(0, np.intp),) * 3 + (np.zeros(0),)]
    for step, found in _rises(state, limits).items():
        rises, on = np.zeros((len(lines), len(found))), joins[step]
        rises[[row for row, _, _ in found], np.arange(len(found))] = [rise for *_, rise in found]
        arcs = start[on], end[on], np.nan_to_num(susceptance[on], nan=1.0)
        parts = driven_potentials(*arcs, rises[on], reference[step])
        bus, cause = np.nonzero(np.abs(parts) > _NEGLIGIBLE * usual)
        number = np.array([numbers.setdefault(each, len(numbers)) for _, each, _ in found])
        amounts.append((np.full(len(bus), step), bus, number[cause], parts[bus, cause]))
    columns = map(np.concatenate, zip(*amounts, strict=True))
    flat = dict(zip(("step", "node", "cause", "amount"), columns, strict=True))
    return np.where(np.isnan(price), -1, reference), Attribution(tuple(numbers), flat)


def _rises(state: State, limits: Sequence[Limit]) -> dict[int, list[tuple[int, Cause, float]]]:
    """By step: a line, a cause, and the rise in price that it gives from `from` to `to`."""
    case, lines = state.case, state.case["lines"]
    flow: Floats = state.values[state.formulation.parts["lines"].flow]
    rise = state.power.price[:, lines.links["to"]] - state.power.price[:, lines.links["from"]]
    row_of = dict(zip(lines.ids, range(len(lines)), strict=True))
    found: dict[int, list[tuple[int, Cause, float]]] = {}
    for limit in (limit for limit in limits if limit.table == "lines"):
        row, sense = row_of[limit.id], 1.0 if limit.side == "upper" else -1.0
        if limit.limit.startswith("angle"):
            sense *= lines["reactance"][0, row] / case.base_power
        elif limit.limit == "power_max" and np.isnan(lines["power_min"][limit.step, row]):
            sense = np.sign(flow[limit.step, row]) or np.sign(rise[limit.step, row])
        amount = sense * limit.shadow_price / case.horizon.seconds[limit.step]
        cause = Cause("lines", limit.id, limit.limit, "congestion")
        found.setdefault(limit.step, list[tuple[int, Cause, float]]()).append((row, cause, amount))
    for name, amounts in _link_rises(state, flow, rise).items():
        for step, row in np.argwhere(amounts * lines["in_service"]).tolist():
            cause = Cause("lines", lines.ids[row], name, "congestion")
            found.setdefault(step, []).append((row, cause, amounts[step, row]))
    return found


def _link_rises(state: State, flow: Floats, rise: Floats) -> dict[str, Floats]:
    """What each link's cost, and its loss, add to the price from `from` to `to`."""
    lines, price = state.case["lines"], np.nan_to_num(state.power.price)
    cost = lines["cost"] + lines["cost_slope"] * flow
    onward, back = (lines["loss"] * price[:, lines.links[end]] for end in ("to", "from"))
    # An idle link that could run either way explains any rise between those of the two ways.
    at_rest = np.clip(np.nan_to_num(rise) - cost, -back, onward)
    at_rest = np.where(-back > onward, np.nan_to_num(rise) - cost, at_rest)
    at_rest = np.where(lines["power_min"] >= 0, onward, at_rest)
    return {"cost": cost, "loss": np.select([flow > 0, flow < 0], [onward, -back], at_rest)}
