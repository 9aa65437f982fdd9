"""Small synthetic files in other programs' formats."""

from __future__ import annotations

import json
from typing import Any

FLOWS = """<flowMin unit="1000m_cube_per_hour" value="-900"/>
      <flowMax unit="m_cube_per_s" value="250"/>"""
LIMITS = '<pressureMin unit="bar" value="30"/><pressureMax unit="barg" value="70"/>'

NET = f"""<?xml version="1.0" encoding="UTF-8"?>
<network xmlns="http://gaslib.zib.de/Gas" xmlns:framework="http://gaslib.zib.de/Framework">
  <framework:information><framework:title>Synthetic</framework:title></framework:information>
  <framework:nodes>
    <source id="well" x="1" y="2" geoWGS84Long="7.5" geoWGS84Lat="51.25">
      <height unit="meter" value="12"/>{LIMITS}
      <gasTemperature unit="Celsius" value="15"/>
      <calorificValue unit="MJ_per_m_cube" value="40"/>
      <normDensity unit="kg_per_m_cube" value="0.8"/>
      <molarMass unit="kg_per_kmol" value="18"/>
      <pseudocriticalPressure unit="bar" value="46"/>
      <pseudocriticalTemperature unit="K" value="190"/>
    </source>
    <innode id="a">{LIMITS}</innode>
    <innode id="b">{LIMITS}</innode>
    <sink id="town">{LIMITS}</sink>
    <sink id="mill">{LIMITS}</sink>
  </framework:nodes>
  <framework:connections>
    <pipe id="line" from="well" to="a">
      {FLOWS}
      <length unit="km" value="80"/>
      <diameter unit="m" value="0.5"/>
      <roughness unit="mm" value="0.05"/>
      <pressureMax unit="bar" value="68"/>
    </pipe>
    <compressorStation id="station" from="a" to="b" fuelGasVertex="b" internalBypassRequired="1">
      <pressureLossIn unit="bar" value="0.5"/>
      <pressureInMin unit="bar" value="32"/>
      <pressureOutMax unit="bar" value="66"/>
    </compressorStation>
    <controlValve id="gate" from="b" to="town" internalBypassRequired="0">
      <pressureDifferentialMin unit="bar" value="2"/>
      <pressureDifferentialMax unit="bar" value="20"/>
      <pressureLossIn unit="bar" value="0.5"/>
      <pressureLossOut unit="bar" value="0.25"/>
      <pressureOutMax unit="bar" value="45"/>
    </controlValve>
    <valve id="tap" from="b" to="mill"><pressureDifferentialMax unit="bar" value="9"/></valve>
    <shortPipe id="link" from="town" to="mill"/>
    <resistor id="meter" from="a" to="mill">
      <dragFactor value="6"/><diameter unit="mm" value="300"/>
    </resistor>
    <resistor id="filter" from="a" to="town"><pressureLoss unit="bar" value="1.5"/></resistor>
  </framework:connections>
</network>
"""

SCN = """<?xml version="1.0" encoding="UTF-8"?>
<boundaryValue xmlns="http://gaslib.zib.de/Gas">
  <scenario id="monday">
    <node type="entry" id="well">
      <pressure bound="lower" unit="barg" value="40"/>
      <pressure bound="upper" unit="bar" value="90"/>
      <flow bound="both" unit="1000m_cube_per_hour" value="100"/>
    </node>
    <node type="exit" id="town">
      <flow bound="lower" unit="1000m_cube_per_hour" value="60"/>
      <flow bound="upper" unit="1000m_cube_per_hour" value="130"/>
    </node>
    <node type="exit" id="mill"><flow bound="both" unit="m_cube_per_hour" value="-20000"/></node>
  </scenario>
</boundaryValue>
"""


def _coefficients(name: str, *values: float) -> str:
    return "\n".join(f'<{name}_coeff_{k} value="{value}"/>' for k, value in enumerate(values, 1))


