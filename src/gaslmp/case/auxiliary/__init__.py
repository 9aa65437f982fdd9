"""The one list of the tables that are not elements. Each is declared in a module of its own."""

from __future__ import annotations

from collections.abc import Mapping

from gaslmp.case.auxiliary import (
    configuration,
    cost_blocks,
    gases,
    hubs,
    measurements,
    pipe_states,
    profiles,
    projects,
)
from gaslmp.tables.declaration import Declaration
from gaslmp.tables.frame_attribute import FrameAttribute


class _Listed(FrameAttribute):
    def __init__(self, declaration: Declaration) -> None:
        super().__init__(declaration.help)
        self.declaration = declaration


class AuxiliaryTables:
    """Gives a case one attribute for each of these tables, in the order that users see."""

    configuration = _Listed(configuration.CONFIGURATION)
    cost_blocks = _Listed(cost_blocks.COST_BLOCKS)
    gases, pipe_mixtures = _Listed(gases.GASES), _Listed(gases.PIPE_MIXTURES)
    hubs = _Listed(hubs.HUBS)
    profiles = _Listed(profiles.PROFILES)
    pipe_states = _Listed(pipe_states.PIPE_STATES)
    projects, scenario_weights = _Listed(projects.PROJECTS), _Listed(projects.SCENARIO_WEIGHTS)
    measurements = _Listed(measurements.MEASUREMENTS)


AUXILIARY: Mapping[str, Declaration] = {
    name: member.declaration
    for name, member in vars(AuxiliaryTables).items()
    if isinstance(member, _Listed)
}
