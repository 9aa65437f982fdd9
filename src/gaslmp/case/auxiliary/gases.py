"""The tables `gases` and `pipe_mixtures`."""

from __future__ import annotations

from gaslmp.tables.column import Column, by_name, constant, node_link
from gaslmp.tables.declaration import Declaration

# fmt: off
GASES = Declaration(
    "gases",
    "The gases that offers and storages inject, besides that of the settings.",
    by_name(
        constant("heating_value", "heating_value", "The energy in each unit of it", required=True,
                 positive=True, usual=(5e6, 150e6),
                 words="calorific value, gross calorific value, higher heating value, GCV, HHV",
                 doubtful="net calorific value, lower heating value, NCV, LHV",
                 advice="To thin a gas with nitrogen, state the thinned gas."),
        constant("specific_gravity", None, "Its molar mass over that of air", required=True,
                 positive=True, usual=(0.05, 2.0), words="relative density, SG, gas gravity",
                 doubtful="density"),
        constant("hydrogen", None, "The share of its moles that is hydrogen", default=0.0,
                 least=0.0, most=1.0, words="H2, hydrogen share, hydrogen fraction"),
        constant("carbon", "carbon", "The CO2 from burning it", default=0.0, least=0.0,
                 words="CO2, emission factor, carbon intensity"),
        node_link("node", "Its source, which counts only with the setting `source_gases`"),
    ),
    words="gas qualities, gas types",
)
PIPE_MIXTURES = Declaration(
    "pipe_mixtures",
    "The gases in the pipes at the start of an intraday market; by default that of the settings.",
    by_name(
        Column("pipe", "link", "The pipe", target="pipes", required=True),
        constant("position", None, "From 0 at its `from` end to 1 at its `to` end", required=True,
                 least=0.0, most=1.0),
        Column("gas", "link", "One of `gases`", target="gases", required=True),
        constant("share", None, "Its share of the mass there; any rest is the gas of the settings",
                 required=True, least=0.0, most=1.0),
    ),
    key=("pipe", "position", "gas"),
)
# fmt: on
