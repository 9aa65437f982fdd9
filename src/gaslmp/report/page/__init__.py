"""A result as one web page, which works offline and can be sent to anyone."""

from __future__ import annotations

from pathlib import Path

from gaslmp.files import write_file
from gaslmp.report import answer, overview, words
from gaslmp.report.page import columns, document, network, tables
from gaslmp.report.page.columns import Data
from gaslmp.report.sketch import Sketch, sketch
from gaslmp.report.writers import lacks_mark
from gaslmp.result.figures import Figures

_HEAT_MAP_ROWS = 60


def write(figures: Figures, path: Path) -> None:
    drawn = sketch(figures.resolved)
    page = document.assemble(
        "result",
        _data(figures, drawn),
        **overview.opening(figures),
        warnings=figures.warnings,
        intraday=figures.intraday,
        settlement=_settlement(figures),
        checks=figures.audit.checks if figures.has_prices else (),
    )
    write_file(path, page)


def holds_other_work(path: Path) -> bool:
    return lacks_mark(path, b'<meta name="generator" content="gaslmp')


def _data(figures: Figures, drawn: Sketch) -> Data:
    conflicts = ((row["table"], row["id"]) for row in figures.table("diagnosis").rows())
    data: Data = {
        "network": network.network(figures.resolved, drawn),
        "measures": network.measures(figures),
        "tables": tables.tables(figures, drawn),
        "conflicts": [drawn.spots[key] for key in conflicts if key in drawn.spots],
    }
    if figures.has_prices:
        step, node = overview.peak(figures)
        data |= {"causes": tables.causes(figures), "step": step, "node": node}
        data["widest"] = {"flow": overview.greatest_flow(figures), "unit": figures.units["flow"]}
        data |= {"day": _day(figures)} if figures.intraday else {}
    return data


def _day(figures: Figures) -> Data:
    units = figures.units
    return {
        "times": words.clock_times(figures),
        "hours": overview.hours(figures).tolist(),
        "heated": overview.dearest_to_cheapest(figures, _HEAT_MAP_ROWS).tolist(),
        "linepack": columns.numbers("At its end", overview.linepack(figures), units["mass"]),
        "supplied": columns.numbers("Sold", overview.traded(figures, "offer"), units["flow"]),
        "delivered": columns.numbers("Bought", overview.traded(figures, "bid"), units["flow"]),
    }


def _settlement(figures: Figures) -> dict[str, str]:
    money, unit = words.money_digits(figures), figures.measures.name("money")
    return {name: f"{money(value)} {unit}" for name, value in answer.accounts(figures).items()}
