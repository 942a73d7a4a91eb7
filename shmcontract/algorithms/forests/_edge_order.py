"""The order (weight, index) on edges, arranged so that comparing two words nearly always settles it.

An edge's key has its index in the low bits. The high bits are the leading bits of (weight, index), after
those that all weights share are taken out. Only where they tie are the weights themselves looked up.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from shmcontract import seq
from shmcontract.algorithms.contraction._ordinals import as_integers, comes_before, ordinal
from shmcontract.algorithms.contraction._picks import NO_OFFER, no_offers, picked, position_bits, position_in
from shmcontract.algorithms.contraction._remainder import Remainder
from shmcontract.graph import Graph
from shmcontract.seq import kernel


class EdgeOrder:
    """`key(weights[i], i, recipe)` is the key of edge i."""

    def __init__(self, graph: Graph, *, heaviest_first: bool) -> None:
        self.weights, self._coding = as_integers(graph, heaviest_first)
        self.bits = position_bits(graph.m)
        self.index_mask = (1 << self.bits) - 1
        least = int(seq.map_reduce(ordinal, self.weights, args=(self._coding,), op="min", identity=0))
        varying = int(
            seq.map_reduce(_above, self.weights, args=(self._coding, least), op=_either, identity=0)
        )
        unused = max(0, (varying & -varying).bit_length() - 1)
        room, needed = 63 - self.bits, varying.bit_length() - unused
        dropped, spare = unused + max(0, needed - room), min(max(0, room - needed), self.bits)
        self._can_tie = needed + self.bits > room
        self.recipe = self._coding, least, dropped, spare, self.bits

    def first_edges(self, rest: Remainder) -> tuple[np.ndarray, np.ndarray]:
        """For each vertex of a remainder tagged with keys, its first edge in this order and the other end."""
        offers, (keys,) = no_offers(rest.graph()), rest.tags
        order: dict[str, Any] = {"combine": "min"}
        if self._can_tie:
            order = {"combine": _earlier, "combine_args": (keys, self.weights, self._coding, self.bits)}
        columns = rest.u, rest.v, keys, range(rest.m)
        seq.inject_into(offers, _to_both_ends, *columns, args=(self.index_mask,), **order)
        return picked(rest.graph(), offers, self.bits)


@kernel
def _above(weight: int, coding: Any, least: int) -> Any:
    return np.uint64(ordinal(weight, coding)) - np.uint64(least)


@kernel
def _either(a: int, b: int) -> int:
    return a | b


@kernel
def key(weight: int, index: int, recipe: Any) -> Any:
    coding, least, dropped, spare, bits = recipe
    leading = np.int64(_above(weight, coding, least) >> np.uint64(dropped))
    return (((leading << spare) | (index >> (bits - spare))) << bits) | index


@kernel
def _to_both_ends(u: int, v: int, key: int, position: int, index_mask: int) -> Any:
    return True, (u, v), (key & ~index_mask) | position


@kernel(boundscheck=False)
def _earlier(a: int, b: int, keys: Any, weights: Any, coding: Any, bits: int) -> int:
    if (a ^ b) >> bits or a == NO_OFFER:
        return min(a, b)
    i, j = position_in(keys[position_in(a, bits)], bits), position_in(keys[position_in(b, bits)], bits)
    return a if comes_before(i, j, weights, coding) else b
