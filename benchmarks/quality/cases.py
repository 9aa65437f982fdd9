"""Synthetic gases, hydrogen offers and quality limits, to add to any market."""

from __future__ import annotations

import numpy as np

from gaslmp import Case

_USUAL_HEATING_VALUE, _USUAL_GRAVITY = 52e6, 0.6
_HYDROGEN = {"heating_value [J/kg]": 141.8e6, "specific_gravity": 0.0696, "hydrogen": 1.0}


def with_three_gases(case: Case, seed: int = 0, is_strict: bool = False) -> Case:
    """A third of the offers sell a leaner gas, and up to three new ones sell hydrogen.

    The hydrogen is cheap, and could be a tenth of the volume. Each node with a bid allows 5% or
    10% of it, and a Wobbe index down to 88% of the usual gas's. The lean gas has 89% of that
    index, or if the market `is_strict` 79%, so that it can be sold only in a blend.
    """
    random, resolved = np.random.default_rng(seed), case.resolve()
    stated = case.settings["value"]
    heating_value = np.nan_to_num(resolved.gas.heating_value, nan=_USUAL_HEATING_VALUE)
    gravity = np.nan_to_num(resolved.gas.standard_density / 1.2226, nan=_USUAL_GRAVITY)
    gravity = float({"specific_gravity": gravity, **stated}["specific_gravity"])
    settings = {"heating_value": (float(heating_value), "J/kg"), "specific_gravity": gravity}
    orders, nodes = resolved["orders"], resolved["nodes"].ids
    most, sells = orders["max"].mean(axis=0), orders["side"] == "offer"
    offers, bids = (np.flatnonzero(side & (most > 0)) for side in (sells, ~sells))
    lean = random.permutation(offers)[: (len(offers) + 1) // 3]
    sites = random.permutation(np.append(offers, bids))[:3]
    volume = min(most[offers].sum(), most[bids].sum(), 1e3)
    price = np.median(np.abs(orders["price"][0, offers])) if len(offers) else 0.1
    hydrogen = [
        {"id": f"hydrogen {number}", "node": nodes[orders.links["node"][order]], "side": "offer"}
        | {
            "gas": "hydrogen",
            "price [$/J]".replace("$", case.units.currency): 0.6 * price / heating_value,
        }
        | {"max [W]": 0.01 * volume * heating_value}
        for number, order in enumerate(sites)
    ]
    wobbe = heating_value * 1.225 * np.sqrt(gravity)
    limits = [
        {"id": node, "hydrogen_max": random.choice([0.05, 0.1]), "wobbe_min [J/Sm3]": 0.88 * wobbe}
        for node in np.unique(nodes[orders.links["node"][~sells]])
    ]
    leaner = {
        "heating_value [J/kg]": (0.82 if is_strict else 0.92) * heating_value,
        "specific_gravity": 1.07 * gravity,
    }
    return case.overlay(
        Case.from_frames(
            settings={name: value for name, value in settings.items() if name not in stated},
            gases=[{"id": "lean"} | leaner, {"id": "hydrogen"} | _HYDROGEN],
            orders=[{"id": id, "gas": "lean"} for id in orders.ids[lean]] + hydrogen,
            nodes=limits,
        )
    )
