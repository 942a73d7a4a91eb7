"""Spanning forest: star contraction that keeps the edges along which tails joined heads.

Each such edge joins two blocks that were apart, so together they have no cycle. Acar and Blelloch,
*Algorithms: Parallel and Sequential*. O(n + m lg n) work and O(lg² n) span in expectation.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from shmcontract import seq
from shmcontract.algorithms._arguments import require_graph
from shmcontract.algorithms.contraction._picks import (
    mark_edges,
    marked,
    no_offers,
    offer,
    picked,
    position_bits,
)
from shmcontract.algorithms.contraction._remainder import Remainder
from shmcontract.algorithms.contraction._star_partition import coins, tail_to_head
from shmcontract.graph import Graph
from shmcontract.seq import kernel


def spanning_forest(graph: Graph, *, seed: int = 0) -> np.ndarray:
    """The ascending indices of edges that form a spanning tree of each component. Weights play no part.

    Examples
    --------
    >>> len(spanning_forest(Graph([0, 1, 2], [1, 2, 0])))
    2
    """
    require_graph(graph)
    return marked(forest_flags(graph, seed))


def forest_flags(graph: Graph, seed: int) -> np.ndarray:
    in_forest, bits, rounds = seq.full(graph.m, False), position_bits(graph.m), itertools.count()
    rest = Remainder.indexed(graph)
    while rest.m:
        with rest.round():
            offers, args = no_offers(rest.graph()), (coins(seed, next(rounds)), bits)
            seq.inject_into(offers, _head_to_tail, rest.u, rest.v, range(rest.m), args=args, combine="min")
            hooks, centres = picked(rest.graph(), offers, bits)
            mark_edges(in_forest, hooks, *rest.tags)
            rest.contract(centres)
    return in_forest


@kernel
def _head_to_tail(u: int, v: int, position: int, coins: int, bits: int) -> Any:
    """The head offers the edge to the tail. As in `star_partition`, the least head wins."""
    one_of_each, tail, head = tail_to_head(u, v, coins)
    return one_of_each, tail, offer(head, position, bits)
