"""Why a node's price is what it is, in plain words."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from datetime import datetime

import numpy as np

from gaslmp.report import words
from gaslmp.report.commodities import GAS, POWER, Commodity, networks
from gaslmp.report.of_result import cut_off, firmness, step_error
from gaslmp.report.of_result.explanation import traders
from gaslmp.report.of_result.explanation.gases import GasPassages
from gaslmp.report.of_result.explanation.moment import Explainer, Moment
from gaslmp.report.of_result.step_lookup import step_at
from gaslmp.report.passages import Explanation, Statement, in_lines, passages
from gaslmp.result.result_tables import ResultTables, Row
from gaslmp.support.errors import CaseError, Problem, quoted, suggest


def explain(
    results: ResultTables,
    id: str,
    when: str | datetime | None,
    bus: bool,
    with_causes: Callable[[ResultTables, int], ResultTables],
) -> str:
    """An id that both a node and a bus have means the node, unless `bus`."""
    _check_priced(results)
    traded = [POWER] if bus else networks(results)
    ids = {network: results.resolved[network.places].ids.tolist() for network in traded}
    if (network := next((each for each in traded if id in ids[each]), None)) is None:
        known = [name for names in ids.values() for name in names]
        nouns = " and ".join(each.places for each in traded)
        remedy = suggest(
            id, known, otherwise=f"Its {nouns} are {words.listed(known, 8) or 'none'}."
        )
        noun = " or ".join(each.place for each in traded)
        raise CaseError(Problem(f"The result has no {noun} {quoted(id)}.", remedy))
    prices = results.outcome.tables[network.places]["price"][:, ids[network].index(id)]
    dearest = int(np.nan_to_num(prices, nan=-np.inf).argmax())
    step = dearest if when is None else step_at(results, when)
    _check_priced(results := with_causes(results, step))
    moment = Moment(Explainer(results), step)
    found = _explained(moment, GasPassages(moment), network, moment.place(network, id))
    subject = f"{network.place.capitalize()} {id}"
    if results.intraday:
        subject += f" {'on' if words.is_daily(results) else 'in'} {words.step_name(results, step)}"
    peak = ", its highest" * (when is None and results.intraday)
    price = f"is priced at {found.price}{peak}" if found.price else "has no price"
    return "\n".join(in_lines(f"{subject} {price}.", found))


def of_every_place(explainer: Explainer, step: int) -> Iterator[Explanation]:
    gases = GasPassages(moment := Moment(explainer, step))
    for network in networks(explainer.results):
        yield from (
            _explained(moment, gases, network, place) for place in moment.rows(network.places)
        )


def _check_priced(results: ResultTables) -> None:
    if not results.has_prices:
        message = f"The result has no prices: its status is {results.outcome.status}."
        raise CaseError(Problem(message, "See its diagnosis, notes and audit."))


def _explained(moment: Moment, gases: GasPassages, network: Commodity, place: Row) -> Explanation:
    whole, is_priced = moment.whole, not math.isnan(place["price"])
    is_unsure = is_priced and whole.results.outcome.status != "optimal"
    unit = whole.units[network.price]
    return Explanation(
        moment.price(network, place) if is_priced else "",
        passages(
            ("", _meaning(whole, network, place)),
            ("What the price is made of", moment.components(network, place) if is_priced else ()),
            (f"What the scarce pressure is needed for, in {unit}", moment.needs(network, place)),
            *traders.titled(moment, network, place),
            *(gases.titled(place) if network is GAS else ()),
            ("Pressure and flows" if network is GAS else "Flows", moment.flows(network, place)),
            ("", [Statement(_local_optimum(whole.results))] if is_unsure else ()),
        ),
    )


def _meaning(whole: Explainer, network: Commodity, place: Row) -> Iterator[Statement]:
    """What the price stands for, and how firm it is."""
    results, digits, unit = whole.results, whole.digits[network], whole.units[network.price]
    if math.isnan(place["price"]):
        yield Statement(
            f"No {network.name} can reach it." if place["in_service"] else "It is out of service."
        )
        yield Statement(
            cut_off.remark(results, place) if place.get("cut_off") else "", style="caution"
        )
    elif place["range"]:
        low, high = place["price_low"], place["price_high"]
        more = f"would cost the market {digits(high)} {unit}"
        less = f"would be worth {digits(low)} {unit}"
        yield Statement(
            f"No single price clears this {network.place}. A further unit taken here "
            f"{'could not be delivered' if math.isinf(high) else more}, and a further unit brought "
            f"here {'could not be carried away' if math.isinf(low) else less}. The published price "
            f"is one in that range, chosen to fit those of the other {network.places}.",
            style="caution",
        )
    else:
        further = f"each further unit of {network.name} taken here"
        yield Statement(f"That is what the market would lose for {further}.")
    if place["price_range"] == "wider":
        yield Statement("The true range may be narrower than this one.")
    yield Statement(step_error.remark(results, place, digits, unit))
    yield Statement(
        whole.spread_remark[network](place), style="caution" if place["moves"] else "plain"
    )


def _local_optimum(results: ResultTables) -> str:
    unknown = "" if results.outcome.other_welfares else firmness.summary(results)
    return f"This is a local optimum. A better one could have other prices. {unknown}".strip()
