"""Finding the lightest of each bundle of parallel edges, by sorting. O(m lg m) work, O(lg² m) span."""

from __future__ import annotations

from typing import Any

import numpy as np

from shmcontract import seq
from shmcontract.seq import kernel


def lightest_of_parallel(
    u: np.ndarray, v: np.ndarray, indices: np.ndarray, weights: np.ndarray | None
) -> np.ndarray:
    """Flags for the edges that come first, by (weight, index), among those with the same two ends."""
    low, high = seq.map(_in_order, u, v)
    order = seq.argsort(indices)
    for keys in (weights, high, low):  # Stable sorts, the least significant key first.
        if keys is not None:
            order = seq.gather(order, seq.argsort(seq.gather(keys, order)))
    return seq.inject(
        seq.full(len(u), False), order, seq.tabulate(_opens_bundle, len(u), args=(order, low, high))
    )


@kernel
def _in_order(u: int, v: int) -> Any:
    return min(u, v), max(u, v)


@kernel
def _opens_bundle(rank: int, order: Any, low: Any, high: Any) -> bool:
    edge, before = order[rank], order[rank - 1]
    return rank == 0 or low[edge] != low[before] or high[edge] != high[before]
