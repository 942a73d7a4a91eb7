"""Filtered Borůvka: the forest of the lightest edges first, then of the heavier ones that still cross it.

A heavier edge inside a tree of lighter ones is the heaviest on a cycle, so it is in no minimum forest. On
most graphs that removes nearly all of them in one pass. Trees contract by pointer jumping:
O(n + m lg n) work, O(lg³ n) span.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from shmcontract import seq
from shmcontract.algorithms.contraction._expansion import Expansion
from shmcontract.algorithms.contraction._giant import Giant
from shmcontract.algorithms.contraction._remainder import Remainder, crosses
from shmcontract.algorithms.forests._boruvka import boruvka, keyed_edges, rooted_trees
from shmcontract.algorithms.forests._edge_order import EdgeOrder, key
from shmcontract.graph import Graph
from shmcontract.seq import kernel, random_bits

_LIGHT_EDGES_PER_VERTEX = 1.3
_SAMPLE_SIZE = 2048


def filtered_boruvka(graph: Graph, order: EdgeOrder, seed: int, in_forest: np.ndarray) -> None:
    light_share = _LIGHT_EDGES_PER_VERTEX * graph.n / max(graph.m, 1)
    if light_share > 0.5 or not graph.m:
        _finish(keyed_edges(graph, order), order, seed, in_forest)
        return
    light = keyed_edges(graph, order, _key_at(light_share, order, seed))
    expansion = Expansion(light)
    boruvka(light, order, _merge_by_jumping, seed, in_forest, expansion.contract)
    trees = expansion.labels()
    del light, expansion
    columns = Giant(trees, graph.u, seed).edges_not_inside(graph.u, graph.v, indexed=True)
    args = trees, order.weights, order.recipe
    heavy = Remainder(graph.n, _crossing, *columns, args=args, tag_dtype=np.int64, finds_live=True)
    del columns, args, trees
    _finish(heavy, order, seed, in_forest)


def _finish(rest: Remainder, order: EdgeOrder, seed: int, in_forest: np.ndarray) -> None:
    if 0 < 4 * rest.m < rest.n:  # Else the first round would spend most of its time on isolated vertices.
        rest.drop_isolated()
    boruvka(rest, order, _merge_by_jumping, seed, in_forest)


def _key_at(share: float, order: EdgeOrder, seed: int) -> int:
    """A key that about this share of the edges come before. Its low bits are set, so it splits no tie."""
    size = min(_SAMPLE_SIZE, len(order.weights))
    sample = seq.tabulate(_random_key, size, args=(order.weights, order.recipe, seq.salt(seed, "sample")))
    return int(seq.sort(sample)[int(share * size)]) | order.index_mask


def _merge_by_jumping(edges: np.ndarray, others: np.ndarray, _: int) -> tuple[np.ndarray, np.ndarray]:
    hooks, ancestors = rooted_trees(edges, others)
    unfinished = True
    while unfinished:
        ancestors, moved = seq.map(_jump, ancestors, args=(ancestors,), dtype=(ancestors.dtype, np.bool_))
        unfinished = seq.reduce(moved) > 0
    return hooks, ancestors


@kernel(boundscheck=False, prefetch={"ancestors": "first"})
def _jump(first: int, ancestors: Any) -> Any:
    """Three more hops, and whether the last one still got anywhere."""
    third = ancestors[ancestors[first]]
    fourth = ancestors[third]
    return fourth, fourth != third


@kernel
def _random_key(draw: int, weights: Any, recipe: Any, salt: int) -> int:
    index = random_bits(salt, draw) % len(weights)
    return key(weights[index], index, recipe)


@kernel(boundscheck=False, prefetch={"trees": ("u", "v"), "weights": "index"})
def _crossing(u: int, v: int, index: int, live: Any, trees: Any, weights: Any, recipe: Any) -> Any:
    a, b = trees[u], trees[v]
    return crosses(a, b, live), a, b, key(weights[index], index, recipe)
