"""Sampled star contraction: contract about n edges first, then only what survives of the rest.

A sample of that size already finds the giant component of most graphs, and every edge inside it drops out
in a single pass. The bounds are those of star contraction.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from shmcontract import seq
from shmcontract.algorithms.components._contraction_labels import contraction_labels
from shmcontract.algorithms.contraction._giant import Giant
from shmcontract.algorithms.contraction._remainder import Remainder, crosses, rerouted
from shmcontract.algorithms.contraction._star_partition import star_partition
from shmcontract.graph import Graph
from shmcontract.seq import kernel, random_bits

_EDGES_PER_VERTEX = 1.2
_LEAST_STRIDE = 3  # With a denser sample, contracting twice costs more than it saves.


def sampled_star_labels(graph: Graph, seed: int, limit: int) -> np.ndarray:
    stride = int(graph.m / (_EDGES_PER_VERTEX * max(graph.n, 1)))
    if stride < _LEAST_STRIDE:
        return contraction_labels(Remainder.of(graph), star_partition, seed, limit)
    args = graph.u, graph.v, stride, seq.salt(seed, "sample")
    sample = Remainder(graph.n, _one_of_stride, range(graph.m // stride), args=args)
    first = contraction_labels(sample, star_partition, seed, limit)
    u, v = Giant(first, graph.u, seed).edges_not_inside(graph.u, graph.v)
    rest = Remainder(graph.n, rerouted, u, v, args=(first,))
    del sample, u, v
    second = contraction_labels(rest, star_partition, seq.salt(seed, "rest"), limit)
    return seq.gather(second, first)


@kernel(boundscheck=False)
def _one_of_stride(group: int, live: Any, u: Any, v: Any, stride: int, salt: int) -> Any:
    edge = group * stride + random_bits(salt, group) % stride
    return crosses(u[edge], v[edge], live), u[edge], v[edge]
