"""The paper's problem (21), for any number of steps, as a program with switches."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gaslmp.clearing.device_laws import DeviceVariables, write_devices
from gaslmp.clearing.draft import Draft
from gaslmp.clearing.limits import Limits
from gaslmp.clearing.pipe_laws import ConduitVariables, write_conduits, write_linepack
from gaslmp.clearing.trade import OrderVariables, StorageVariables, write_orders, write_storages
from gaslmp.network.graph import Network
from gaslmp.solver.builder import Scales
from gaslmp.solver.choices import Choices
from gaslmp.solver.program import Floats, Indices, Program


@dataclass(frozen=True)
class Formulation:
    """The program, and where each quantity is in it. Index arrays have shape (steps, items)."""

    network: Network
    bare: Program
    """Without any limit: only outer bounds that no optimum reaches."""
    limits: Limits
    scales: Scales
    start: Floats
    usual_price: float
    squared_pressure: Indices
    balance: Indices
    conduits: ConduitVariables
    devices: DeviceVariables
    orders: OrderVariables
    storages: StorageVariables

    @cached_property
    def program(self) -> Program:
        """With the limits that hold in every mode."""
        return self.limits.unconditional(self.bare)

    @cached_property
    def choices(self) -> Choices:
        return self.limits.choices(self.network.devices.allowed.T)

    def fixed(self, modes: Indices) -> Program:
        return self.limits.imposed(self.bare, self.limits.in_force(modes))

    def welfare(self, objective: float) -> float:
        return -objective * self.scales.objective

    def values(self, x: Floats) -> Floats:
        """The variables in SI."""
        return x * self.scales.variable

    def multipliers(self, y: Floats) -> Floats:
        """The welfare gained for each SI unit added to the left side of each row."""
        return -y * self.scales.objective / self.scales.row


def formulate(network: Network) -> Formulation:
    draft = Draft(network)
    conduits = write_conduits(draft)
    if network.case.horizon.intraday:
        write_linepack(draft)
    devices = write_devices(draft)
    orders = write_orders(draft)
    storages = write_storages(draft)

    money = draft.sizes.price * draft.sizes.trade * float(np.mean(network.case.horizon.seconds))
    program, scales, start = draft.builder.finish(money)
    return Formulation(
        network=network,
        bare=replace(program, constant=storages.initial_value / money),
        limits=draft.limits.finish(scales.variable),
        scales=scales,
        start=start,
        usual_price=draft.sizes.price,
        squared_pressure=draft.squared_pressure,
        balance=draft.balance,
        conduits=conduits,
        devices=devices,
        orders=orders,
        storages=storages,
    )
