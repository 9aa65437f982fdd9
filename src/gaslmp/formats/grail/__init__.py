"""A folder of CSV files for GRAIL, the Los Alamos program for transient gas markets."""

from __future__ import annotations

from gaslmp.case import Case
from gaslmp.formats.builder import CaseBuilder
from gaslmp.formats.grail.folder import PARAMETERS, Folder, Parameters, read_parameters
from gaslmp.formats.grail.market import GrailMarket
from gaslmp.formats.grail.network import GrailNetwork, add_network, read_network
from gaslmp.formats.grail.profiles import Profiles
from gaslmp.formats.source import Source

# Labels, what is said of GRAIL's solver and output, and what GRAIL's optimiser does not apply.
_NO_BEARING = {
    PARAMETERS: "row_4 row_9 row_11 row_13 row_14 row_15 row_16 row_20 row_21 row_22 row_24",
    "nodes": "name min_injection max_injection",
    "pipes": "name disc_seg",
    "comps": "name",
}


def recognises(source: Source) -> bool:
    names = {file.stem.lower() for file in source.files}
    return not source.is_file and "input_network_nodes" in names and "nodes" not in names


def read(source: Source, base: Case | None) -> Case:
    builder = CaseBuilder(str(source.path), _NO_BEARING)
    source.set_aside("output*")
    folder = Folder(source, builder)
    parameters = read_parameters(folder, builder.ledger)
    network = read_network(folder, builder)
    builder.setting("name", source.path.resolve().stem)
    add_network(builder, network, parameters)
    profiles = Profiles(folder, parameters)
    GrailMarket(builder, profiles, parameters).add(network)
    builder.warn(
        f"Prices are read as {parameters.units['price']}. Left out, as GRAIL's optimiser leaves "
        "them: the nodes' injection limits and the fuel factor."
    )
    if len(profiles.times) > 1:
        _warn_of_intraday_omissions(builder, network, parameters)
    if profiles.skips_points:
        builder.warn(
            "Its series are taken at the start of each step, as in GRAIL, so what they do in "
            "between is left out.",
            "To follow them, raise the number of optimisation intervals.",
        )
    return builder.case()


def _warn_of_intraday_omissions(
    builder: CaseBuilder, network: GrailNetwork, parameters: Parameters
) -> None:
    cut = [pipe.id() for pipe in network.pipes if pipe["disc_seg"]]
    builder.left_out("disc_seg, since the space interval cuts every pipe", cut)
    if parameters.has_initial_state or parameters.extends_horizon:
        builder.warn("Left out: the initial state and any extension. The horizon is periodic.")
