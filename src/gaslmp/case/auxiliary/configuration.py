"""The table `configuration`."""

from __future__ import annotations

import numpy as np

from gaslmp.tables.column import Column, by_name, choice, constant, flag
from gaslmp.tables.declaration import Declaration, Linked
from gaslmp.tables.rows import Rows
from gaslmp.tables.settings import Settings

_OF_A_STATION = ("active", "bypass", "closed")
MODES = {
    "compressor": _OF_A_STATION,
    "regulator": _OF_A_STATION,
    "valve": ("open", "closed"),
    "resistor": ("forward", "backward", "idle"),
}
"""For each column that names an element, the modes that such an element has."""


def _link(name: str, help: str) -> Column:
    others = tuple(other for other in MODES if other != name)
    return Column(name, "link", help, target=f"{name}s", replaces=others)


def _check_modes(rows: Rows, settings: Settings, linked: Linked) -> None:
    named = np.array([rows[name] != "" for name in MODES])
    remedy = f"Fill one of {', '.join(MODES)}."
    rows.error(named.sum(axis=0) != 1, "compressor", "{id} does not name one element.", remedy)
    for (name, modes), is_named in zip(MODES.items(), named, strict=True):
        is_foreign = is_named & ~np.isin(rows["mode"], (*modes, ""))
        rows.error(
            is_foreign, "mode", f"A {name} has no mode {{mode}}.", f"Use {', '.join(modes)}."
        )


# fmt: off
CONFIGURATION = Declaration(
    "configuration",
    "Modes to hold, or to start from and change only for a gain.",
    by_name(
        _link("compressor", "The element that the row sets, if it is a compressor"),
        _link("regulator", "If it is a regulator"),
        _link("valve", "If it is a valve"),
        _link("resistor", "If it is a resistor with a fixed loss"),
        choice("mode", "active bypass open closed forward backward idle", "As a result names it",
               default="", required=True),
        choice("direction", "either forward backward", "The way in which a station is active"),
        constant("after", "duration", "How long after the horizon's start it begins to apply",
                 default=0.0, least=0.0),
        flag("held", True, "With `no` the mode may change, for a gain above `switch_gain`"),
    ),
    rules=_check_modes,
)
# fmt: on
