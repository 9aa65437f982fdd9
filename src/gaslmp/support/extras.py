"""The libraries that only some options need."""

from __future__ import annotations

from importlib.util import find_spec

from gaslmp.support.errors import CaseError, Problem

_EXTRAS = {
    "dask": ("distributed", "A cluster"),
    "parquet": ("pyarrow", "Parquet"),
    "ipopt": ("casadi", "The solver ipopt"),
}


def require(extra: str) -> None:
    module, use = _EXTRAS[extra]
    if find_spec(module) is None:
        remedy = f'Install it: pip install "gaslmp[{extra}]"'
        raise CaseError(Problem(f"{use} needs the package {module}.", remedy))
