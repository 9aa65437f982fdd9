"""A case's gases, and whether any mixture of them can meet each node's limits."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from math import isnan

import numpy as np

from gaslmp.case.restating import with_tables
from gaslmp.case.validation.measures import powers, with_measures
from gaslmp.support.errors import CaseError, Problem
from gaslmp.support.text import listed
from gaslmp.tables.gases import OF_SETTINGS, QUALITY_LIMITS, Gases, Measure
from gaslmp.tables.resolved import Flags, Floats, Indices, Resolved
from gaslmp.tables.rows import Rows
from gaslmp.tables.settings import Settings

_ROUNDING = 1e-9
_ALONG_EDGES = np.linspace(0.0, 1.0, 201)[:, None, None, None]
_SAMPLING = 1e-4
"""The most by which the least Wobbe index along an edge may lie below those that are tried."""
_FEW = 12
"""Up to so many mixtures, it does not pay to drop those that are blends of the others."""


def with_gases(case: Resolved, rows: Mapping[str, Rows], settings: Settings) -> Resolved:
    """The case with its `gases`, if it names any. `rows` includes those of the settings."""
    nodes, named, own = rows["nodes"], rows["gases"], rows["settings"]
    has_limits = any(nodes.given(name).any() for name in QUALITY_LIMITS)
    case = _with_source_gases(case, named, own)
    # The gases of a network's sources alone, as GasLib states them, leave it a market of one gas.
    has_gases = (named.links["node"] < 0).any() or any(
        (case[name].links["gas"] >= 0).any() for name in ("orders", "storages", "pipe_mixtures")
    )
    if not has_gases:
        message, remedy = (
            "carbon_price is not used.",
            "Give each gas its carbon, in the table gases.",
        )
        own.warn(own["carbon_price"] > 0, "carbon_price", message, remedy)
    if not (has_gases or has_limits):
        return case
    heating_value, gravity = settings.gas.heating_value, settings.gravity
    if isnan(heating_value + gravity):
        message = "Gas quality needs the heating value and the gravity of the gas of the settings."
        remedy = "Add the settings heating_value and specific_gravity, for the usual gas."
        own.error(np.array([True]), "", message, remedy)
        return case
    weight = np.append(named["specific_gravity"][0] / gravity, 1.0)
    heat = (
        named["heating_value"][0] / heating_value * weight[:-1] ** powers(named, "heating_value")[0]
    )
    tables = with_measures(rows, case.tables, heat := np.append(heat, 1.0), weight)
    start = _at_start(case, rows["pipe_mixtures"], len(heat))
    used = _can_enter(case, start, len(heat))
    gases = Gases(
        np.append(named.ids, OF_SETTINGS)[used],
        heat[used] * heating_value,
        weight[used] * gravity,
        np.append(named["hydrogen"][0], 0.0)[used],
        np.append(named["carbon"][0], 0.0)[used],
        heating_value,
        gravity,
        settings["carbon_price"],
    )
    _check_limits(nodes, tables["nodes"]["measure"], gases)
    if not has_gases:
        return case
    _warn_of_carbon(own, gases, np.append(named.given("carbon"), False)[used])
    # From here on, a link counts among the gases that can enter.
    for name in ("orders", "storages"):
        links = {**tables[name].links, "gas": (np.cumsum(used) - 1)[tables[name].links["gas"]]}
        tables[name] = replace(tables[name], links=links)
    state = case.initial_state and tuple(
        replace(profile, mixture=(position, shares[:, used]))
        for profile, (position, shares) in zip(case.initial_state, start, strict=True)
    )
    return replace(case, tables=tables, gases=gases, initial_state=state)


def refuse_gases(case: Resolved, what: str, otherwise: str = "") -> None:
    """Raise a CaseError if the case has several gases, since `what` knows only one."""
    if case.gases is not None:
        remedy = "Leave out the table gases and the limits on quality, to ask it of one gas."
        message = f"{what} needs a market of one gas, and this case names its gases."
        raise CaseError(Problem(message, f"{remedy} {otherwise}".strip()))


def _with_source_gases(case: Resolved, named: Rows, settings: Rows) -> Resolved:
    """If the setting says so, an offer that names no gas has that of its node."""
    if not settings["source_gases"][0]:
        return case
    orders, node = case["orders"], named.links["node"]
    message, remedy = "source_gases is not used, since no gas has a node.", "Leave it out."
    settings.warn(np.array([not (node >= 0).any()]), "source_gases", message, remedy)
    (at := np.full(len(case["nodes"]) + 1, -1))[node] = np.arange(len(node))
    message, remedy = "Node {node} is the source of {id}, and of another gas.", "Keep one of them."
    named.error((node >= 0) & (at[node] != np.arange(len(node))), "node", message, remedy)
    is_open = (orders["side"] == "offer") & (orders.links["gas"] < 0)
    gas = np.where(is_open, at[orders.links["node"]], orders.links["gas"])
    return with_tables(case, orders=replace(orders, links={**orders.links, "gas": gas}))


def _at_start(case: Resolved, rows: Rows, count: int) -> list[tuple[Floats, Floats]]:
    """For each pipe, some positions and each gas's share of the mass there."""
    if case.initial_state is None:
        message = "pipe_mixtures is not used without an initial state."
        rows.warn(np.arange(len(rows)) == 0, "pipe", message, "Give the nodes a p_initial.")
        return []
    found = []
    for pipe in range(len(case.initial_state)):
        own = rows.links["pipe"] == pipe
        positions, place = np.unique(rows["position"][0, own], return_inverse=True)
        shares = np.zeros((max(len(positions), 1), count))
        shares[place, rows.links["gas"][own]] = rows["share"][0, own]
        rest = 1 - shares.sum(axis=1)
        own[own] = rest[place] < -1e-6
        message = "The shares in pipe {pipe} at position {position} add up to more than 1."
        rows.error(own, "share", message, "Correct them.")
        shares[:, -1] = np.where(rest > 1e-6, rest, 0.0)
        found.append((positions if len(positions) else np.zeros(1), shares))
    return found


