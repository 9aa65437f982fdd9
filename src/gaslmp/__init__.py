"""Clear a natural gas market on a pipeline network, and price every node.

>>> import gaslmp
>>> result = gaslmp.clear(gaslmp.read("example:paper-4node"))
>>> result.nodes["price"].round(2).tolist()
[1.0, 2.65, 3.16, 3.0]
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gaslmp.api.comparison import Comparison, compare
    from gaslmp.api.market import Market, clear
    from gaslmp.api.result import Result
    from gaslmp.api.verification import load
    from gaslmp.case import Case
    from gaslmp.formats import read
    from gaslmp.kinds import verify
    from gaslmp.planning.calibration import Calibration, calibrate
    from gaslmp.planning.capacity import Capacity, capacity
    from gaslmp.planning.investment import Plan, plan
    from gaslmp.planning.sensitivity import Sensitivity, sensitivity
    from gaslmp.rolling import Rolled, roll, start_from
    from gaslmp.studies import study
    from gaslmp.support.errors import CaseError

    __version__: str

__all__ = [
    "Calibration",
    "Capacity",
    "Case",
    "CaseError",
    "Comparison",
    "Market",
    "Plan",
    "Result",
    "Rolled",
    "Sensitivity",
    "__version__",
    "calibrate",
    "capacity",
    "clear",
    "compare",
    "load",
    "plan",
    "read",
    "roll",
    "sensitivity",
    "start_from",
    "study",
    "verify",
]

# Each name is imported when it is first used, so that `gaslmp --help` waits for no solver.
_HOMES = {
    "Calibration": "planning.calibration",
    "Capacity": "planning.capacity",
    "Case": "case",
    "CaseError": "support.errors",
    "Comparison": "api.comparison",
    "Market": "api.market",
    "Plan": "planning.investment",
    "Result": "api.result",
    "Rolled": "rolling",
    "Sensitivity": "planning.sensitivity",
    "calibrate": "planning.calibration",
    "capacity": "planning.capacity",
    "clear": "api.market",
    "compare": "api.comparison",
    "load": "api.verification",
    "plan": "planning.investment",
    "read": "formats",
    "roll": "rolling",
    "sensitivity": "planning.sensitivity",
    "start_from": "rolling",
    "study": "studies",
    "verify": "kinds",
}


def _find(name: str) -> object:
    if name == "__version__":
        return import_module(f"{__name__}.support.version").version()
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:
    __getattr__ = _find
