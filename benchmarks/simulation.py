"""A result's operating point, handed to pandapipes in whichever Python has it."""

from __future__ import annotations

import importlib.util
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from gaslmp import Result


def pandapipes_python() -> str | None:
    own = sys.executable if importlib.util.find_spec("pandapipes") else None
    return os.environ.get("GASLMP_PANDAPIPES_PYTHON") or own


def simulate(python: str, result: Result, folder: Path) -> dict[str, Any]:
    """Its `pressures` and `seconds`, for a result in SI. The net is left in `folder`."""
    (folder / "state.json").write_text(json.dumps(_operating_state(result)))
    script = Path(__file__).with_name("pandapipes_replay.py")
    command = [python, "-I", *map(str, (script, folder / "state.json", folder / "net.json"))]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    if run.returncode:
        raise RuntimeError(f"pandapipes failed: {run.stderr}")
    return dict(json.loads(run.stdout))


def _operating_state(result: Result) -> dict[str, Any]:
    case = result.case
    taken = result.orders["quantity"] * case.orders["side"].map({"bid": 1, "offer": -1})
    withdrawals = taken.groupby(case.orders["node"]).sum().reindex(case.nodes.index, fill_value=0.0)
    pipes = case.pipes[["from", "to", "length [km]", "diameter [mm]", "roughness [mm]"]]
    stations = case.compressors[["from", "to"]].assign(ratio=result.compressors["ratio"])
    return {
        "sound_speed": result.gas.sound_speed,
        "slack": "source_1",
        "slack_pressure": result.nodes.loc["source_1", "pressure"],
        "withdrawals": withdrawals.to_dict(),
        "pipes": pipes.to_numpy().tolist(),
        "stations": stations.dropna().to_numpy().tolist(),  # A closed station has no ratio.
    }
