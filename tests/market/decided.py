"""Synthetic markets with decisions, and the same markets stated without that table."""

import itertools

import numpy as np

from tests.intraday.markets import arc, bid, market, node, offer, pipe

TABLES = {"valve": "valves", "regulator": "regulators", "compressor": "compressors"}


def decision(group, name, **elements):
    """Rows from settings such as `V1="open forward"`. An id's first letter tells its table."""
    columns = {column[0].upper(): column for column in TABLES}
    return [
        {"id": f"{group}/{name}/{id}", "group": group, "decision": name, columns[id[0]]: id}
        | dict(zip(("mode", "direction"), setting.split(), strict=False))
        for id, setting in elements.items()
    ]


def random_tables(seed):
    """A ring of pipes with five switched elements across it, in two groups."""
    random, names = np.random.default_rng(seed), list("ABCDEF")

    def across(id, **cells):
        return arc(id, *random.choice(names, 2, replace=False).tolist(), **cells)

    def setting(id):
        modes = ["open", "closed"] + (["active"] if id[0] != "V" else [])
        mode = random.choice(modes)
        ways = ["either", "forward", "backward"] if id[0] == "V" else ["either"]
        return f"{mode} {random.choice(ways)}" if mode != "closed" else mode

    decisions = [
        row
        for group, ids, count in (("g", ("V1", "V2", "C"), 5), ("h", ("V3", "R"), 2))
        for number in range(count)
        for row in decision(group, f"d{number}", **{id: setting(id) for id in ids})
    ]
    places = random.permutation(names).tolist()
    return {
        "nodes": [node(id, p_max=random.uniform(50, 70)) for id in names],
        "pipes": [
            pipe(a + b, a, b, length=random.uniform(40, 150), diameter=0.4)
            for a, b in itertools.pairwise([*names, names[0]])
        ],
        "valves": [across(id) for id in ("V1", "V2", "V3")],
        "compressors": [
            across("C", ratio_max=1.5, power_coefficient=4e5, fuel_rate=1e-7, can_close=True)
        ],
        "regulators": [across("R", dp_min=1, reverse="bypass")],
        "orders": [offer(f"s{at}", at, random.uniform(0.1, 0.3), 150) for at in places[:2]]
        + [bid(f"d{at}", at, random.uniform(0.3, 0.8), 80) for at in places[2:5]],
        "decisions": decisions,
    }


def each_choice(tables):
    """For each choice of one decision from every group, a case with those modes stated."""
    groups = {}
    for row in tables["decisions"]:
        groups.setdefault(row["group"], {}).setdefault(row["decision"], []).append(row)
    for choice in itertools.product(*(group.items() for group in groups.values())):
        held = {name: [dict(row) for row in rows] for name, rows in tables.items()}
        del held["decisions"]
        for row in (row for _, rows in choice for row in rows):
            (column,) = TABLES.keys() & row
            (element,) = (each for each in held[TABLES[column]] if each["id"] == row[column])
            is_either = row["mode"] == "open" and column != "valve"
            element |= {"can_close": False} if is_either else {"mode": row["mode"]}
            limit = {"forward": "flow_min", "backward": "flow_max"}.get(row.get("direction"))
            element |= {limit: 0} if limit else {}
        yield dict(zip(groups, (name for name, _ in choice), strict=True)), market(**held)


def taken(result):
    return result.decisions.groupby("group")["taken"].first().to_dict()
