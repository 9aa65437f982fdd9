"""Where a trader's own price stands against its place's: (28)–(29) of the paper."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.tables.column import TEXT, ResultColumn
from gaslmp.tables.resolved import Flags, Floats

POSITION = ResultColumn("position", TEXT, "`marginal`, or `infra-marginal` or `supra-marginal`")
TIE = 1e-9
# One that could trade as its price asks, and does not, is marginal to within the solve's error.
_TIE_WITH_ROOM = 1e-6
_NAMES = np.array(["infra-marginal", "supra-marginal", "marginal", ""], dtype=object)


def positions(above: Floats, has_room: Flags, idle: Flags) -> NDArray[Any]:
    """`above` is the price of its last unit less its place's, as a share of a usual price."""
    marginal = np.abs(above) <= np.where(has_room, _TIE_WITH_ROOM, TIE)
    return np.asarray(_NAMES[np.where(idle, 3, np.where(marginal, 2, above > 0))])
