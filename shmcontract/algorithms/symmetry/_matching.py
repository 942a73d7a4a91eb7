"""Maximal matching: edges whose fresh priority beats all adjacent ones join, and their ends leave.

This is Luby's algorithm on the line graph, which is never built. O(lg n) rounds and O(lg² n) span in
expectation, and O(n + m lg n) work at most.
"""

from __future__ import annotations

import itertools

import numpy as np

from shmcontract import seq
from shmcontract.algorithms._arguments import require_graph
from shmcontract.algorithms.contraction._edge_partition import mutual, pick_edges
from shmcontract.algorithms.contraction._picks import have_edge, mark_edges, marked
from shmcontract.algorithms.contraction._remainder import Remainder
from shmcontract.cost import mark_round
from shmcontract.graph import Graph
from shmcontract.seq import kernel


def maximal_matching(graph: Graph, *, seed: int = 0) -> np.ndarray:
    """The ascending indices of edges that share no end, such that every other edge touches one.

    Examples
    --------
    >>> maximal_matching(Graph([0, 0], [0, 1]))
    array([1], dtype=int32)
    """
    require_graph(graph)
    in_matching, rounds = seq.full(graph.m, False), itertools.count()
    rest = Remainder.indexed(graph, finds_live=True)
    while rest.m:
        with mark_round(edges=rest.m) as this_round:
            picks, others = pick_edges(rest.graph(), "priority", next(rounds), seed)
            this_round.vertices = rest.set_live(have_edge(picks))
            selected, _ = mutual(picks, others)
            mark_edges(in_matching, selected, *rest.tags)
            rest.restrict(seq.map(_still_free, rest.live, selected))
    return marked(in_matching)


@kernel
def _still_free(live: bool, selected: int) -> bool:
    return live & (selected < 0)
