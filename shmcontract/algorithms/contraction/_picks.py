"""Letting every vertex pick one of its edges: edges send offers, and the least offer wins.

An offer is one word, with a rank in its high bits and the edge's position in its low ones.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from shmcontract import seq
from shmcontract.graph import Graph
from shmcontract.seq import kernel

NO_OFFER = 2**63 - 1


def position_bits(m: int) -> int:
    """Enough that no position has them all set, as NO_OFFER does."""
    return m.bit_length()


def no_offers(graph: Graph) -> np.ndarray:
    return seq.full(graph.n, NO_OFFER, np.int64)


@kernel
def offer(rank: int, position: int, bits: int) -> int:
    return ((rank << bits) | position) & NO_OFFER


@kernel
def position_in(offer: int, bits: int) -> int:
    return offer & ((1 << bits) - 1)


def picked(graph: Graph, offers: np.ndarray, bits: int) -> tuple[np.ndarray, np.ndarray]:
    """For each vertex, the edge that its offer came from and that edge's other end; -1 and itself if none."""
    edges = seq.map(_edge_of, offers, args=(bits,), dtype=seq.index_dtype(graph.m))
    return edges, seq.map(_other_end, range(graph.n), edges, args=(graph.u, graph.v), dtype=graph.u.dtype)


@kernel
def _edge_of(offer: int, bits: int) -> int:
    return -1 if offer == NO_OFFER else position_in(offer, bits)


@kernel(boundscheck=False, prefetch={"u": "edge", "v": "edge"})
def _other_end(vertex: int, edge: int, u: Any, v: Any) -> int:
    return vertex if edge < 0 else u[edge] ^ v[edge] ^ vertex


def have_edge(edges: np.ndarray) -> np.ndarray:
    return seq.map(_is_edge, edges)


@kernel
def _is_edge(edge: int) -> bool:
    return edge >= 0


def mark_edges(chosen: np.ndarray, edges: np.ndarray, tags: np.ndarray, index_mask: int = -1) -> None:
    """Flag the input edge behind each position in `edges` but -1. Its index is its tag under the mask."""
    seq.for_each(_mark, edges, args=(seq.mutable(chosen), tags, index_mask))


def marked(flags: np.ndarray) -> np.ndarray:
    """The positions of the true flags, ascending."""
    return seq.filter_map(_position_if, flags, range(len(flags)), dtype=seq.index_dtype(len(flags)))


@kernel(boundscheck=False, prefetch={"tags": "edge"})
def _mark(edge: int, chosen: Any, tags: Any, index_mask: int) -> None:
    if edge >= 0:
        chosen[tags[edge] & index_mask] = True


@kernel
def _position_if(flag: bool, position: int) -> Any:
    return flag, position
