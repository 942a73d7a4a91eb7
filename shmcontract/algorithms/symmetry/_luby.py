"""Luby's maximal independent set: local minima of fresh priorities join, and leave with their neighbours.

At least half the edges go each round in expectation: O(n + m) work, O(lg² n) span.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from shmcontract import seq
from shmcontract.algorithms._arguments import require_graph
from shmcontract.algorithms.contraction._picks import marked
from shmcontract.algorithms.contraction._remainder import Remainder
from shmcontract.graph import Graph
from shmcontract.seq import kernel, random_bits


def maximal_independent_set(graph: Graph, *, seed: int = 0) -> np.ndarray:
    """Ascending vertices, no two of them adjacent, such that every other vertex is next to one.

    Examples
    --------
    >>> maximal_independent_set(Graph([0, 1], [1, 2])).tolist() in ([1], [0, 2])
    True
    """
    require_graph(graph)
    # Every vertex is in the set until a neighbour joins, so those left without edges need no attention.
    in_set, names = seq.full(graph.n, True), seq.iota(graph.n, graph.u.dtype)
    rest, rounds = Remainder.of(graph), itertools.count()
    while rest.m:
        with rest.round():
            priorities = seq.salt(seed, "priorities", next(rounds))
            beaten, covered = seq.full(rest.n, False), seq.full(rest.n, False)
            seq.inject_into(beaten, _later_end, rest.u, rest.v, args=(priorities,), combine="max")
            seq.inject_into(covered, _next_to_minimum, rest.u, rest.v, args=(beaten,), combine="max")
            stays = seq.map(_settle, names, beaten, covered, args=(seq.mutable(in_set),))
            rest.restrict(stays)
            names = seq.pack(stays, names)
    return marked(in_set)


@kernel
def _later_end(u: int, v: int, priorities: int) -> Any:
    of_u, of_v = random_bits(priorities, u), random_bits(priorities, v)
    return True, (u if of_u > of_v else v), True


@kernel(boundscheck=False, prefetch={"beaten": ("u", "v")})
def _next_to_minimum(u: int, v: int, beaten: Any) -> Any:
    return beaten[u] != beaten[v], (u if beaten[u] else v), True


@kernel(boundscheck=False)
def _settle(name: int, beaten: bool, covered: bool, in_set: Any) -> bool:
    """Take a minimum's neighbour out of the set; return whether the vertex is still undecided."""
    in_set[name] = not covered
    return beaten and not covered
