import numpy as np
import pytest
from scipy.spatial.distance import pdist

import gaslmp
from gaslmp import Case
from gaslmp.report import auto_layout, colours
from gaslmp.report.sketch import sketch
from gaslmp.report.words import Digits
from tests.report.markets import line


def placed(ids, **columns):
    case = line(ids)
    for name, values in columns.items():
        case = case.with_values("nodes", name, values)
    return sketch(case.resolve())


def test_stated_positions_keep_their_shape():
    drawn = placed("cab", x={"c": 10, "a": 30, "b": 30}, y={"c": 5, "a": 5, "b": 15})
    assert drawn.points.tolist() == [[0, 0], [1, 0], [1, 0.5]]
    assert not drawn.caption


def test_a_degree_of_longitude_is_shorter_in_the_north():
    drawn = placed("abc", lon={"a": 0, "b": 1, "c": 1}, lat={"a": 60, "b": 60, "c": 61})
    assert drawn.points.max(axis=0) == pytest.approx([0.5, 1], abs=0.01)


def test_a_node_without_a_position_stands_between_its_neighbours():
    drawn = placed("abc", x={"a": 0, "c": 8}, y={"a": 0, "c": 4})
    assert drawn.points[1] == pytest.approx([0.5, 0.25])
    assert "1 node" in drawn.caption


def test_nodes_on_one_spot_are_drawn_apart():
    drawn = placed("abcd", x={"a": 0, "b": 0, "c": 0, "d": 9}, y=0)
    assert pdist(drawn.points).min() > 0.04
    assert "drawn apart" in drawn.caption


def test_the_layout_does_not_depend_on_the_order_of_rows():
    case = gaslmp.read("example:paper-4node")
    tables = {name: rows[::-1] for name, rows in case.to_dict().items()}
    turned = sketch(Case.from_dict(tables).resolve())
    assert (turned.points[::-1] == sketch(case.resolve()).points).all()


@pytest.mark.parametrize("side", [6, 30])
def test_a_grid_is_laid_out_as_a_grid(side):
    nodes = np.arange(side**2).reshape(side, side)
    start = np.r_[nodes[:-1].ravel(), nodes[:, :-1].ravel()]
    end = np.r_[nodes[1:].ravel(), nodes[:, 1:].ravel()]
    points = auto_layout.arrange(auto_layout.adjacency(side**2, start, end))
    true = np.column_stack(divmod(nodes.ravel(), side))
    assert np.corrcoef(pdist(points), pdist(true))[0, 1] > 0.98


def test_leaves_and_islands_each_get_a_place_of_their_own():
    start, end = np.array([0, 0, 0, 0, 0, 6, 8, 9]), np.array([1, 2, 3, 4, 5, 7, 9, 10])
    points = auto_layout.arrange(auto_layout.adjacency(13, start, end))
    assert pdist(points).min() > 0.7


def test_parallel_pipes_bow_to_opposite_sides():
    back = {"id": "back", "from": "b", "to": "a", "length [km]": 1, "diameter [m]": 1}
    case = line("ab").overlay(Case.from_frames(pipes=[back | {"friction": 0.01}]))
    there, back = (arc.spot for arc in sketch(case.resolve()).arcs)
    assert there.lane == back.lane != 0  # The left of one is the right of the other.


def test_rounding_dust_gets_no_colour_of_its_own():
    scale = colours.scale(np.array([2, 2 + 1e-9, np.nan]), colours.PRICE, Digits(4))
    assert len(set(scale.colours)) == 1


def test_a_few_values_far_out_are_marked_as_beyond_the_scale():
    scale = colours.scale(np.r_[np.linspace(1, 2, 500), 1000], colours.PRICE, Digits(4))
    assert (scale.low, scale.has_lower, scale.has_higher) == (1, False, True)
    assert scale.high <= 2


@pytest.mark.parametrize("ramp", [colours.PRICE, colours.PRESSURE])
def test_a_ramp_reads_without_hue(ramp):
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in ramp]) / 255
    assert (np.diff(channels**2.2 @ [0.2126, 0.7152, 0.0722]) < 0).all()
