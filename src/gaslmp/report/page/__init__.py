"""A result as one web page, which works offline and can be sent to anyone."""

from __future__ import annotations

from pathlib import Path

from gaslmp.report import accounts, derived, overview, through_time, words
from gaslmp.report.commodities import Commodity, market_name, networks
from gaslmp.report.page import columns, document, network, tables, trades
from gaslmp.report.page.columns import Data
from gaslmp.report.priced_place import components_of
from gaslmp.report.sketch import Sketch, sketch
from gaslmp.result.result_tables import ResultTables
from gaslmp.support.files import write_file
from gaslmp.support.text import printable

_HEAT_MAP_ROWS = 60


def write(results: ResultTables, path: Path) -> None:
    drawn, is_timed = sketch(results.resolved), results.intraday and results.has_prices
    page = document.assemble(
        "result",
        _data(results, drawn),
        **overview.opening(results),
        warnings=results.warnings,
        intraday=results.intraday,
        market=_kind(results),
        period=words.period(results),
        step_noun=_step_noun(results),
        charts=list(through_time.charts(results)) if is_timed else [],
        schedule=through_time.schedule(results),
        settlements=_settlements(results),
        checks=results.audit.checks if results.has_prices else (),
    )
    write_file(path, page)


def _data(results: ResultTables, drawn: Sketch) -> Data:
    conflicts = ((row["table"], row["id"]) for row in results.table("diagnosis").rows())
    data: Data = {
        "network": network.network(results.resolved, drawn),
        "measures": network.measures(results),
        "tables": tables.tables(results, drawn),
        "conflicts": [drawn.spots[key] for key in conflicts if key in drawn.spots],
    }
    if results.has_prices:
        step, node = derived.peak(results)
        data |= {"step": step, "node": node, "traders": derived.other_traders(results)}
        data["sides"] = {each.places: _side(results, each) for each in networks(results)}
        data |= {"day": _day(results)} if results.intraday else {}
    return data


def _side(results: ResultTables, each: Commodity) -> Data:
    """What the scripts need to know of one network."""
    flow, unit = derived.greatest_flow(results, each), results.units[each.flow]
    return {
        "causes": tables.causes(results, each),
        "components": components_of(each),
        "widest": {"flow": flow, "unit": unit},
        "trades": trades.trades(results, each),
        "heated": derived.dearest_to_cheapest(results, each, _HEAT_MAP_ROWS).tolist(),
    }


def _day(results: ResultTables) -> Data:
    return {
        "times": words.clock_times(results),
        "ticks": words.time_ticks(results),
        "unit": _step_noun(results),
        "hours": derived.hours(results).tolist(),
        "charts": [
            {
                "key": chart.key,
                "quantity": chart.quantity,
                "isLevel": chart.is_level,
                "series": [
                    columns.numbers(printable(name), values, chart.unit)
                    for name, values in chart.series.items()
                ],
            }
            for chart in through_time.charts(results)
        ],
    }


def _step_noun(results: ResultTables) -> str:
    return "day" if words.is_daily(results) else "step"


def _kind(results: ResultTables) -> str:
    if not results.intraday:
        return f"Steady {market_name(results)}"
    return f"{'Intraday ' * (words.period(results) == 'day')}{market_name(results)}".capitalize()


def _settlements(results: ResultTables) -> dict[str, dict[str, str]]:
    money, unit = words.money_digits(results), results.measures.name("money")
    return {
        title: {name: f"{money(value)} {unit}" for name, value in rows.items()}
        for title, rows in accounts.settlements(results).items()
    }
