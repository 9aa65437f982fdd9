"""What bids and generators pay for the carbon of the mixtures that they burn."""

from __future__ import annotations

from gaslmp.tables.column import ResultColumn

CARBON_COST = ResultColumn("carbon_cost", "money", "For the CO2 of its gas, on top of the price", 4)
CARBON_PAID = ResultColumn("carbon_cost", "money", "Paid for CO2, and no part of the balance", 4)
