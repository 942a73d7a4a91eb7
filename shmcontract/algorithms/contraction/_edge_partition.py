"""Edge partition: a random matching, each of whose edges is a block.

Every vertex picks one of its edges by some rule, and an edge is selected if both its ends picked it. On a
cycle, "coin", "mutual" and "priority" select 1/8, 1/4 and 1/3 of the edges. Acar and Blelloch,
*Algorithms: Parallel and Sequential*. O(n + m) work, O(1) span with combining writes.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from shmcontract import seq
from shmcontract.algorithms._arguments import require_choice, require_graph
from shmcontract.algorithms.contraction._picks import NO_OFFER, no_offers, offer, picked, position_bits
from shmcontract.graph import Graph
from shmcontract.seq import kernel, random_bits


def edge_partition(graph: Graph, rule: str = "priority", round: int = 0, *, seed: int = 0) -> np.ndarray:
    """Map both ends of each selected edge to the smaller one, and other vertices to themselves.

    O(n + m) work, O(lg n) span.

    Parameters
    ----------
    graph : Graph
    rule : {"priority", "mutual", "coin"}
        An edge is selected if its random priority beats that of every adjacent edge; if both its ends
        picked it at random; or if it flips heads and every adjacent edge tails.
    round, seed : int
        Together they fix the random choices.

    Examples
    --------
    >>> edge_partition(Graph([0, 2], [1, 3]))
    array([0, 0, 2, 2], dtype=int32)
    """
    require_graph(graph)
    require_choice(rule, _RULES, "rule")
    _, mates = mutual(*pick_edges(graph, rule, round, seed))
    return seq.map(_smaller, range(graph.n), mates, dtype=mates.dtype)


def pick_edges(graph: Graph, rule: str, round: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """For each vertex, the edge it picks and that edge's other end; -1 and itself if it picks none."""
    bits = position_bits(graph.m)
    return picked(graph, _RULES[rule](graph, seq.salt(seed, rule, round), bits), bits)


def mutual(edges: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same, without the picks that the other end did not return."""
    return seq.map(
        _if_mutual, range(len(edges)), edges, others, args=(edges,), dtype=(edges.dtype, others.dtype)
    )


def _best_priority(graph: Graph, salt: int, bits: int) -> np.ndarray:
    offers = no_offers(graph)
    seq.inject_into(offers, _to_both, graph.u, graph.v, range(graph.m), args=(salt, bits), combine="min")
    return offers


def _any_at_random(graph: Graph, salt: int, bits: int) -> np.ndarray:
    offers = no_offers(graph)
    for side, ends in enumerate([(graph.u, graph.v), (graph.v, graph.u)]):
        seq.inject_into(
            offers, _to_first, *ends, range(graph.m), args=(seq.salt(salt, side), bits), combine="min"
        )
    return offers


def _only_heads(graph: Graph, salt: int, bits: int) -> np.ndarray:
    first, last = no_offers(graph), seq.full(graph.n, -1, np.int64)
    for offers, combine in [(first, "min"), (last, "max")]:
        seq.inject_into(offers, _if_heads, graph.u, graph.v, range(graph.m), args=(salt,), combine=combine)
    return seq.map(_if_alone, first, last)


_RULES = {"priority": _best_priority, "mutual": _any_at_random, "coin": _only_heads}


@kernel
def _to_both(u: int, v: int, position: int, salt: int, bits: int) -> Any:
    return u != v, (u, v), offer(random_bits(salt, position), position, bits)


@kernel
def _to_first(u: int, v: int, position: int, salt: int, bits: int) -> Any:
    return u != v, u, offer(random_bits(salt, position), position, bits)


@kernel
def _if_heads(u: int, v: int, position: int, salt: int) -> Any:
    return (u != v) & (random_bits(salt, position) & 1 == 1), (u, v), position


@kernel
def _if_alone(first: int, last: int) -> int:
    return first if first == last else NO_OFFER


@kernel(boundscheck=False, prefetch={"edges": "other"})
def _if_mutual(vertex: int, edge: int, other: int, edges: Any) -> Any:
    mutual = edges[other] == edge
    return (edge if mutual else -1), (other if mutual else vertex)


@kernel
def _smaller(vertex: int, mate: int) -> int:
    return min(vertex, mate)
