"""Concurrent union-find: all edges at once, each hanging the larger root under the smaller.

A parent is always smaller than its child, so no race can make a cycle and every root is the least vertex of
its tree. The steps taken depend on timing; the labels do not. With path splitting, O(n + m lg n) work.

In a large graph the first edges already connect most vertices, and the later ones between those are skipped.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from shmcontract import seq
from shmcontract.algorithms.contraction._giant import Giant
from shmcontract.cost import mark_round
from shmcontract.graph import Graph
from shmcontract.seq import atomic_load, atomic_store, compare_and_swap, kernel

_FIRST_EDGES_PER_VERTEX = 1.5
_FEWEST_VERTICES_TO_SKIP = 1 << 18  # A smaller parent array is as quick to look into as the giant's bits.
_MOST_CACHED_VERTICES = 5_000_000  # Up to here, fetching grandparents ahead costs more than it saves.


def union_find_labels(graph: Graph) -> np.ndarray:
    """The smallest vertex of each vertex's component."""
    with mark_round(graph.n, graph.m):
        parent, first = seq.iota(graph.n, graph.u.dtype), int(_FIRST_EDGES_PER_VERTEX * graph.n)
        if graph.n < _FEWEST_VERTICES_TO_SKIP or graph.m < 2 * first:
            _unite_all(graph.u, graph.v, parent)
        else:
            _unite_all(graph.u[:first], graph.v[:first], parent)
            parent = _roots(parent)
            _unite_outside_giant(graph.u[first:], graph.v[first:], parent)
        return _roots(parent)


def _unite_outside_giant(u: np.ndarray, v: np.ndarray, roots: np.ndarray) -> None:
    giant, batch = Giant(roots, u, seed=0), max(len(u) // 32, 1 << 22)
    if giant.share_inside(u, v) < 0.5:
        _unite_all(u, v, roots)
        return
    for start in range(0, len(u), batch):  # In batches, so that the filter reuses one buffer.
        a, b = giant.edges_not_inside(u[start : start + batch], v[start : start + batch])
        _unite_all(a, b, roots)


def _unite_all(u: np.ndarray, v: np.ndarray, parent: np.ndarray) -> None:
    unite = _unite if len(parent) <= _MOST_CACHED_VERTICES else _unite_uncached
    seq.for_each(unite, u, v, args=(seq.mutable(parent),))


def _roots(parent: np.ndarray) -> np.ndarray:
    find = _find if len(parent) <= _MOST_CACHED_VERTICES else _find_uncached
    return seq.map(find, parent, args=(seq.mutable(parent),), dtype=parent.dtype)


@kernel(boundscheck=False, prefetch={"parent": "vertex"})
def _find(vertex: int, parent: Any) -> int:
    """The root; each vertex on the way is pointed at its grandparent."""
    above = atomic_load(parent, vertex)
    higher = atomic_load(parent, above)
    while higher != above:
        atomic_store(parent, vertex, higher)
        vertex, above, higher = above, higher, atomic_load(parent, higher)
    return above


@kernel(boundscheck=False, prefetch={"parent": ("u", "v")})
def _unite(u: int, v: int, parent: Any) -> None:
    a, b = _find(u, parent), _find(v, parent)
    while a != b:
        larger, smaller = max(a, b), min(a, b)
        if compare_and_swap(parent, larger, larger, smaller) == larger:
            return
        a, b = _find(larger, parent), _find(smaller, parent)


_find_uncached = kernel(boundscheck=False, prefetch={"parent": ("vertex", "parent[vertex]")})(_find)
_unite_uncached = kernel(boundscheck=False, prefetch={"parent": ("u", "v", "parent[u]", "parent[v]")})(_unite)
