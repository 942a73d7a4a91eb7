"""Borůvka's algorithm: each vertex's lightest edge is in the minimum forest, so contract some and repeat.

With stars, a tail joins a head only across its lightest edge, and a quarter of the live vertices leave in
expectation: O(n + m lg n) work, O(lg² n) span. With trees, all those edges contract and half the vertices
leave: O(lg³ n) span. Acar and Blelloch, *Algorithms: Parallel and Sequential*.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from shmcontract import seq
from shmcontract.algorithms.contraction._picks import NO_OFFER, have_edge, mark_edges
from shmcontract.algorithms.contraction._remainder import Remainder, crosses
from shmcontract.algorithms.contraction._star_partition import coins, heads
from shmcontract.algorithms.forests._edge_order import EdgeOrder, key
from shmcontract.algorithms.trees._tree_contraction import tree_contract
from shmcontract.cost import mark_round
from shmcontract.graph import Graph
from shmcontract.seq import kernel

#: From each vertex's lightest edge, its other end and a salt: the edges used (or -1) and their partition.
Merge = Callable[[np.ndarray, np.ndarray, int], tuple[np.ndarray, np.ndarray]]


def boruvka(
    rest: Remainder,
    order: EdgeOrder,
    merge: Merge,
    seed: int,
    in_forest: np.ndarray,
    contract: Callable[[np.ndarray], object] | None = None,
) -> None:
    """Flag the minimum forest of a remainder that is tagged with keys."""
    rounds = itertools.count()
    while rest.m:
        with mark_round(edges=rest.m) as this_round:
            lightest, others = order.first_edges(rest)
            this_round.vertices = rest.set_live(have_edge(lightest))
            hooks, partition = merge(lightest, others, coins(seed, next(rounds)))
            mark_edges(in_forest, hooks, rest.tags[0], order.index_mask)
            (contract or rest.contract)(partition)


def keyed_edges(graph: Graph, order: EdgeOrder, last_key: int = NO_OFFER) -> Remainder:
    """The edges up to a key, tagged with their keys."""
    columns = graph.u, graph.v, order.weights, range(graph.m)
    return Remainder(
        graph.n, _keyed, *columns, args=(order.recipe, last_key), tag_dtype=np.int64, finds_live=True
    )


def merge_stars(edges: np.ndarray, others: np.ndarray, coins: int) -> tuple[np.ndarray, np.ndarray]:
    dtype = edges.dtype, others.dtype
    return seq.map(_tail_joins_head, range(len(edges)), edges, others, args=(coins,), dtype=dtype)


def merge_trees(edges: np.ndarray, others: np.ndarray, salt: int) -> tuple[np.ndarray, np.ndarray]:
    hooks, parents = rooted_trees(edges, others)
    forest = Graph._trusted(seq.iota(len(parents), parents.dtype), parents, None, len(parents))
    return hooks, tree_contract(forest, seed=salt)


def rooted_trees(edges: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lightest edges as parent pointers. In each tree two vertices picked each other: one is the root."""
    dtype = edges.dtype, others.dtype
    return seq.map(_unless_root, range(len(edges)), edges, others, args=(others,), dtype=dtype)


@kernel
def _keyed(u: int, v: int, weight: int, index: int, live: Any, recipe: Any, last_key: int) -> Any:
    own_key = key(weight, index, recipe)
    return (own_key <= last_key) & crosses(u, v, live), u, v, own_key


@kernel
def _tail_joins_head(vertex: int, edge: int, other: int, coins: int) -> Any:
    joins = heads(coins, other) & ~heads(coins, vertex)
    return (edge if joins else -1), (other if joins else vertex)


@kernel(boundscheck=False, prefetch={"others": "other"})
def _unless_root(vertex: int, edge: int, other: int, others: Any) -> Any:
    is_root = (others[other] == vertex) & (vertex <= other)
    return (-1 if is_root else edge), (vertex if is_root else other)
