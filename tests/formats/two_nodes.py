"""Synthetic networks of two nodes, written in other programs' formats."""

from xml.etree.ElementTree import Element, ElementTree, SubElement

_GASLIB = "http://gaslib.zib.de/"


def matgas(folder, **changes):
    """A pipe of 80 km from an offer to a bid. A change sets a constant or a table's rows."""
    fields = {
        "units": "'si'",
        "gas_specific_gravity": 0.6,
        "specific_heat_capacity_ratio": 1.4,
        "temperature": 288.706,
        "compressibility_factor": 1,
        "is_per_unit": 0,
        "junction": [(1, 3e6, 6e6, 6e6, 1, 1), (2, 3e6, 6e6, 3e6, 0, 1)],
        "pipe": [(1, 1, 2, 0.6, 80e3, 0.01, 3e6, 6e6, 1)],
        "receipt": [(1, 1, 0, 500, 0, 1, 1, 1.0)],
        "delivery": [(1, 2, 0, 500, 0, 1, 1, 3.0)],
    } | changes
    lines = ["function mgc = two_nodes"]
    for name, value in fields.items():
        if isinstance(value, list):
            lines += [f"mgc.{name} = [", *(" ".join(map(str, row)) for row in value), "];"]
        elif value is not None:
            lines.append(f"mgc.{name} = {value};")
    (path := folder / "network.m").write_text("\n".join(lines) + "\n")
    return path


def gaslib_piston(folder):
    """A piston of ratio 2 between a source of at most 20 bar and a sink of at least 60."""
    network = Element("network", {"xmlns": f"{_GASLIB}Gas", "xmlns:f": f"{_GASLIB}Framework"})
    nodes = SubElement(network, "f:nodes")
    source = SubElement(nodes, "source", id="a", x="0", y="0")
    _state(source, height="0 m", pressureMin="10 bar", pressureMax="20 bar")
    _state(source, gasTemperature="15 Celsius", calorificValue="40 MJ_per_m_cube")
    _state(source, normDensity="0.8 kg_per_m_cube", molarMass="18 kg_per_kmol")
    sink = SubElement(nodes, "sink", id="b", x="1", y="0")
    _state(sink, height="0 m", pressureMin="60 bar", pressureMax="80 bar")
    ends = {"id": "cs", "from": "a", "to": "b", "fuelGasVertex": "a"}
    arc = SubElement(SubElement(network, "f:connections"), "compressorStation", ends)
    _state(arc, flowMin="0 1000m_cube_per_hour", flowMax="1000 1000m_cube_per_hour")
    _state(arc, pressureInMin="10 bar", pressureOutMax="80 bar")

    stations = Element("compressorStations", xmlns=f"{_GASLIB}CompressorStations")
    station = SubElement(stations, "compressorStation", id="cs")
    piston = SubElement(SubElement(station, "compressors"), "pistonCompressor", id="c", drive="d")
    _state(piston, speedMin="165 per_min", speedMax="350 per_min", operatingVolume="0.5 m_cube")
    _state(piston, maximalCompressionRatio="2", adiabaticEfficiency="0.95")
    motor = SubElement(SubElement(station, "drives"), "gasDrivenMotor", id="d")
    _state(motor, power_fun_coeff_1="5000", power_fun_coeff_2="0", power_fun_coeff_3="0")
    listed = SubElement(station, "configurations")
    configuration = SubElement(listed, "configuration", confId="1", nrOfSerialStages="1")
    stage = SubElement(configuration, "stage", stageNr="1", nrOfParallelUnits="1")
    SubElement(stage, "compressor", id="c", nominalSpeed="300")

    ElementTree(network).write(folder / "piston.net", "UTF-8", xml_declaration=True)
    ElementTree(stations).write(folder / "piston.cs", "UTF-8", xml_declaration=True)
    return folder


def _state(parent, **figures):
    """Each figure is a value, and then its unit if it has one."""
    for tag, figure in figures.items():
        SubElement(parent, tag, dict(zip(("value", "unit"), figure.split(), strict=False)))
