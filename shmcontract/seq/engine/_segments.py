"""Segments, and a cut into blocks that is balanced however uneven they are.

The blocks cut a line of n + k places, on which each segment takes one place for each element and one more.
Element i of segment s is at place i + s. So a long segment is shared by many blocks, and a million empty
ones are too. A segment belongs to the block that holds its first place.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shmcontract.cost._table import Cost
from shmcontract.runtime._mutable import Mutable
from shmcontract.runtime.kernels._kernel import loop
from shmcontract.runtime.kernels._operations import get, ordinal, put
from shmcontract.seq.engine import _inputs, _steps

Offsets: TypeAlias = NDArray[np.integer]


def charged_offsets(segments: ArrayLike | None, n: int, bill: Any) -> Offsets | None:
    """A user's offsets, checked, with a unit of work for each segment added to the primitive's bill."""
    if segments is None:
        return None
    offsets = _inputs.sequence(_inputs.column(segments))
    if len(offsets) == 0:
        raise ValueError(f"segments must be offsets from 0 to the length, {n}, but there are none")
    if offsets.dtype.kind not in "iu":
        raise TypeError(f"segments must be integer offsets, not {offsets.dtype}")
    if offsets[0] != 0 or offsets[-1] != n:
        raise ValueError(
            f"segments must be offsets from 0 to the length, {n}, but run from {offsets[0]} to {offsets[-1]}"
        )
    if at := first_descent(offsets):
        raise ValueError(
            f"segments must ascend, but {offsets[at]} (at position {at}) follows {offsets[at - 1]}"
        )
    bill.add(Cost(len(offsets) - 1, 0))
    return offsets if offsets.dtype.kind == "i" else offsets.astype(np.int64)


def places(offsets: Offsets) -> int:
    return int(offsets[-1]) + len(offsets) - 1


def first_descent(xs: np.ndarray, ignored_bits: int = 0) -> int:
    """The first position whose element sorts before the previous one, or 0 if there is none."""
    blocks = _steps.compiled_blocks(max(0, len(xs) - 1))
    found = np.zeros(blocks.number, np.int64)
    _steps.compiled(_descent_loop, blocks, xs, np.uint64(ignored_bits), Mutable(found))
    return int(found[found > 0][0]) if found.any() else 0


@loop
def segment_at(offsets: Offsets, place: int) -> int:
    """The segment that takes up a place."""
    low, high = 0, len(offsets) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if get(offsets, middle) + middle <= place:
            low = middle
        else:
            high = middle
    return low


@loop
def piece(offsets: Offsets, segment: int, lo: int, hi: int) -> tuple[int, int]:
    """The positions of a segment's elements that fall in the places from `lo` to `hi`."""
    return max(get(offsets, segment), lo - segment), min(get(offsets, segment + 1), hi - segment)


@loop
def _descent_loop(
    block: int, lo: int, hi: int, xs: NDArray[np.number], ignored: np.uint64, found: NDArray[np.int64]
) -> None:
    first = hi
    for i in range(lo, hi):  # No early exit, so that it is vectorised.
        first = min(first, i if ordinal(get(xs, i + 1)) >> ignored < ordinal(get(xs, i)) >> ignored else hi)
    put(found, block, first + 1 if first < hi else 0)
