"""Orders, and what all traders share: each trades what it would choose to at its node's price."""

from __future__ import annotations

import numpy as np

from gaslmp.audit.blend import SeveralGases
from gaslmp.audit.checks import MASS_TOLERANCE, Place
from gaslmp.audit.kkt import GROUND, KKTResiduals, known
from gaslmp.audit.limits import Quantity, ShadowPrices
from gaslmp.tables.resolved import Flags, Floats

# No tolerance on prices is so fine that it would not call this much a tie.
EXACT_TIE = 1e-12


def check_choice(
    kkt: KKTResiduals,
    check: str,
    gain: Floats,
    room: tuple[Floats, Floats],
    place: Place,
    where: Flags,
) -> None:
    """(27): where more would gain, there is no room above; where less would, none below."""
    below, above = room
    kkt.findings.excess("limits", -np.minimum(below, above), place, where)
    unused = np.minimum(np.abs(gain), np.where(gain > 0, above, below))
    kkt.findings.excess(check, unused, place, where & ~np.isnan(gain))


def room_within(
    value: Floats, least: Floats | float, most: Floats, scale: Floats | float
) -> tuple[Floats, Floats]:
    return (value - least) / scale, (most - value) / scale


def check_payment(kkt: KKTResiduals, table: str, price: Floats, traded: Floats) -> None:
    results, place = kkt.outcome.tables[table], kkt.place(table)
    stated = results["price"]
    error = np.where(np.isnan(price), ~np.isnan(stated), kkt.price_gap(stated - price, price))
    kkt.findings.residual("payments", error, place, kkt.case[table]["in_service"], "price")
    check_money(kkt, table, "payment", known(price) * traded * kkt.seconds)


def check_money(
    kkt: KKTResiduals, table: str, column: str, due: Floats, size: Floats | float = 0.0
) -> None:
    scale = np.maximum(np.abs(due) + size, 1e-3 * kkt.money_scale * kkt.seconds)
    error = (kkt.outcome.tables[table][column] - due) / scale
    kkt.findings.residual("payments", error, kkt.place(table), about=column)


def check_orders(kkt: KKTResiduals, limits: ShadowPrices) -> None:
    """An order's choice is checked in each substep, and its totals and money over each step."""
    fine, results = kkt.fine, kkt.outcome.tables["orders"]
    orders, step, first = fine.case["orders"], fine.case.market_step, fine.case.first_substep
    place, present, node = kkt.place("orders"), orders["in_service"], orders.links["node"]
    quantity, curtailed = (_in_substeps(kkt, column) for column in ("quantity", "curtailed"))
    price = np.where(orders["ratable"], kkt.price[:, node][step], fine.price[:, node])
    buys = np.where(orders["side"] == "bid", 1.0, -1.0)
    energy, carbon, mean_price = quantity, 0.0 * quantity, kkt.price[:, node]
    if isinstance(kkt.blend, SeveralGases):
        energy, price, carbon = _in_blend(fine, kkt.blend, quantity)
        mean_price = fine.case.step_means(price)
    fine.inject(node, -buys * energy)
    fine.source(node, present & (buys < 0), orders["max"] > 0)
    idle = ~present | np.isnan(price)
    fine.findings.residual("orders", quantity / kkt.flow_scale, place, idle)

    counted, ramping = quantity + curtailed, check_ramps(kkt, limits, "orders")[step]
    ramping = ramping + results.get("redispatch_price", 0.0)
    gain = buys * (orders["price"] - price - carbon) - orders["slope"] * counted
    gain -= known(results["total_price"])[step] + ramping
    gain = kkt.price_gap(gain, price, orders["price"])
    room = room_within(counted, orders["min"], orders["max"], kkt.flow_scale)
    shut_in = _goes_without(kkt)[step]
    room = np.where(shut_in, np.minimum(room[0], 0.0), room[0]), np.where(shut_in, 0.0, room[1])
    check_choice(fine, "orders", gain, room, place, present)
    less, more = (present & (each > MASS_TOLERANCE) for each in room)
    sheds = (buys > 0) & present & np.isfinite(kkt.case.value_of_lost_load)
    gives = np.where(buys > 0, less | (sheds & kkt.has_room(0 * quantity, quantity)), more)
    takes = np.where(buys > 0, more | kkt.has_room(0 * curtailed, curtailed), less)
    fine.exchange(GROUND, node, gives, takes & ~shut_in)
    # Over a step, only a gain that has one sign in every substep takes it off the margin.
    throughout = np.clip(0.0, np.minimum.reduceat(gain, first), np.maximum.reduceat(gain, first))
    below, above = (np.maximum.reduceat(each, first) for each in room)
    check_positions(kkt, "orders", buys, throughout, (below, above), idle[first])
    _check_curtailment(fine, curtailed, present & (buys > 0), price + carbon + ramping, shut_in)
    for kind in set(orders["total_period"]):
        _check_totals(kkt, results["quantity"] + results["curtailed"], kind)

    def over_step(rate: Floats) -> Floats:
        return np.add.reduceat(rate * fine.seconds, first)

    lost = curtailed * np.nan_to_num(kkt.case.value_of_lost_load)
    lost += orders["slope"] * counted**2 / 2
    worth = over_step(buys * known(orders["price"]) * counted - lost)
    paid, flow = over_step(known(price) * quantity), np.maximum(quantity, 0.0)
    is_weighted = (over_step(flow) > 0) & np.logical_not(orders["ratable"])
    mean = np.where(is_weighted, over_step(known(price) * flow) / over_step(flow), mean_price)
    check_payment(kkt, "orders", mean, results["quantity"])
    check_carbon(kkt, "orders", emitted := over_step(carbon * quantity))
    check_money(kkt, "orders", "surplus", worth - buys * paid - emitted, 1e-3 * np.abs(paid))
    kkt.trade(worth, paid, buys > 0)


