"""A case's grid, cleared by PyPSA with HiGHS. It runs in a Python that has PyPSA, and not gaslmp.

The time is the median of three, and covers building the model and solving it.
"""

from __future__ import annotations

import json
import statistics
import sys
import time
from pathlib import Path
from typing import Any

import pandas as pd
import pypsa

# At its default of 1e-7 MW, HiGHS refuses its own solution of the 2,000-bus grid.
OPTIONS = {"time_limit": 60.0, "primal_feasibility_tolerance": 1e-5}


def network(tables: dict[str, pd.DataFrame]) -> Any:
    grid, lines, units = pypsa.Network(), tables["lines"], tables["generators"]
    grid.add("Bus", tables["buses"].index)
    ends = {"bus0": lines["from"], "bus1": lines["to"]}
    grid.add("Line", lines.index, **ends, x=lines["reactance"] / 100, s_nom=lines["power_max [MW]"])
    grid.add(
        "Load", tables["loads"].index, bus=tables["loads"]["bus"], p_set=tables["loads"]["max [MW]"]
    )
    grid.add(
        "Generator",
        units.index,
        bus=units["bus"],
        p_nom=units["max [MW]"],
        p_min_pu=(units["min [MW]"] / units["max [MW]"]).fillna(0.0),
        marginal_cost=units["price [$/MWh]"].fillna(0.0),
        marginal_cost_quadratic=units["slope [$/MWh per MW]"].fillna(0.0) / 2,
    )
    return grid


def main(path: str) -> None:
    stated, tables, runs = json.loads(Path(path).read_text(encoding="utf-8")), {}, []
    for name in ("buses", "lines", "loads", "generators"):
        rows = [row for row in stated[name] if row.get("in_service", True)]
        tables[name] = pd.DataFrame(rows).set_index("id")
    for _ in range(3):
        grid, start = network(tables), time.perf_counter()
        _, status = grid.optimize(solver_name="highs", solver_options=OPTIONS)
        runs.append(time.perf_counter() - start)
    fixed = tables["generators"].get("fixed_cost [$/h]", pd.Series([0.0])).sum()
    welfare = -24 * (grid.objective + fixed) if status == "optimal" else None
    print(json.dumps({"status": status, "welfare": welfare, "seconds": statistics.median(runs)}))


if __name__ == "__main__":
    main(sys.argv[1])
