"""Breadth-first search, a whole frontier at a time."""

import shmcontract as sc
from shmcontract import seq

BOUNDS = {"work": "n + m", "span": "lg^2 n"}  # The span is lg n a level, and a random graph has lg n levels.


@sc.kernel
def edges_of(vertex, offsets):
    return offsets[vertex], offsets[vertex + 1] - offsets[vertex]


@sc.kernel
def neighbour_at(owner, rank, starts, neighbours):
    return neighbours[starts[owner] + rank]


@sc.kernel(prefetch={"distances": "vertex"})
def is_new(vertex, distances, level):
    """Of all the edges that reach an unseen vertex, one wins the swap."""
    return distances[vertex] == -1 and seq.compare_and_swap(distances, vertex, -1, level) == -1


def distances_from(source, offsets, neighbours):
    """The number of edges from the source to each vertex, or -1 where there is no path."""
    distances = seq.full(len(offsets) - 1, -1, neighbours.dtype)
    distances[source], frontier, level = 0, seq.full(1, source, neighbours.dtype), 1
    while len(frontier):
        starts, degrees = seq.map(edges_of, frontier, args=(offsets,))
        reached = seq.map(neighbour_at, *seq.expand(degrees), args=(starts, neighbours))
        frontier, level = seq.filter(is_new, reached, args=(seq.mutable(distances), level)), level + 1
    return distances


def breadth_first_search(graph, source=0):
    return distances_from(source, *graph.adjacency()[:2])


if __name__ == "__main__":
    print(sc.experiments.check_bounds(breadth_first_search, "random", **BOUNDS))