def _can_enter(case: Resolved, start: list[tuple[Floats, Floats]], count: int) -> Flags:
    used, orders = np.zeros(count, bool), case["orders"]
    used[orders.links["gas"][orders["side"] == "offer"]] = True
    used[case["storages"].links["gas"]] = True
    for _, shares in start:
        used |= shares.any(axis=0)
    used[-1] |= not used.any()
    return used


def _warn_of_carbon(settings: Rows, gases: Gases, has_carbon: Flags) -> None:
    lacking = gases.ids[~has_carbon & (gases.mole_hydrogen < 1)]
    names = listed("the gas of the settings" if id == OF_SETTINGS else id for id in lacking)
    message = (
        f"No carbon is stated for {names.replace('{', '{{').replace('}', '}}')}, so none is paid."
    )
    remedy = "State it in the table gases, as 0 if there is none."
    settings.warn(
        np.array([gases.carbon_price > 0 and len(lacking) > 0]), "carbon_price", message, remedy
    )


def _check_limits(nodes: Rows, per: Indices, gases: Gases) -> None:
    limits = np.broadcast_arrays(*(nodes[name] for name in QUALITY_LIMITS), per)
    kinds, kind = np.unique(np.reshape(limits, (len(limits), -1)), axis=1, return_inverse=True)
    remedy = (
        "Relax its limits, or offer a gas that meets them. To shut the node, set in_service to no."
    )
    for number, (*values, measure) in enumerate(kinds.T):
        if name := _unmet(dict(zip(QUALITY_LIMITS, values, strict=True)), int(measure), gases):
            message = f"No mixture of the offered gases meets the {name} of node {{id}}, {{{name}}}"
            is_alone = _unmet({name: values[list(QUALITY_LIMITS).index(name)]}, int(measure), gases)
            message += "." if is_alone else ", together with its other limits."
            where = (kind.reshape(limits[0].shape) == number) & nodes["in_service"]
            nodes.error(where, name, message, remedy)


def _unmet(limits: Mapping[str, float], per: int, gases: Gases) -> str:
    """The first of these limits that leaves no mixture, or "".

    Every limit but those on the Wobbe index is a plane among the shares. What such planes leave is
    convex, so the Wobbe index takes every value between its extremes, which lie on the edges.
    """
    corners, size = np.eye(len(gases)), gases.measures[per or Measure.MASS]
    for name, limit in limits.items():
        quality, side = QUALITY_LIMITS[name]
        if quality == "wobbe" or limit == np.inf:
            continue
        if quality == "hydrogen":
            excess = gases.hydrogen - limit * gases.volume
        else:
            excess = side * (1 - limit * size / gases.usual_heating_value)
        if not len(corners := _clipped(corners, corners @ excess - _ROUNDING, gases)):
            return name
    edges = _ALONG_EDGES * corners[:, None] + (1 - _ALONG_EDGES) * corners
    wobbe = gases.qualities(edges)["wobbe"]
    if wobbe.max() < limits.get("wobbe_min", 0.0) * (1 - _ROUNDING):
        return "wobbe_min"
    return "wobbe_max" if wobbe.min() > limits.get("wobbe_max", np.inf) * (1 + _SAMPLING) else ""


def _clipped(corners: Floats, excess: Floats, gases: Gases) -> Floats:
    """The corners of the mixtures of these whose excess is not positive."""
    inside, outside = excess <= 0, excess > 0
    along = (excess[inside, None] / (excess[inside, None] - excess[outside]))[..., None]
    crossings = (1 - along) * corners[inside, None] + along * corners[outside]
    corners = np.vstack([corners[inside], *crossings])
    if len(corners) <= _FEW:
        return corners
    from scipy.spatial import ConvexHull  # Its import would slow every start.

    # The hydrogen's limit comes first, so the rest depends only on mass and volume.
    return np.asarray(
        corners[ConvexHull(corners @ gases.measures[1:].T, qhull_options="QJ").vertices]
    )
