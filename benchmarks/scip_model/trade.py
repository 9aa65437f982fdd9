"""Orders and storages."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import groupby

from pyscipopt import quicksum

from benchmarks.scip_model.program import Program, Term
from benchmarks.scip_model.rows import Row, in_steps, serving


def add_orders(program: Program) -> None:
    horizon, lengths = program.market.horizon, program.step_seconds
    for steps in in_steps(program.market, "orders"):
        traded = {order.step: _add_order(program, order) for order in serving(steps)}
        add_ramps(program, steps, {step: both[1] for step, both in traded.items()}, program.flow)
        period, share = horizon.periods(steps[0].total_period)
        for number, rows in groupby(steps, lambda order: int(period[order.step])):  # noqa: B023
            orders = list(rows)
            if masses := [traded[each.step][0] * lengths[each.step] for each in serving(orders)]:
                seconds = sum(lengths[order.step] for order in orders)
                unit = program.flow * seconds / float(share[number])
                least, most = orders[0].total_min or -math.inf, orders[0].total_max
                program.keep(quicksum(masses) / seconds, least / unit, most / unit)


def _add_order(program: Program, order: Row) -> tuple[Term, Term]:
    """Returns what counts against its totals, which includes what is curtailed; and the rest."""
    substeps = [k for k, step in enumerate(program.case.market_step) if step == order.step]
    spans = [substeps] if order.ratable else [[each] for each in substeps]
    quantities, delivered = zip(*(_add_span(program, order, span) for span in spans), strict=True)
    return quicksum(quantities) / len(spans), quicksum(delivered) / len(spans)


def _add_span(program: Program, order: Row, substeps: list[int]) -> tuple[Term, Term]:
    """One flow of an order, which lasts through these substeps."""
    seconds = sum(program.seconds[each] for each in substeps)
    quantity = delivered = program.quantity(order.price, order.min, order.max)
    sells = 1.0 if order.side == "offer" else -1.0
    program.earn(-sells * order.price, quantity * seconds)
    add_slope(program, order.slope * program.flow, quantity, seconds)
    lost_load = program.case.value_of_lost_load
    if order.side == "bid" and order.min and not math.isnan(lost_load):
        curtailed = program.quantity(lost_load, 0.0, order.min)
        delivered = quantity - curtailed
        program.earn(-lost_load, curtailed * seconds)
    for each in substeps:
        program.at[order.node][each].inflows.append(sells * delivered)
    return quantity, delivered


def add_slope(program: Program, rise: float, quantity: Term, seconds: float) -> None:
    """The price of a scaled flow of gas rises by `rise` for each unit of `quantity`."""
    if rise:
        loss = program.variable(0.0, math.inf)
        program.scip.addCons(loss >= rise / program.sizes.price / 2 * quantity * quantity)
        program.earn(-program.sizes.price, loss * seconds)


def add_ramps(program: Program, steps: list[Row], traded: Mapping[int, Term], unit: float) -> None:
    """`traded` has the steps in service."""
    market, lengths, initial = program.market, program.step_seconds, steps[0].initial
    wraps = market.initial_state is None and len(steps) > 1
    for step, quantity in traded.items() if market.horizon.intraday else ():
        row, last = steps[step], (step - 1) % len(steps)
        least, most = 0.0, 0.0
        if step == 0 and not math.isnan(initial):
            before, seconds = initial / unit, lengths[0]
        elif step or wraps:
            before, seconds = traded.get(last, 0.0), (lengths[step] + lengths[last]) / 2
            if last not in traded:
                least, most = row.min, row.max
        else:
            continue
        fall, rise = min(-row.ramp_down * seconds, most), max(row.ramp_up * seconds, least)
        program.keep(quantity - before, fall / unit, rise / unit)


def add_storages(program: Program) -> None:
    length = sum(program.seconds)
    unit = program.flow * length
    for steps in in_steps(program.market, "storages"):
        levels = [program.variable(row.level_min / unit, row.capacity / unit) for row in steps]
        initial, value = steps[0].initial, steps[0].value
        opening = levels[-1] if math.isnan(initial) else initial / unit
        for storage, before, after in zip(steps, [opening, *levels], levels, strict=False):
            stored = program.variable(0.0, 0.0)
            if storage.in_service:
                stored = _add_storage_flow(program, storage, after * unit)
            program.scip.addCons(
                after - before == stored * program.step_seconds[storage.step] / length
            )
        if not math.isnan(value):
            program.earn(value, (levels[-1] - opening) * length)
        elif not math.isnan(initial):
            program.scip.addCons(levels[-1] == opening)


def _add_storage_flow(program: Program, storage: Row, level: Term) -> Term:
    """Returns the rate at which its level rises."""
    flow = program.variable(
        -storage.injection_max / program.flow, storage.withdrawal_max / program.flow
    )
    program.deliver(storage, flow)
    full = level / storage.capacity if storage.capacity else None
    for sign, empty_rate, full_rate in (
        (-1, storage.injection_max, storage.injection_max_full),
        (1, storage.withdrawal_max_empty, storage.withdrawal_max),
    ):
        if full is not None and math.isfinite(empty_rate + full_rate):
            most = empty_rate + (full_rate - empty_rate) * full
            program.scip.addCons(sign * flow <= most / program.flow)
    if not (storage.injection_cost or storage.withdrawal_cost or storage.loss):
        return -flow
    out, into = (program.variable(0.0, math.inf) for _ in range(2))
    program.scip.addCons(out - into == flow)
    program.scip.addConsSOS1([out, into])
    program.earn(-storage.withdrawal_cost, out * program.step_seconds[storage.step])
    program.earn(-storage.injection_cost, into * program.step_seconds[storage.step])
    return (1 - storage.loss) * into - out
