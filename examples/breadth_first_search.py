"""Breadth-first search, a whole frontier at a time."""

import shmcontract as sc
from shmcontract import seq

BOUNDS = {"work": "n + m", "span": "lg^2 n"}  # The span is lg n a level, and a random graph has lg n levels.
UNSEEN = -1


@sc.kernel
def arcs_of(vertex, offsets):
    return offsets[vertex], offsets[vertex + 1] - offsets[vertex]


@sc.kernel
def visit(owner, rank, starts, neighbours, distances, level):
    """Of all the arcs that reach a new vertex, one wins the swap and adds it to the next frontier."""
    vertex = neighbours[starts[owner] + rank]
    wins = distances[vertex] == UNSEEN and seq.compare_and_swap(distances, vertex, UNSEEN, level) == UNSEEN
    return wins, vertex


def distances_from(source, offsets, neighbours):
    distances = seq.full(len(offsets) - 1, UNSEEN, neighbours.dtype)
    distances[source], frontier, level = 0, [source], 0
    while len(frontier):
        level += 1
        starts, degrees = seq.map(arcs_of, frontier, args=(offsets,))
        owners, ranks = seq.expand(degrees)
        frontier = seq.filter_map(
            visit, owners, ranks, args=(starts, neighbours, seq.mutable(distances), level)
        )
    return distances


def breadth_first_search(graph, source=0):
    """The number of edges from the source to each vertex, or -1 where there is no path."""
    offsets, neighbours, _ = graph.adjacency()
    return distances_from(source, offsets, neighbours)


if __name__ == "__main__":
    print(sc.experiments.check_bounds(breadth_first_search, "random", **BOUNDS))