# The turbine gives (1 − T/100)·(2n − n²/5000) kW, most at n = 5000, and the motor gives 10n kW.
# The turbo's head is n/100 − 2Q² kJ/kg. At full speed it meets the surge line at Q = 2, with 52.
CS = f"""<compressorStations xmlns="http://gaslib.zib.de/CompressorStations">
  <compressorStation id="station">
    <compressors>
      <turboCompressor id="turbo" drive="turbine">
        <speedMin unit="per_min" value="3000"/><speedMax unit="per_min" value="6000"/>
        {_coefficients("eta_ad_isoline", 0.6, 0, 0, 0.2, 0, 0, -0.05, 0, 0)}
        {_coefficients("n_isoline", 0, 0.01, 0, 0, 0, 0, -2, 0, 0)}
        {_coefficients("surgeline", 0, 26, 0)}
        {_coefficients("chokeline", 0, 2, 0)}
      </turboCompressor>
      <pistonCompressor id="piston" drive="motor">
        <speedMin unit="per_min" value="100"/><speedMax unit="per_min" value="300"/>
        <maximalCompressionRatio value="1.25"/>
        <adiabaticEfficiency value="0.9"/>
      </pistonCompressor>
    </compressors>
    <drives>
      <gasTurbine id="turbine">
        {_coefficients("power_fun", 0, 2, -2e-4, 0, -0.02, 2e-6, 0, 0, 0)}
        {_coefficients("energy_rate_fun", 4250, 2.5, 0)}
      </gasTurbine>
      <gasDrivenMotor id="motor">
        {_coefficients("power_fun", 0, 10, 0)}
        {_coefficients("energy_rate_fun", 600, 2, 1e-4)}
      </gasDrivenMotor>
    </drives>
    <configurations>
      <configuration confId="1"><stage><compressor id="turbo"/></stage></configuration>
      <configuration confId="2">
        <stage><compressor id="turbo"/></stage><stage><compressor id="piston"/></stage>
      </configuration>
    </configurations>
  </compressorStation>
</compressorStations>
"""

CDF = """<combinedDecisions xmlns="http://gaslib.zib.de/CombinedDecisions">
  <decisionGroup id="hub">
    <decision id="boost">
      <compressorStation id="station" value="1" flowDirection="0"/>
      <controlValve id="gate" value="1" mode="active"/>
      <valve id="tap" value="0"/>
    </decision>
    <decision id="rest">
      <compressorStation id="station" value="0"/>
      <valve id="tap" value="1" flowDirection="1"/>
    </decision>
  </decisionGroup>
</combinedDecisions>
"""

MATGAS = """function mgc = synthetic
mgc.gas_specific_gravity = 0.6;
mgc.specific_heat_capacity_ratio = 1.4;
mgc.temperature = 288.706; % K
mgc.sound_speed = 350;
mgc.units = 'si';
mgc.is_per_unit = 0;
mgc.economic_weighting = 0.8;

%% junction data
% id p_min p_max p_nominal junction_type status pipeline_name edi_id lat lon
mgc.junction = [
1 3e6 6e6 4e6 1 1 'it''s 100% north' 'a' 51.5 7.25
2 3e6 6e6 3e6 0 1 'south' 'b' 50 7
3 2e6 6e6 3e6 0 1 'south' 'c' 49 7
];
mgc.pipe = [
1 2 3 0.6 50000 0.01 2.5e6 5.5e6 1 0
2 2 3 0.4 50000 0.01 2.9e6 5.5e6 0 1
];
mgc.compressor = [
1 1 2 1 1.4 3e6 -50 200 3e6 6e6 3e6 5.8e6 1 10 2
];
mgc.regulator = [1 2 3 0.2 1 -10 30 1];
mgc.valve = [1 2 3 1];
mgc.short_pipe = [1 2 3 0 1];
mgc.resistor = [1 2 3 4 0.3 1 1];
%column_names% id fr_junction to_junction p_loss status
mgc.loss_resistor = [1 2 3 1e5 1];
mgc.receipt = [
1 1 0 300 20 1 1 1.25
];
mgc.delivery = [
1 3 0 90 15 0 1 7
];
mgc.transfer = [
1 2 -8 30 0 1 1 3 4 'Hub'
2 3 -9 9 -5 0 1 3 4 'Border'
];
mgc.storage = [
1 3 0.3 4000 0.015 9e6 3e8 6e8 0.8 0.5 2 1 0 40 0 70
];
%column_names% elevation
mgc.junction_data = [
10
20
30
];
end
"""

