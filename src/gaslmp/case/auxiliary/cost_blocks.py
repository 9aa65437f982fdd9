"""The table `cost_blocks`."""

from __future__ import annotations

from math import nan

import numpy as np

from gaslmp.tables.column import IN_SERVICE, Column, by_name, constant, number, size
from gaslmp.tables.declaration import Declaration, Linked
from gaslmp.tables.rows import Rows
from gaslmp.tables.settings import Settings


def _order_blocks(rows: Rows, settings: Settings, linked: Linked) -> None:
    """Fill in each block's width as its `max`, and raise a price that is below an earlier one."""
    owner, above, generators = rows.links["generator"], rows["above"][0], linked["generators"]
    if not len(rows) or (owner < 0).any():
        return
    order = np.lexsort((above, owner))
    earlier, later = (each[np.diff(owner[order]) == 0] for each in (order[:-1], order[1:]))
    width = np.full(len(rows), np.inf)
    width[earlier] = above[later] - above[earlier]
    message = "{id} starts where another block of {generator} does."
    rows.error(width == 0, "above", message, "Keep one.")
    rows["max"] = np.where(rows["in_service"], np.where(rows.absent("max"), width, rows["max"]), 0)

    price = np.maximum(rows["price"], generators["price"][:, owner])
    for before, after in zip(earlier, later, strict=True):
        price[:, after] = np.maximum(price[:, after], price[:, before])
    message = "{id} is cheaper than the output of {generator} before it, so it takes that price."
    rows.warn(price > rows["price"], "price", message, "A cost cannot fall as output rises.")
    rows["price"] = price

    reach = np.zeros((len(rows["max"]), len(generators)))
    np.add.at(reach.T, owner, rows["max"].T)
    is_first = ~np.isin(np.arange(len(rows)), later)
    falls_short = above + reach[:, owner] < generators["min"][:, owner]
    message = "The blocks of {generator} end below its min."
    remedy = "Lower that min, or empty the last block's max."
    rows.error(is_first & falls_short & generators["in_service"][:, owner], "max", message, remedy)


# fmt: off
COST_BLOCKS = Declaration(
    "cost_blocks",
    "Steps of a generator's cost: above some output, a higher price holds.",
    by_name(
        Column("generator", "link", "Whose cost it is", target="generators", required=True),
        constant("above", "electric_power", "The output at which it starts", required=True),
        number("price", "electricity_price", "In place of the generator's own, for that output",
               required=True),
        size("max", "electric_power", "Its width; by default up to the next block, or no limit",
             nan, no_limit=np.inf),
        IN_SERVICE,
    ),
    rules=_order_blocks,
)
# fmt: on
