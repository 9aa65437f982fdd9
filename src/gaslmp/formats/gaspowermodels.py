"""GasPowerModels.jl's link file, as an overlay on its matgas network and its MATPOWER grid.

It says which delivery feeds each generator, at h2·P² + h1·P + h0 joules a second for P in MW.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from gaslmp.case import Case
from gaslmp.case.own_columns import GAS_PER_JOULE
from gaslmp.formats.base_case import in_si, input_cells
from gaslmp.formats.builder import CaseBuilder, some
from gaslmp.formats.json_tables import parse_json
from gaslmp.formats.source import Source
from gaslmp.support.errors import CaseError, Problem, quoted

Cells = Mapping[str, Mapping[str, tuple[Any, str]]]
_ORDER = "Name the matgas file as the case, then give the MATPOWER file and this one with --with."
_OF_A_LINK = {"delivery", "gen", "heat_rate_curve_coefficients", "status"}


class _Link(NamedTuple):
    name: str
    delivery: str
    generator: str
    curve: list[float]
    is_on: bool


def recognises(source: Source) -> bool:
    is_json = source.is_file and source.files[0].suffix == ".json"
    return is_json and '"delivery_gen":' in source.files[0].read_text()[0].replace('" :', '":')


def read(source: Source, base: Case | None) -> Case:
    file = source.files[0]
    builder, (text, notes), cells = CaseBuilder(file.label), file.read_text(), input_cells(base)
    builder.warnings += notes
    if not (cells["orders"] and cells["generators"]):
        raise CaseError(
            Problem("It links two networks, which must come first.", _ORDER, file.label)
        )
    fed: dict[str, list[_Link]] = defaultdict(list)
    unfed: dict[str, str] = {}
    for link in _links(builder, parse_json(text, file.label)):
        with builder.checking():
            id = _delivery(builder, link, cells)
            if reason := _why_no_gas(link, id, cells["orders"][id]):
                unfed[link.generator] = reason
            else:
                fed[id].append(link)
    builder.raise_problems()
    burning = {link.generator for links in fed.values() for link in links}
    for generator in (each for each in unfed if each not in burning):
        builder.add("generators", {"id": generator, "in_service": False})
        message = f"A generator is out of service if {unfed[generator]} ({{}})."
        builder.warn_of_one(generator, message)
    for id, links in fed.items():
        _feed(builder, id, links, cells)
    _warn(builder, [link for links in fed.values() for link in links])
    unpriced = [id for id, row in cells["orders"].items() if "price" not in row and id not in fed]
    for id in [*fed, *unpriced]:
        price = {} if "price" in cells["orders"][id] else {"price [$/kg]": 0.0}
        builder.add("orders", {"id": id, **price, "in_service": False if id in fed else None})
    if unpriced:
        builder.warn(
            f"The files state no price for {some(unpriced)}, so it is 0, and the prices of "
            "gas show only what the network makes scarce.",
            "Give prices in an overlay of orders.",
        )
    return builder.case()


def _links(builder: CaseBuilder, document: Any) -> Iterator[_Link]:
    try:
        entries = list(_member(builder, document, "the file", "it", "dep", "delivery_gen").items())
    except (KeyError, TypeError, AttributeError):
        remedy = "GasPowerModels lists them under it, dep, delivery_gen."
        raise CaseError(Problem("It has no links.", remedy, builder.file)) from None
    for name, entry in entries:
        with builder.checking():
            try:
                builder.ledger.open("a link", entry.keys() - _OF_A_LINK, builder.file)
                ids = [str(_member(builder, entry[end], end, "id")) for end in ("delivery", "gen")]
                h2, h1, h0 = map(float, entry["heat_rate_curve_coefficients"])
                status = (0, 1).index(entry.get("status", 1))
                if status and not (math.isfinite(h2 + h1 + h0) and h1 > 0):
                    raise ValueError(h1)
            except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
                remedy = (
                    "Give its delivery's id, its gen's id, a status of 0 or 1, and three "
                    "coefficients with h1 > 0."
                )
                problem = Problem(f"Link {quoted(name)} cannot be read.", remedy, builder.file)
                raise CaseError(problem) from None
            yield _Link(name, ids[0], ids[1], [h2, h1, h0], bool(status))


def _member(builder: CaseBuilder, holder: Any, kind: str, *path: str) -> Any:
    """The value at a path of keys. What stands beside each key is entered in the ledger."""
    for key in path:
        builder.ledger.open(kind, holder.keys(), builder.file).use(key)
        holder, kind = holder[key], key
    return holder


def _why_no_gas(link: _Link, id: str, order: Mapping[str, tuple[Any, str]]) -> str:
    if not link.is_on:
        return "its link has the status 0"
    if order.get("in_service", (True,))[0] is False:
        return "the delivery that feeds it has the status 0"
    if id.startswith("firm_"):
        return "the delivery that feeds it is not dispatchable"
    return ""


def _delivery(builder: CaseBuilder, link: _Link, cells: Mapping[str, Cells]) -> str:
    """The id of its order."""

    def error(
        message: str, remedy: str = "Check that the three files belong together."
    ) -> CaseError:
        return CaseError(Problem(f"In link {quoted(link.name)}: {message}", remedy, builder.file))

    ids = [f"{kind}delivery_{link.delivery}" for kind in ("", "firm_")]
    if not (id := next((id for id in ids if id in cells["orders"]), "")):
        raise error(f"the gas network has no delivery {quoted(link.delivery)}.")
    if link.generator not in cells["generators"]:
        raise error(f"the grid has no generator {quoted(link.generator)}.")
    if link.is_on and GAS_PER_JOULE not in cells["orders"][id]:
        remedy = "Add mgc.energy_factor and mgc.standard_density to the matgas file."
        raise error("the gas network does not say how much gas a joule is.", remedy)
    return id


def _feed(builder: CaseBuilder, id: str, links: list[_Link], cells: Mapping[str, Cells]) -> None:
    """The generators buy the gas themselves, in the delivery's place."""
    order, needed = cells["orders"][id], 0.0
    for link in links:
        heat_rate = link.curve[1] * float(order[GAS_PER_JOULE][0])
        for name, row in cells["generators"].items():
            # In a case that a release converted, each block of a cost is a row such as 3/2.
            if name.partition("/")[0] == link.generator:
                burning = {"node": order["node"][0], "heat_rate [kg/MJ]": heat_rate}
                builder.add("generators", {"id": name, **burning})
                most = in_si(row["max"], "electric_power") if "max" in row else math.inf
                needed += heat_rate * most / 1e6
    stated, unit = order.get("max", (math.inf, "kg/s"))
    if order.get("min", (0.0,))[0] > 0 or (unit != "kg/s" or stated < needed):
        builder.warn(f"Left out: the limits of {id}, whose generators now take its gas themselves.")


def _warn(builder: CaseBuilder, links: list[_Link]) -> None:
    curved = [link.generator for link in links if link.curve[0] or link.curve[2]]
    builder.left_out("the square and constant terms of the heat-rate curves of generators", curved)
    # A megawatt is a million joules a second, so no real h1 is less than that.
    if unreal := [link.generator for link in links if link.curve[1] < 1e6]:
        builder.warn(
            f"The heat rates of generators {some(unreal)} make more power than their gas holds.",
            "They are used as stated. Give real ones in an overlay of generators.",
        )