MATGAS_SERIES = """timestamp,component_type,component_id,parameter,value
2026-01-05T06:00:00+01:00,transfer,1,withdrawal_min,-4.0
2026-01-05T06:00:00+01:00,delivery,1,withdrawal_nominal,10.5
2026-01-05T08:00:00+01:00,delivery,1,withdrawal_nominal,20.5
2026-01-05T08:00:00+01:00,transfer,1,withdrawal_min,8.0
2026-01-05T10:00:00+01:00,delivery,1,withdrawal_nominal,10.5
"""


def grail_parameters(**changes: float) -> str:
    values = {
        "temperature": 288.706, "gravity": 0.6, "heat_ratio": 1.4, "fuel": 0.0004, "hours": 4,
        "cnga": 0, "us": 0, "intervals": 0, "update": 1, "initial": 0, "save": 1, "steady": 0,
        "show": 0, "pdf": 0, "close": 0, "out": 0, "steps": 4, "km": 20, "weight": 1,
        "iterations": 400, "tolerance": -3, "scale": 3, "extension": 0, "exit": 0,
    } | changes  # fmt: skip
    return "".join(f'"{label}, as GRAIL has it",{value}\n' for label, value in values.items())


GRAIL = {
    "input_param.csv": grail_parameters(),
    "input_network_nodes.csv": (
        "node_id,node_name,x,y,min_pressure,max_pressure,min_injection,max_injection,slack_bool\n"
        "1,Well,0,0,3000000,5500000,0,500,1\n"
        "2,Outlet,0.5,0,3000000,6000000,0,0,0\n"
        "3,Town,1.5,0,3000000,6000000,0,0,0\n"
    ),
    "input_network_pipes.csv": (
        "pipe_id,pipe_name,from_node,to_node,diameter,length,friction_factor,disc_seg\n"
        "1,Line,2,3,0.6,80,0.01,0\n"
    ),
    "input_network_comps.csv": (
        "comp_id,comp_name,from_node,to_node,c_min,c_max,max_power,min_flow,max_flow\n"
        "1,Station,1,2,1,1.4,3000000,0,200\n"
    ),
    "input_network_gnodes.csv": "gnode_id,gnode_name,node_id\n1,City,3\n2,Plant,3\n",
    "input_ts_tpts.csv": "0\n2\n4\n",
    "input_ts_pslack.csv": "1\n4000000\n4000000\n4000000\n",
    "input_ts_cslack.csv": "1\n1.5\n2.5\n1.5\n",
    "input_ts_qbar.csv": "3,2\n-2,0\n-2,0\n-2,0\n",
    "input_ts_gbar.csv": "10,0\n10,0\n10,0\n",
    "input_ts_dmax.csv": "0,20\n0,60\n0,20\n",
    "input_ts_cd.csv": "0,5.5\n0,5.5\n0,5.5\n",
    "input_ts_smax.csv": "4,0\n4,0\n4,0\n",
    "input_ts_cs.csv": "6.5,0\n6.5,0\n6.5,0\n",
}

