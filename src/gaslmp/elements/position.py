"""Where a trader's own price stands against its place's: (28)–(29) of the paper."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaslmp.tables.column import TEXT, ResultColumn
from gaslmp.tables.resolved import Flags, Floats

POSITION = ResultColumn("position", TEXT, "`marginal`, or `infra-marginal` or `supra-marginal`")
TIE = 1e-9
# One that is filled in part sets its price, even where the solve met it less exactly.
_TIE_IN_PART = 1e-6
_NAMES = np.array(["infra-marginal", "supra-marginal", "marginal", ""], dtype=object)


def positions(above: Floats, in_part: Flags, idle: Flags) -> NDArray[Any]:
    """`above` is the price of its last unit less its place's, as a share of a usual price."""
    marginal = np.abs(above) <= np.where(in_part, _TIE_IN_PART, TIE)
    return np.asarray(_NAMES[np.where(idle, 3, np.where(marginal, 2, above > 0))])
