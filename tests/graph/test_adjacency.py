"""Adjacency lists against a plain loop over the edges."""

import itertools

from hypothesis import given
from hypothesis import strategies as st

import shmcontract as sc


@given(st.lists(st.tuples(st.integers(0, 8), st.integers(0, 8)), max_size=90), st.integers(0, 2))
def test_each_vertex_lists_its_edges_in_order_without_self_loops(runtime, edges, isolated):
    n = max(itertools.chain([-1], *edges)) + 1 + isolated
    expected = [[] for _ in range(n)]
    for index, (u, v) in enumerate(edges):
        if u != v:
            expected[u].append((v, index))
            expected[v].append((u, index))
    graph = sc.Graph([u for u, _ in edges], [v for _, v in edges], n=n)
    offsets, neighbours, indices = graph.adjacency()
    arcs = list(zip(neighbours.tolist(), indices.tolist(), strict=True))
    assert [arcs[a:b] for a, b in itertools.pairwise(offsets)] == expected
    assert (offsets[0], offsets[-1]) == (0, len(arcs))
