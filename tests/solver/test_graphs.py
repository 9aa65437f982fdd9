import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph

from gaslmp.solver.core import graphs


def same_parts(one, other):
    return ((one[:, None] == one) == (other[:, None] == other)).all()


@pytest.mark.parametrize("seed", range(30))
def test_connectivity_is_what_scipy_finds(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(1, 60))
    tail, head = rng.integers(count, size=(2, int(rng.integers(2 * count))))
    graph = sparse.csr_array((np.ones(len(tail)), (tail, head)), (count, count))
    for ours, connection in ((graphs.components, "weak"), (graphs.strong_components, "strong")):
        theirs = csgraph.connected_components(graph, connection=connection)[1]
        assert same_parts(ours(count, tail, head), theirs)
    sources = rng.random(count) < 0.1
    is_reached = np.isfinite(csgraph.shortest_path(graph)[sources]).any(axis=0)
    assert (graphs.reachable(sources, tail, head) == is_reached).all()
