"""Nodes that have an order and no price, in words."""

from __future__ import annotations

import math

import numpy as np

from gaslmp.report import words
from gaslmp.result.result_tables import ResultTable, ResultTables, Row

_MOST_NAMED = 3


def nodes(results: ResultTables) -> ResultTable:
    """Each in the first step in which it is cut off. Those that could be served come first."""
    table = results.table("nodes")
    table = table.take(table["cut_off"] != "")
    table = table.take(np.sort(np.unique(table["id"].astype(str), return_index=True)[1]))
    return table.take(np.argsort(np.isnan(table["price_if_opened"]), kind="stable"))


def remark(results: ResultTables, node: Row) -> str:
    """The node's reason, and its figures if it has any."""
    if math.isnan(node["price_if_opened"]):
        return str(node["cut_off"])
    price = f"{words.price_digits(results)(node['price_if_opened'])} {results.units['price']}"
    loss, money = node["loss_if_opened"], words.money_digits(results)
    change = "would not change"
    if money.shows(loss):
        amount = f"{money(abs(loss))} {results.measures.name('money')}"
        change = f"would {'fall' if loss > 0 else 'rise'} by {amount}"
    return f"{node['cut_off']} Its price would then be {price}, and welfare {change}."


def summary(results: ResultTables) -> list[str]:
    """A sentence for each of the first few."""
    table = nodes(results)
    sentences = [
        f"Cut off, with an order: {words.element('nodes', row['id'])}. {remark(results, row)}"
        for row in table.take(np.arange(min(len(table), _MOST_NAMED))).rows()
    ]
    if rest := len(table) - len(sentences):
        more = words.counted(rest, "more node")
        sentences.append(f"The column cut_off of the table nodes has the reasons for {more}.")
    return sentences
