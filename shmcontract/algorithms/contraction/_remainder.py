"""The part of a graph that is still being contracted, and the two ways a round shrinks it.

Each round renumbers the vertices and leaves out those with no edge left. So finished vertices stop costing
work, and the tables that edges look into shrink into cache.
"""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from shmcontract import seq
from shmcontract.cost import Round, mark_round
from shmcontract.graph import Graph
from shmcontract.seq import kernel


class Remainder:
    """Edges `u`, `v` without self-loops, on the vertices ``0..n-1``, of which those with an edge are `live`.

    Each edge may carry a tag, such as its index in the input. The edges are in no particular order. An
    algorithm that learns for free which vertices are live says `finds_live`, and calls `set_live` each round.
    """

    def __init__(
        self,
        n: int,
        select: Any,
        *columns: Any,
        args: Any = (),
        tag_dtype: Any = None,
        finds_live: bool = False,
    ) -> None:
        """`select(*row, live, *args)` gives each edge as (`crosses(u, v, live)`, u, v[, tag])."""
        self.ids, self._finds_live = seq.index_dtype(n), finds_live
        dtype = (self.ids, self.ids) if tag_dtype is None else (self.ids, self.ids, tag_dtype)
        self._select(n, select, columns, args, dtype=dtype)

    @staticmethod
    def of(graph: Graph) -> Remainder:
        return Remainder(graph.n, _edge, graph.u, graph.v)

    @staticmethod
    def indexed(graph: Graph, *, finds_live: bool = False) -> Remainder:
        """A whole graph, with each edge tagged by its index."""
        columns, tag_dtype = (graph.u, graph.v, range(graph.m)), seq.index_dtype(graph.m)
        return Remainder(graph.n, _tagged_edge, *columns, tag_dtype=tag_dtype, finds_live=finds_live)

    @property
    def m(self) -> int:
        return len(self.u)

    def set_live(self, live: np.ndarray) -> int:
        self.live, self.vertices = live, int(seq.reduce(live))
        return self.vertices

    def round(self) -> AbstractContextManager[Round]:
        return mark_round(self.vertices, self.m)

    def graph(self) -> Graph:
        """The remainder as it is until it next shrinks."""
        return Graph._trusted(self.u, self.v, None, self.n)

    def contract(self, partition: np.ndarray, *, in_place: bool = True) -> np.ndarray:
        """Make each block a vertex, reroute the cut edges and drop the internal ones.

        Returns each old vertex's new number. Those that were not live get distinct numbers from the new
        `n` up, below the old `n`.
        """
        is_centre = seq.map(_is_live_centre, range(self.n), partition, self.live)
        ranks, blocks = seq.scan(is_centre, dtype=self.ids)
        numbers = seq.map(
            _block_number, range(self.n), partition, self.live, args=(ranks, blocks), dtype=self.ids
        )
        self._renumber(int(blocks), _tagged_rerouted if self.tags else rerouted, numbers, in_place)
        return numbers

    def restrict(self, stays: np.ndarray) -> None:
        """Keep the flagged vertices, in order, and the edges between them."""
        ranks, count = seq.scan(stays, dtype=self.ids)
        numbers = seq.map(_rank_or_gone, stays, ranks, dtype=self.ids)
        self._renumber(int(count), _tagged_induced if self.tags else _induced, numbers, True)

    def drop_isolated(self) -> None:
        has_edge = seq.full(self.n, False)
        seq.inject_into(has_edge, _both_ends, self.u, self.v, combine="max")
        self.restrict(has_edge)

    def _renumber(self, n: int, select: Any, numbers: np.ndarray, in_place: bool) -> None:
        surviving = self.m if n > 1 else 0  # One vertex has no edges, so there is no need to look.
        columns = tuple(column[:surviving] for column in (self.u, self.v, *self.tags))
        room = {"out": columns} if in_place else {"dtype": tuple(column.dtype for column in columns)}
        self._select(n, select, columns, (numbers,), **room)

    def _select(self, n: int, select: Any, columns: Any, args: Any, **room: Any) -> None:
        self.n, live = n, None if self._finds_live else seq.full(n, False)
        args = None if live is None else seq.mutable(live), *args
        self.u, self.v, *self.tags = seq.filter_map(select, *columns, args=args, ordered=False, **room)
        if live is not None:
            self.set_live(live)


@kernel(boundscheck=False)
def crosses(u: int, v: int, live: Any) -> bool:
    """Whether the edge is no self-loop. If so its ends are marked, but never again, to spare the caches."""
    if live is not None and not (live[u] & live[v]) and u != v:
        first, second = (v if live[u] else u), (u if live[v] else v)
        live[first] = live[second] = True
    return u != v


@kernel(prefetch={"live": ("u", "v")})
def _edge(u: int, v: int, live: Any) -> Any:
    return crosses(u, v, live), u, v


@kernel(prefetch={"live": ("u", "v")})
def _tagged_edge(u: int, v: int, tag: int, live: Any) -> Any:
    return crosses(u, v, live), u, v, tag


@kernel(boundscheck=False, prefetch={"numbers": ("u", "v")})
def rerouted(u: int, v: int, live: Any, numbers: Any) -> Any:
    return _edge(numbers[u], numbers[v], live)


@kernel(prefetch={"numbers": ("u", "v")})
def _tagged_rerouted(u: int, v: int, tag: int, live: Any, numbers: Any) -> Any:
    return *rerouted(u, v, live, numbers), tag


@kernel(boundscheck=False, prefetch={"numbers": ("u", "v")})
def _induced(u: int, v: int, live: Any, numbers: Any) -> Any:
    a, b = numbers[u], numbers[v]
    return (a | b) >= 0 and crosses(a, b, live), a, b


@kernel(prefetch={"numbers": ("u", "v")})
def _tagged_induced(u: int, v: int, tag: int, live: Any, numbers: Any) -> Any:
    return *_induced(u, v, live, numbers), tag


@kernel
def _both_ends(u: int, v: int) -> Any:
    return True, (u, v), True


@kernel
def _is_live_centre(vertex: int, centre: int, live: bool) -> bool:
    return live & (centre == vertex)


@kernel(boundscheck=False, prefetch={"ranks": "centre"})
def _block_number(vertex: int, centre: int, live: bool, ranks: Any, blocks: int) -> int:
    rank = ranks[centre]
    return rank if live else blocks + vertex - rank


@kernel
def _rank_or_gone(stays: bool, rank: int) -> int:
    return rank if stays else -1
