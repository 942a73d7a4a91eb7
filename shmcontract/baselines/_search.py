"""Connectivity by breadth-first search."""

from __future__ import annotations

import numpy as np

from shmcontract.algorithms._arguments import require_graph
from shmcontract.algorithms._arrays import Ints
from shmcontract.baselines._sequential import adjacency, run_once
from shmcontract.graph import Graph
from shmcontract.seq import kernel


def search_components(graph: Graph) -> np.ndarray:
    """For each vertex, the smallest vertex of its component. O(n + m) time.

    Examples
    --------
    >>> search_components(Graph([1], [2], n=4))
    array([0, 1, 1, 3], dtype=int32)
    """
    return search(graph, notes_parents=False)


def search(graph: Graph, *, notes_parents: bool) -> Ints:
    """For each vertex, the source of the search that found it, or else the vertex that it was found from."""
    require_graph(graph)
    labels, queue = np.full(graph.n, -1, graph.u.dtype), np.empty(graph.n, graph.u.dtype)
    run_once(_search, (*adjacency(graph), notes_parents), (labels, queue))
    return labels


@kernel(boundscheck=False)
def _search(_: int, offsets: Ints, neighbours: Ints, notes_parents: bool, labels: Ints, queue: Ints) -> None:
    for source in range(len(labels)):
        if labels[source] >= 0:
            continue
        labels[source] = queue[0] = source
        front, back = 0, 1
        while front < back:
            vertex = queue[front]
            front += 1
            for slot in range(offsets[vertex], offsets[vertex + 1]):
                neighbour = neighbours[slot]
                if labels[neighbour] < 0:
                    labels[neighbour], queue[back] = vertex if notes_parents else source, neighbour
                    back += 1