def check_carbon(kkt: KKTResiduals, table: str, due: Floats) -> None:
    check_money(kkt, table, "carbon_cost", due)
    kkt.accounts.carbon += float(due.sum())


def _in_blend(
    kkt: KKTResiduals, blend: SeveralGases, quantity: Floats
) -> tuple[Floats, Floats, Floats]:
    """In each substep: each order's energy, and the price and the carbon cost of its unit."""
    case, orders = kkt.case, kkt.case["orders"]
    node, gas, sells, measure = (
        orders.links["node"],
        orders.links["gas"],
        orders["side"] == "offer",
        orders["measure"],
    )
    energy = quantity / (size := (taken := blend.at(node)).size(measure))
    blend.enter(node, energy * sells, np.eye(len(blend.gases))[gas])
    carbon = blend.carbon_cost(node, energy * ~sells) / size * ~sells
    own = np.where(blend.refuses(node, gas), np.nan, blend.price[:, node, gas])
    price = np.where(sells, own, kkt.price[:, node] / size)
    # A larger unit of the mixture fills a bid with less energy.
    taken.push(measure, known(price + carbon) * energy)
    price, carbon = (
        np.where(orders["ratable"], case.step_means(each)[case.market_step], each)
        for each in (price, carbon)
    )
    return energy, price, carbon


def _goes_without(kkt: KKTResiduals) -> Flags:
    """For each of the market's steps, the bids that ask for a pressure and take no gas.

    That is a mode, unless the node's own limits give the pressure anyway.
    """
    orders, nodes = kkt.case["orders"], kkt.case["nodes"]
    assured = np.fmax(nodes["p_min"], nodes["p_fixed"])[:, orders.links["node"]]
    takes = kkt.outcome.tables["orders"]["quantity"] > MASS_TOLERANCE * kkt.flow_scale
    return np.asarray((orders["p_min"] > assured) & ~takes)


def check_order_pressures(kkt: KKTResiduals, limits: ShadowPrices) -> None:
    """A bid that takes gas has its least pressure in every substep."""
    orders, node = kkt.case["orders"], kkt.case["orders"].links["node"]
    if not (orders["p_min"] > 0).any():
        return
    takes = ~_goes_without(kkt.market)[kkt.case.market_step] | limits.listed(
        "orders", "p_min", "lower"
    )
    takes &= orders["in_service"] & (orders["p_min"] > 0)
    pressure = kkt.pressure[:, node]
    term = limits.hold(
        Quantity("orders", pressure, takes, pressure), "p_min", "lower", orders["p_min"]
    )
    kkt.add_slope(node, term * pressure)
    kkt.never_below(node, np.full(len(node), GROUND), takes, 1 - orders["p_min"] / pressure)


def _in_substeps(kkt: KKTResiduals, column: str) -> Floats:
    """A flow of the orders. A ratable order has its step's in every substep."""
    fine, ratable = kkt.fine, kkt.case["orders"]["ratable"]
    even: Floats = kkt.outcome.tables["orders"][column][fine.case.market_step]
    if ratable.all():
        return even
    stated: Floats = fine.outcome.tables["orders"][column]
    uneven = (stated - even) / kkt.flow_scale
    fine.findings.residual("orders", uneven, kkt.place("orders"), ratable, "ratable")
    return stated


