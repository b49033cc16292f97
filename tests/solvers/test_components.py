"""Linked columns, against scipy's connected components."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridform.solvers.arrays import components


def first_linked(matrix, pairs=()):
    return components.first_linked(matrix.shape[1], matrix.indptr, matrix.indices, pairs)


@pytest.mark.parametrize("piece", [1, 7, 1 << 16])
def test_random_rows_and_products_link_what_scipy_links(monkeypatch, piece):
    monkeypatch.setattr(components, "_PIECE", piece)
    random, counts = np.random.default_rng(piece), set()
    for _ in range(150):
        height, width = random.integers(0, 40), random.integers(1, 60)
        matrix = sparse.csr_array((random.random((height, width)) < random.uniform(0, 3) / width).astype(float))
        one, other = np.sort(random.integers(0, width, (2, random.integers(0, 4))), axis=0)
        graph = matrix.T @ matrix + sparse.csr_array((np.ones(len(one)), (one, other)), shape=(width, width))
        count, part = connected_components(graph, directed=False)
        counts.add(count)
        assert first_linked(matrix, [(one, other)]).tolist() == np.unique(part, return_index=True)[1][part].tolist()
    assert 1 in counts and len(counts) > 20


def test_a_long_chain_in_any_order_is_one_part():
    chain = np.random.default_rng(0).permutation(200_000)
    ends = np.sort(np.column_stack([chain[:-1], chain[1:]]), axis=1).ravel()
    assert not first_linked(sparse.csr_array((np.ones(len(ends)), ends, np.arange(0, len(ends) + 1, 2)))).any()
