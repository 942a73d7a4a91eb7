"""Connectivity by contraction: while edges remain, partition and contract; then expand the labels back.

With stars this takes O(lg n) rounds, O(n + m lg n) work and O(lg² n) span in expectation. Acar and Blelloch,
*Algorithms: Parallel and Sequential*.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from shmcontract.algorithms._arguments import round_limit_error
from shmcontract.algorithms.contraction._expansion import Expansion
from shmcontract.algorithms.contraction._remainder import Remainder


def contraction_labels(
    rest: Remainder, partition: Callable[..., np.ndarray], seed: int, limit: int
) -> np.ndarray:
    """A label below n for each vertex, equal for exactly the vertices that are connected."""
    expansion = Expansion(rest)
    for round in range(limit):
        if not rest.m:
            break
        with rest.round():
            expansion.contract(partition(rest.graph(), round=round, seed=seed))
    if rest.m:
        raise round_limit_error(limit, rest.vertices)
    return expansion.labels()
