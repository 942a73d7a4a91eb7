"""Higher-order contraction: shrink the graph until it has no edges, solve that, and expand level by level.

Rounds work on the vertices that still have edges. Finished ones are only counted: they come last in every
later quotient, and cost nothing unless `expand` asks for the vertex map. Acar and Blelloch, *Algorithms:
Parallel and Sequential*.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from shmcontract import seq
from shmcontract._errors import GraphError
from shmcontract.algorithms._arguments import require_graph, round_limit, round_limit_error
from shmcontract.algorithms.contraction._quotient import Quotient, checked_partition, new_quotient
from shmcontract.algorithms.contraction._remainder import Remainder
from shmcontract.algorithms.contraction._star_partition import star_partition
from shmcontract.graph import Graph
from shmcontract.seq import kernel

_Answer = TypeVar("_Answer")


def contract(
    graph: Graph,
    base: Callable[[Graph], _Answer],
    expand: Callable[[Quotient, _Answer], _Answer],
    partition: Callable[..., np.ndarray] = star_partition,
    *,
    seed: int = 0,
    max_rounds: int | None = None,
) -> _Answer:
    """Solve a problem by contraction. With stars, O(n + m lg n) work and O(lg² n) span, plus the callbacks'.

    Parameters
    ----------
    graph : Graph
    base : callable
        ``base(edgeless)`` answers for the last level, which has one vertex for each component.
    expand : callable
        ``expand(quotient, answer)`` turns the answer for a `Quotient` into one for ``quotient.original``.
    partition : callable
        ``partition(graph, round=, seed=)`` maps each vertex to the representative of a connected block.
    seed, max_rounds
        As for `connected_components`.

    Examples
    --------
    >>> graph = Graph([0, 2], [1, 3], n=5)
    >>> contract(graph, lambda last: last.n, lambda quotient, count: count)
    3
    >>> labels = contract(graph, lambda last: seq.iota(last.n), Quotient.lift)
    >>> bool(labels[0] == labels[1] != labels[2])
    True
    """
    require_graph(graph)
    limit, rest = round_limit(max_rounds, graph.n), Remainder.indexed(graph)
    level, quotients = graph, list[Quotient]()
    while rest.m:
        if len(quotients) == limit:
            raise round_limit_error(limit, rest.vertices)
        with rest.round():
            weights = None if level.weights is None else seq.gather(level.weights, *rest.tags)
            in_play = Graph._trusted(rest.u, rest.v, weights, rest.n)
            level = _next_level(level, rest, partition(in_play, round=len(quotients), seed=seed))
            quotients.append(level)
    answer = base(level if not level.m else Graph([], [], n=graph.n))
    for quotient in reversed(quotients):
        answer = expand(quotient, answer)
    return answer


def _next_level(level: Graph, rest: Remainder, partition: np.ndarray) -> Quotient:
    centres, live, finished = checked_partition(partition, rest.n), rest.live, level.n - rest.vertices
    if len(strays := seq.filter(_joins_without_an_edge, range(rest.n), args=(centres, live))):
        raise GraphError(f"the partition puts vertex {strays[0]} in a block that is not connected")
    numbers = rest.contract(centres, in_place=False)
    find_blocks = functools.partial(_all_blocks, level.n, rest.n, numbers, centres, live)
    quotient = new_quotient(level, rest.n + finished, (rest.u, rest.v, *rest.tags), False, find_blocks)
    rest.tags = [seq.iota(rest.m, rest.tags[0].dtype)]
    return quotient


def _all_blocks(n: int, blocks: int, numbers: Any, centres: Any, live: Any) -> tuple[np.ndarray, np.ndarray]:
    """The vertex map and the representatives of a whole level: live blocks, then finished vertices."""
    earlier = range(len(live), n)
    live, centres = seq.append(live, seq.full(len(earlier), False)), seq.append(centres, earlier)
    live_before, live_count = seq.scan(live)
    vertex_map = seq.map(_number, range(n), live, live_before, args=(numbers, blocks), dtype=numbers.dtype)
    return vertex_map, seq.inject(
        seq.full(blocks + n - int(live_count), 0, numbers.dtype), vertex_map, centres
    )


@kernel
def _joins_without_an_edge(vertex: int, centres: Any, live: Any) -> bool:
    return centres[vertex] != vertex and not (live[vertex] and live[centres[vertex]])


@kernel
def _number(vertex: int, live: bool, live_before: int, numbers: Any, blocks: int) -> int:
    return numbers[vertex] if live else blocks + vertex - live_before
