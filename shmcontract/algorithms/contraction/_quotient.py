"""The quotient of a graph by a partition: blocks become vertices, and the cut edges stay."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shmcontract import seq
from shmcontract._errors import GraphError
from shmcontract.algorithms._arguments import require_graph
from shmcontract.algorithms.contraction._parallel_edges import lightest_of_parallel
from shmcontract.graph import Graph
from shmcontract.seq import kernel


class Quotient(Graph):
    """A contracted graph, with the way back to the graph it came from. `quotient` and `contract` make them.

    Its edges keep their weights.

    Attributes
    ----------
    original : Graph
        The graph one level up.
    edge_indices : ndarray
        For each edge, its index in `original`.
    vertex_map : ndarray
        For each vertex of `original`, the vertex that its block became.
    representatives : ndarray
        For each vertex, the vertex of `original` that represented its block.
    """

    original: Graph
    edge_indices: np.ndarray
    _find_blocks: Callable[[], tuple[np.ndarray, np.ndarray]]

    @functools.cached_property
    def _blocks(self) -> tuple[np.ndarray, np.ndarray]:
        return self._find_blocks()

    @property
    def vertex_map(self) -> np.ndarray:
        return self._blocks[0]

    @property
    def representatives(self) -> np.ndarray:
        return self._blocks[1]

    def lift(self, values: ArrayLike) -> np.ndarray:
        """Give each vertex of `original` the value of its block."""
        shared = seq.share(values)
        if len(shared) != self.n:
            raise ValueError(f"lift needs one value for each of the {self.n} blocks, not {len(shared)}")
        return seq.gather(shared, self.vertex_map)


def quotient(graph: Graph, partition: ArrayLike, dedupe: bool = False) -> Quotient:
    """Contract each block to a vertex, in the order of their representatives. O(n + m) work, O(lg n) span.

    Parameters
    ----------
    graph : Graph
    partition : array_like of int
        For each vertex, the representative of its block, which represents itself.
    dedupe : bool
        Keep only the lightest of parallel edges, and the first among equals. This sorts the cut edges.

    Examples
    --------
    >>> small = quotient(Graph([0, 1, 2], [1, 2, 0]), [0, 0, 2])
    >>> small.n, small.vertex_map.tolist(), small.edge_indices.tolist()
    (2, [0, 0, 1], [1, 2])
    """
    require_graph(graph)
    centres = checked_partition(partition, graph.n)
    is_centre = seq.map(_is_centre, range(graph.n), centres)
    n = int(seq.reduce(is_centre))
    ids = seq.index_dtype(n)
    vertex_map = seq.gather(seq.scan(is_centre, dtype=ids)[0], centres)
    columns, dtype = (graph.u, graph.v, range(graph.m)), (ids, ids, seq.index_dtype(graph.m))
    edges = seq.filter_map(_cut_edge, *columns, args=(vertex_map,), dtype=dtype)
    representatives = seq.pack(is_centre, centres)
    return new_quotient(graph, n, edges, dedupe, lambda: (vertex_map, representatives))


def new_quotient(
    original: Graph, n: int, edges: tuple[np.ndarray, ...], dedupe: bool, find_blocks: Callable[[], Any]
) -> Quotient:
    """`edges` are (u, v, indices). `find_blocks` gives the vertex map and the representatives when needed."""
    weights = None if original.weights is None else seq.gather(original.weights, edges[2])
    if dedupe:
        kept = lightest_of_parallel(edges[0], edges[1], edges[2], weights)
        edges = seq.pack(kept, *edges)
        weights = None if weights is None else seq.pack(kept, weights)
    result = object.__new__(Quotient)
    result._adopt(edges[0], edges[1], weights, n, None)
    result.original, result.edge_indices, result._find_blocks = original, edges[2], find_blocks
    return result


def count_blocks(partition: np.ndarray) -> int:
    return int(seq.map_reduce(_is_centre, range(len(partition)), partition))


def checked_partition(partition: ArrayLike, n: int) -> np.ndarray:
    centres = seq.share(partition)
    if len(centres) != n or (n and centres.dtype.kind not in "iu"):
        raise GraphError(
            f"a partition needs {n} integers, one a vertex, not {len(centres)} of {centres.dtype}"
        )
    if n and len(faults := seq.filter(_is_misplaced, range(n), args=(centres,))):
        vertex, centre = faults[0], centres[faults[0]]
        problem = "does not represent itself" if 0 <= centre < n else "is no vertex"
        raise GraphError(f"the partition maps vertex {vertex} to {centre}, which {problem}")
    return seq.map(_as_it_is, centres, dtype=seq.index_dtype(n))


@kernel
def _is_misplaced(vertex: int, centres: Any) -> bool:
    centre = np.int64(centres[vertex])
    return not (0 <= centre < len(centres) and centres[centre] == centres[vertex])


@kernel
def _as_it_is(centre: int) -> int:
    return centre


@kernel
def _is_centre(vertex: int, centre: int) -> bool:
    return vertex == centre


@kernel(boundscheck=False, prefetch={"vertex_map": ("u", "v")})
def _cut_edge(u: int, v: int, index: int, vertex_map: Any) -> Any:
    a, b = vertex_map[u], vertex_map[v]
    return a != b, a, b, index