PANDAPIPES: dict[str, list[dict[str, Any]]] = {
    "junction": [
        {"name": name, "pn_bar": 50.0, "tfluid_k": 273.15, "height_m": height, "in_service": True}
        for name, height in (("Well", 0.0), ("Hill", 1000.0), ("Gate", 0.0), ("Town", 0.0))
    ],
    "ext_grid": [{"junction": 0, "p_bar": 50.0, "type": "pt", "in_service": True}],
    "pipe": [
        {"from_junction": 0, "to_junction": 1, "length_km": 10.0, "inner_diameter_mm": 500.0}
        | {"k_mm": 0.05, "loss_coefficient": loss, "in_service": True}
        for loss in (0.0, 20.0, 0.0)
    ],
    "valve": [
        {"junction": 2, "element": element, "et": kind, "inner_diameter_mm": 200.0}
        | {"opened": opened, "loss_coefficient": loss}
        for element, kind, opened, loss in (
            (3, "ju", False, 3),
            (2, "pi", False, 0),
            (3, "ju", True, 3),
        )
    ],
    "compressor": [{"from_junction": 2, "to_junction": 3, "pressure_ratio": 1.3}],
    "press_control": [
        {"from_junction": 2, "to_junction": 1, "controlled_junction": 1, "controlled_p_bar": 40.0}
    ],
    "flow_control": [{"from_junction": 1, "to_junction": 2, "controlled_mdot_kg_per_s": -6.0}],
    "sink": [
        {"name": "Town", "junction": 3, "mdot_kg_per_s": flow, "scaling": 0.5}
        for flow in (8.0, -2.0)
    ],
}


def pandapipes_json(tables: dict[str, list[dict[str, Any]]], is_gas: bool = True) -> str:
    """As pandapipes.to_json lays a net out, with each object as JSON within a string."""

    def wrapped(kind: str, content: object) -> dict[str, str]:
        return {"_module": "pandapipes", "_class": kind, "_object": json.dumps(content)}

    def frame(rows: list[dict[str, Any]]) -> dict[str, str]:
        data = [list(row.values()) for row in rows]
        split = {"columns": list(rows[0]), "index": list(range(len(rows))), "data": data}
        return wrapped("DataFrame", split)

    properties = {
        "density": wrapped("FluidPropertyInterExtra", {"x": [283.15, 293.15], "y": [0.78, 0.76]}),
        "compressibility": wrapped("FluidPropertyLinear", {"slope": -0.002, "offset": 1}),
        "hhv": wrapped("FluidPropertyConstant", {"value": 14}),
    }
    net: dict[str, object] = {name: frame(rows) for name, rows in tables.items()}
    net |= {
        "name": "Synthetic",
        "fluid": wrapped("Fluid", {"is_gas": is_gas, "all_properties": properties}),
    }
    return json.dumps({"_module": "pandapipes", "_class": "pandapipesNet", "_object": net})


MATPOWER = """function mpc = synthetic
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
2 1 60 5 2 0 1 1 0 230 1 1.1 0.9;
3 2 45 5 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
1 0 0 30 -30 1 100 1 150 10;
3 0 0 30 -30 1 100 1 80 5;
2 0 0 30 -30 1 100 1 40 0;
];
mpc.branch = [
1 2 0.01 0.1 0 70 0 0 0 0 1 -30 30;
2 3 0.01 0.2 0 50 0 0 1.05 2 1 -360 360;
1 3 0.01 0.3 0 40 0 0 0 0 1 -360 360;
];
mpc.gencost = [
2 0 0 3 0.02 12 7 0 0 0;
1 0 0 3 0 0 30 600 80 2600;
2 0 0 2 55 3 0 0 0 0;
];
mpc.dcline = [
1 3 1 0 0 0 0 1 1 -20 25 0 0 0 0 1 0.02;
2 3 1 0 0 0 0 1 1 3 15 0 0 0 0 0 0.01;
];
mpc.dclinecost = [
2 0 0 2 1.5 0;
2 0 0 2 2.5 0;
];
"""

MATGAS_FOR_POWER = MATGAS.replace(
    "mgc.units", "mgc.energy_factor = 2.7e-8;\nmgc.standard_density = 0.8;\nmgc.units"
).replace("1 3 0 90 15 0 1 7", "1 3 0 90 15 1 1 7")

LINKS = """{"it": {"dep": {"delivery_gen": {
"1": {"delivery": {"id": "1"}, "gen": {"id": "2"},
      "heat_rate_curve_coefficients": [0, 2100000, 0], "status": 1},
"2": {"delivery": {"id": "1"}, "gen": {"id": "3"},
      "heat_rate_curve_coefficients": [0, 2600000, 0], "status": 1}
}}}}
"""
