"""Simulate a cleared market in pandapipes: `python pandapipes_replay.py STATE.json NET.json`.

It prints each node's absolute pressure in Pa and the median time of a simulation, and saves the
net. It runs apart from gaslmp, because pandapipes needs older versions of pandas and SciPy than
those pinned for development.
"""

import json
import statistics
import sys
import timeit
from pathlib import Path
from typing import Any

import pandapipes as pp
from pandapipes.properties.fluids import create_constant_fluid

ATMOSPHERE = 101_325.0
TEMPERATURE = 273.15


def build(state: dict[str, Any]) -> tuple[Any, dict[str, int]]:
    # An ideal gas at the normal temperature has a² = p/ρ. It is given almost no viscosity, so
    # that pandapipes' friction is Nikuradse's alone.
    gas = create_constant_fluid(
        "ideal", "gas", density=ATMOSPHERE / state["sound_speed"] ** 2, viscosity=1e-12,
        compressibility=1.0, der_compressibility=0.0, heat_capacity=2200.0, molar_mass=17.0,
    )  # fmt: skip
    net = pp.create_empty_network(fluid=gas)
    slack, pressure = state["slack"], (state["slack_pressure"] - ATMOSPHERE) / 1e5
    at = {node: pp.create_junction(net, pressure, TEMPERATURE) for node in state["withdrawals"]}
    pp.create_ext_grid(net, at[slack], pressure, TEMPERATURE)
    for node, flow in state["withdrawals"].items():
        if node != slack:
            pp.create_sink(net, at[node], flow)
    for start, end, km, diameter, roughness in state["pipes"]:
        pp.create_pipe_from_parameters(
            net, at[start], at[end], km, inner_diameter_mm=diameter, k_mm=roughness
        )
    # Against the flow, a pandapipes compressor passes gas at equal pressure, like a bypass.
    for start, end, ratio in state["stations"]:
        pp.create_compressor(net, at[start], at[end], ratio)
    return net, at


def simulate(net: Any) -> None:
    pp.pipeflow(net, friction_model="nikuradse", max_iter_hyd=200, use_numba=False)


if __name__ == "__main__":
    net, at = build(json.loads(Path(sys.argv[1]).read_text()))
    pp.to_json(net, sys.argv[2])
    seconds = statistics.median(timeit.repeat(lambda: simulate(net), number=1, repeat=7))
    pascals = net.res_junction["p_bar"] * 1e5 + ATMOSPHERE
    pressures = {node: pascals[index] for node, index in at.items()}
    print(json.dumps({"pressures": pressures, "seconds": seconds}))
