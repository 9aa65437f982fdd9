"""MATPOWER's generators."""

from __future__ import annotations

from gaslmp.formats.builder import CaseBuilder
from gaslmp.formats.matpower.costs import Cost, cost_rows, from_output, read_cost
from gaslmp.formats.matpower.network import Live
from gaslmp.formats.matpower.tables import MatpowerFile, MatpowerRow, megawatts, service
from gaslmp.support.errors import CaseError


def add_generators(builder: CaseBuilder, tables: MatpowerFile, live: Live) -> None:
    units = tables.rows("gen")
    if not (costs := cost_rows(builder, tables, "gencost", len(units))):
        builder.warn("It has no gencost, so power costs nothing.", "Give prices in an overlay.")
    for number, row in enumerate(units, 1):
        with builder.checking():
            _add_generator(builder, str(number), row, costs[number - 1] if costs else None, live)


def _add_generator(
    builder: CaseBuilder, id: str, row: MatpowerRow, cost_row: MatpowerRow | None, live: Live
) -> None:
    bus, least, most = row.bus("bus"), row.limit("Pmin"), row.limit("Pmax")
    is_on = row["status"] > 0 and live.get(bus, True)
    # Files leave any figures in a row that is switched off.
    if not is_on and least > most:
        builder.warn_of_one(id, "A generator that is off has its Pmin lowered to its Pmax ({}).")
        least = most
    try:
        cost = read_cost(builder, cost_row) if cost_row else Cost()
    except CaseError:
        if is_on:
            raise
        message = "Left out: costs that do not suit a DC market, of generators that are off ({})."
        builder.warn_of_one(id, message, "Give each a price before you put it in service.")
        cost = Cost()
    # Its own price is that at its Pmin, and the blocks are numbered on from there.
    cost = from_output(cost, least)
    cells = {
        "id": id,
        "participant": f"generator_{id}",
        "bus": bus,
        **megawatts(min=least, max=most),
        "price [$/MWh]": cost.price,
        "slope [$/MWh per MW]": cost.slope or None,
        "fixed_cost [$/h]": cost.fixed or None,
    }
    builder.add("generators", cells | service(is_on), row.line)
    for place, (above, price) in enumerate(cost.blocks, 2):
        block = {"generator": id, "above [MW]": above, "price [$/MWh]": price}
        builder.add("cost_blocks", {"id": f"{id}/{place}", **block}, row.line)
