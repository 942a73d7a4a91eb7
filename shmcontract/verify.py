"""Verifiers. Each returns None for a right answer and raises VerificationError, naming a witness, otherwise.

They rest on numpy and the sequential baselines, and share no code with the parallel algorithms. Any right
answer passes, in any order, not only the one that those give.

Examples
--------
>>> matching(Graph([0, 1], [1, 2]), [0, 1])
Traceback (most recent call last):
shmcontract._errors.VerificationError: vertex 1 is in two edges of the matching
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from shmcontract import baselines
from shmcontract._errors import VerificationError
from shmcontract.algorithms._arguments import require_graph
from shmcontract.graph import Graph

__all__ = [
    "components",
    "independent_set",
    "matching",
    "maximum_spanning_forest",
    "minimum_spanning_forest",
    "spanning_forest",
]


def components(graph: Graph, labels: ArrayLike) -> None:
    """Check that two vertices have equal labels exactly if they are connected."""
    smallest, given = baselines.union_find_components(graph), np.asarray(labels)
    if given.shape != (graph.n,):
        raise VerificationError(f"there are {graph.n} vertices, but the labels have shape {given.shape}")
    if (vertex := _first(given != given[smallest])) is not None:
        raise VerificationError(
            f"vertices {smallest[vertex]} and {vertex} are connected, but their labels differ"
        )
    roots = np.flatnonzero(smallest == np.arange(graph.n))
    roots = roots[np.argsort(given[roots], kind="stable")]
    if (at := _first(given[roots[:-1]] == given[roots[1:]])) is not None:
        raise VerificationError(
            f"vertices {roots[at]} and {roots[at + 1]} share a label, but are not connected"
        )


def spanning_forest(graph: Graph, edges: ArrayLike) -> None:
    """Check that the edges with these indices have no cycle and connect all that the graph does."""
    require_graph(graph)
    chosen = _distinct(edges, graph.m, "edge")
    forest = Graph.unchecked(graph.u[chosen], graph.v[chosen], n=graph.n)
    closes_a_cycle = np.ones(forest.m, bool)
    closes_a_cycle[baselines.kruskal(forest)] = False
    if (at := _first(closes_a_cycle)) is not None:
        raise VerificationError(f"{_edge(graph, chosen[at])} closes a cycle in the forest")
    trees = baselines.union_find_components(forest)
    if (edge := _first(trees[graph.u] != trees[graph.v])) is not None:
        raise VerificationError(f"the forest does not span: {_edge(graph, edge)} joins two of its trees")


def minimum_spanning_forest(graph: Graph, edges: ArrayLike) -> None:
    """Check that the edges are a spanning forest and that none is lighter."""
    _best_forest(graph, edges, maximum=False)


def maximum_spanning_forest(graph: Graph, edges: ArrayLike) -> None:
    """Check that the edges are a spanning forest and that none is heavier."""
    _best_forest(graph, edges, maximum=True)


def independent_set(graph: Graph, vertices: ArrayLike) -> None:
    """Check that no two of the vertices are adjacent, and that no vertex could be added."""
    require_graph(graph)
    inside = np.zeros(graph.n, bool)
    inside[_distinct(vertices, graph.n, "vertex")] = True
    if (edge := _first(inside[graph.u] & inside[graph.v] & (graph.u != graph.v))) is not None:
        raise VerificationError(f"the set is not independent: it holds both ends of {_edge(graph, edge)}")
    covered = inside.copy()
    covered[graph.u[inside[graph.v]]] = covered[graph.v[inside[graph.u]]] = True
    if (vertex := _first(~covered)) is not None:
        raise VerificationError(f"the set is not maximal: vertex {vertex} could be added")


def matching(graph: Graph, edges: ArrayLike) -> None:
    """Check that no two of the edges share an end, and that no edge could be added."""
    require_graph(graph)
    chosen = _distinct(edges, graph.m, "edge")
    if (at := _first(graph.u[chosen] == graph.v[chosen])) is not None:
        raise VerificationError(f"{_edge(graph, chosen[at])} is a self-loop")
    uses = np.bincount(np.concatenate([graph.u[chosen], graph.v[chosen]]), minlength=graph.n)
    if (vertex := _first(uses > 1)) is not None:
        raise VerificationError(f"vertex {vertex} is in two edges of the matching")
    free = uses == 0
    if (edge := _first(free[graph.u] & free[graph.v] & (graph.u != graph.v))) is not None:
        raise VerificationError(f"the matching is not maximal: {_edge(graph, edge)} could be added")


def _best_forest(graph: Graph, edges: ArrayLike, *, maximum: bool) -> None:
    spanning_forest(graph, edges)
    if graph.weights is None:
        return
    # All optimal forests have the same sorted weights, and comparing those needs no inexact sum.
    given = np.sort(graph.weights[_distinct(edges, graph.m, "edge")])
    best = np.sort(graph.weights[baselines.kruskal(graph, maximum=maximum)])
    if (at := _first(given != best)) is not None:
        raise VerificationError(
            f"the forest is not {'maximum' if maximum else 'minimum'}: "
            f"it has an edge of weight {given[at]} where Kruskal's has one of weight {best[at]}"
        )


def _distinct(indices: ArrayLike, limit: int, role: str) -> np.ndarray:
    array = np.asarray(indices)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise VerificationError(
            f"expected a list of {role} indices, not {array.dtype} of shape {array.shape}"
        )
    if (at := _first((array < 0) | (array >= limit))) is not None:
        raise VerificationError(f"the graph has no {role} {array[at]}")
    array = array.astype(np.int64)
    if (repeated := _first(np.bincount(array) > 1)) is not None:
        raise VerificationError(f"{role} {repeated} is listed twice")
    return array


def _first(flags: np.ndarray) -> int | None:
    return int(flags.argmax()) if flags.any() else None


def _edge(graph: Graph, index: int) -> str:
    return f"edge {index} ({graph.u[index]}, {graph.v[index]})"