def check_positions(
    kkt: KKTResiduals,
    table: str,
    buys: Floats | float,
    gain: Floats,
    room: tuple[Floats, Floats],
    idle: Flags,
) -> None:
    """(28)–(29): an order priced above its node is supra-marginal, and one below, infra-."""
    position, place = kkt.outcome.tables[table]["position"], kkt.place(table)
    above, below = position == "supra-marginal", position == "infra-marginal"
    named = above | below | (position == "marginal")
    margin = np.where(above, 1.0, -1.0) * buys * gain
    misnamed = np.where(idle, position != "", ~named | ((above | below) & (margin < EXACT_TIE)))
    unused = np.where(above | below, np.where(gain > 0, room[1], room[0]), gain)
    kkt.findings.residual("positions", np.where(misnamed, 1.0, np.where(idle, 0, unused)), place)


def _check_curtailment(
    kkt: KKTResiduals, curtailed: Floats, bids: Flags, price: Floats, shut_in: Flags
) -> None:
    orders, place, value = kkt.case["orders"], kkt.place("orders"), kkt.case.value_of_lost_load
    curtailable = bids & (orders["min"] > 0) & (not np.isnan(value))
    kkt.findings.residual("orders", curtailed / kkt.flow_scale, place, ~curtailable)
    if curtailable.any():
        gain = kkt.price_gap(price - value, price)
        room = room_within(curtailed, 0.0, orders["min"], kkt.flow_scale)
        check_choice(kkt, "orders", np.where(shut_in, 0.0, gain), room, place, curtailable)
        kkt.source(orders.links["node"], curtailable, curtailable)


def _check_totals(kkt: KKTResiduals, counted: Floats, kind: str) -> None:
    orders, horizon, place = kkt.case["orders"], kkt.case.horizon, kkt.place("orders")
    total_price = known(kkt.outcome.tables["orders"]["total_price"])
    least, most = orders["total_min"], orders["total_max"]
    if not (total_price.any() or (least > 0).any() or np.isfinite(most).any()):
        return
    (period, covered), mine = horizon.periods(kind), orders["total_period"] == kind
    starts = np.flatnonzero(np.diff(period, prepend=-1))
    first, share = starts[period], covered[period, None]
    total = np.add.reduceat(counted * kkt.seconds, starts)[period]
    scale = kkt.flow_scale * np.add.reduceat(kkt.seconds, starts)[period]
    trades = np.logical_or.reduceat(orders["in_service"], starts)[period]
    mean_price = np.add.reduceat(total_price * orders["in_service"], starts)[period]
    mean_price /= np.add.reduceat(1.0 * orders["in_service"], starts)[period]
    drift = kkt.price_gap(total_price - mean_price, total_price)
    kkt.findings.residual("orders", drift, place, orders["in_service"] & mine, "total_price")
    room = room_within(total, least[first] * share, most[first] * share, scale)
    check_choice(kkt, "orders", mean_price / kkt.price_scale, room, place, trades & mine)


def check_ramps(kkt: KKTResiduals, limits: ShadowPrices, table: str) -> Floats:
    """Return what the ramps make one more unit cost in each step."""
    rows, results, seconds = kkt.case[table], kkt.outcome.tables[table], kkt.seconds
    quantity, initial, present = results["quantity"], rows["initial"][0], rows["in_service"]
    due = np.zeros(quantity.shape)
    if (
        kkt.case.horizon.intraday
        and (np.minimum(rows["ramp_up"], rows["ramp_down"]) < np.inf).any()
    ):
        wraps = np.isnan(initial) & kkt.case.is_periodic & (len(seconds) > 1)
        before = np.vstack([np.where(wraps, quantity[-1], initial), quantity[:-1]])
        was_present = np.vstack([np.where(wraps, present[-1], ~np.isnan(initial)), present[:-1]])
        earlier = np.vstack(
            [np.where(wraps, seconds[-1], seconds[0]), np.tile(seconds[:-1], len(rows))]
        )
        between, applies = (seconds + earlier) / 2, present & ~np.isnan(before)
        # Up to result format 3, no ramp held in the step after an outage.
        applies &= was_present | (kkt.case.format_version >= 4)
        for name, sense, end in (("ramp_up", 1.0, "min"), ("ramp_down", -1.0, "max")):
            fastest = np.fmax(rows[name], np.where(was_present, 0.0, sense * rows[end] / between))
            rate = sense * (quantity - before) / between
            limited = Quantity(table, rate, applies, kkt.flow_scale / between)
            worth = sense * limits.hold(limited, name, "upper", fastest) * seconds / between
            due += (np.vstack([worth[1:], worth[0] * wraps]) - worth) / seconds
    error = kkt.price_gap(results["ramp_price"] - due, due)
    kkt.findings.residual("shadow prices", error, kkt.place(table), about="ramp_price")
    return due
