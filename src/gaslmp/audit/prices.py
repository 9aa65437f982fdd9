"""What is said about each price: its components, their causes, and its range."""

from __future__ import annotations

import numpy as np

from gaslmp.audit.books import Books
from gaslmp.outcome import ARC_COMPONENTS


def check_node_prices(books: Books) -> None:
    nodes, place = books.outcome.tables["nodes"], books.place("nodes")
    price, energy = nodes["price"], nodes["energy"]
    priced = ~np.isnan(price)
    parts = [energy, *(nodes[name] for name in ARC_COMPONENTS)]
    error = books.price_gap(sum(parts, -price), price, *parts)
    books.findings.residual("components", error, place, priced)
    reference = nodes["reference"].astype(np.intp)
    at_reference = np.where(reference >= 0, np.take_along_axis(price, reference, axis=1), np.nan)
    error = books.price_gap(energy - at_reference, energy)
    books.findings.residual("components", error, place, priced, "energy")

    outside = np.maximum(nodes["price_low"] - price, price - nodes["price_high"])
    books.findings.excess("price ranges", books.price_gap(outside, price), place, priced)


def check_pipe_prices(books: Books) -> None:
    pipes, figures = books.case["pipes"], books.outcome.tables["pipes"]
    place, difference = books.place("pipes"), figures["price_difference"]
    before, after = books.price[:, pipes.links["from"]], books.price[:, pipes.links["to"]]
    priced = pipes["in_service"] & ~np.isnan(before + after)
    error = books.price_gap(difference - (after - before), before, after)
    books.findings.residual("components", error, place, priced, "price_difference")
    parts = [figures[name] for name in ARC_COMPONENTS]
    error = books.price_gap(sum(parts, -difference), before, after, *parts)
    books.findings.residual("components", error, place, priced)
