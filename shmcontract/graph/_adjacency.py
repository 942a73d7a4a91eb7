"""A graph's edges, grouped by each end. Arc 2e leaves ``u[e]``, and arc 2e + 1 leaves ``v[e]``."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from shmcontract import seq
from shmcontract.cost._table import selection
from shmcontract.seq.engine._steps import primitive

Integers = NDArray[np.integer]


def adjacency(u: Integers, v: Integers, n: int) -> tuple[Integers, Integers, Integers]:
    """What `Graph.adjacency` returns."""
    m = len(u)
    with primitive("adjacency", n + m, selection(n + 2 * m)):
        tails = seq.tabulate(_tail, 2 * m, args=(u, v, n), dtype=seq.index_dtype(n))
        offsets, _ = seq.scan(seq.histogram(tails, n + 1))
        arcs = seq.argsort(tails)[: offsets[-1]]
        edges = seq.map(_edge, arcs, dtype=seq.index_dtype(m))
        return offsets, seq.map(_head, arcs, edges, args=(u, v), dtype=u.dtype), edges


@seq.kernel(boundscheck=False)
def _tail(arc: int, u: Integers, v: Integers, n: int) -> int:
    """A self-loop's arcs leave the vertex n, and so sort past the end."""
    a, b = u[arc >> 1], v[arc >> 1]
    return n if a == b else b if arc & 1 else a


@seq.kernel
def _edge(arc: int) -> int:
    return arc >> 1


@seq.kernel(boundscheck=False, prefetch={"u": "edge", "v": "edge"})
def _head(arc: int, edge: int, u: Integers, v: Integers) -> int:
    a, b = u[edge], v[edge]
    return a if arc & 1 else b
