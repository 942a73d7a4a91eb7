"""Maximal independent sets and matchings: the choice of method."""

from __future__ import annotations

import numpy as np

from shmcontract.algorithms._arguments import require_choice, require_graph
from shmcontract.algorithms._arrays import marked
from shmcontract.algorithms.symmetry._greedy_matching import greedy_matching
from shmcontract.algorithms.symmetry._greedy_set import greedy_independent_set
from shmcontract.algorithms.symmetry._luby import luby_independent_set, luby_matching
from shmcontract.cost import mark_method
from shmcontract.graph import Graph

MAXIMAL_METHODS = ("auto", "greedy", "luby")


def maximal_independent_set(graph: Graph, method: str = "auto", *, seed: int = 0) -> np.ndarray:
    """Ascending vertices, no two of them adjacent, such that every other vertex is next to one.

    Parameters
    ----------
    graph : Graph
    method : {"auto", "greedy", "luby"}
        "luby" is the textbook's algorithm. "greedy", which "auto" takes, settles a prefix of the vertices
        first, and so drops most edges at a glance.
    seed : int
        With the method it fixes the result, on any number of workers.

    Examples
    --------
    >>> maximal_independent_set(Graph([0, 1], [1, 2])).tolist() in ([1], [0, 2])
    True
    """
    solve = luby_independent_set if _chosen(graph, method) == "luby" else greedy_independent_set
    return marked(solve(graph, seed))


def maximal_matching(graph: Graph, method: str = "auto", *, seed: int = 0) -> np.ndarray:
    """The ascending indices of edges that share no end, such that every other edge touches one.

    The options are those of `maximal_independent_set`; "greedy" takes prefixes of the edges.

    Examples
    --------
    >>> maximal_matching(Graph([0, 0], [0, 1]))
    array([1], dtype=int32)
    """
    solve = luby_matching if _chosen(graph, method) == "luby" else greedy_matching
    return marked(solve(graph, seed))


def _chosen(graph: Graph, method: str) -> str:
    require_graph(graph)
    require_choice(method, MAXIMAL_METHODS, "method")
    method = "greedy" if method == "auto" else method
    mark_method(method)
    return method
