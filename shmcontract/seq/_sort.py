"""Sample sort: deal the elements into buckets in order, then let numpy sort each bucket.

Splitter j has two buckets: 2j for the elements between it and the one before, and 2j + 1 for those equal to
it, which need no sorting. So heavy duplicates cannot overload a worker.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shmcontract.cost._table import sorting
from shmcontract.runtime._blocks import Blocks
from shmcontract.runtime._mutable import Mutable
from shmcontract.runtime._runtime import current, empty
from shmcontract.runtime.kernels._kernel import kernel, loop
from shmcontract.runtime.kernels._operations import get, put, scratch
from shmcontract.seq._create import copy_of
from shmcontract.seq._filter import pack
from shmcontract.seq._map import gather, map
from shmcontract.seq._scan import scan
from shmcontract.seq.engine import _inputs, _steps
from shmcontract.seq.engine._inputs import Column
from shmcontract.seq.engine._steps import primitive

_MOST_SPLITTERS = 512
_MOST_BUCKETS = 2 * _MOST_SPLITTERS + 8
_BUCKET_SIZE = 1 << 17
_SAMPLES_PER_SPLITTER = 32


def sort(xs: ArrayLike) -> np.ndarray:
    """The elements in ascending order, stably, NaN last. n lg n work, lg² n span.

    Examples
    --------
    >>> sort([3, 1, 2])
    array([1, 2, 3])
    """
    keys = _array(xs)
    with primitive("sort", len(keys), sorting(len(keys))):
        if len(keys) <= current().grain:
            return _in_caller(np.sort, keys)
        if not _compiles(keys):
            return gather(keys, argsort(keys))
        result, bounds = _deal(keys, keys)
        _steps.in_python(_sort_bucket, _open_buckets(bounds), bounds, Mutable(result), elements=len(keys))
        return result


def argsort(xs: ArrayLike) -> np.ndarray:
    """The positions that sort `xs`; equal elements keep their order. n lg n work, lg² n span.

    Examples
    --------
    >>> argsort([2, 1, 2, 1])
    array([1, 3, 0, 2])
    """
    keys = _array(xs)
    with primitive("argsort", len(keys), sorting(len(keys))):
        if len(keys) <= current().grain:
            return _in_caller(np.argsort, keys)
        order, bounds = _deal(keys, range(len(keys)))
        _steps.in_python(
            _argsort_bucket, _open_buckets(bounds), bounds, keys, Mutable(order), elements=len(keys)
        )
        return order


def unique(xs: ArrayLike) -> np.ndarray:
    """The distinct elements in ascending order; all NaNs count as one. n lg n work, lg² n span.

    Examples
    --------
    >>> unique([2, 1, 2, 1])
    array([1, 2])
    """
    keys = _array(xs)
    with primitive("unique", len(keys), sorting(len(keys))):
        ordered = sort(keys)
        first = empty(len(keys), np.bool_)
        first[:1] = True
        differs = _differs if _inputs.compilable(keys) else _differs.function
        map(differs, ordered[:-1], ordered[1:], out=first[1:])
        return pack(first, ordered)


def _array(xs: ArrayLike) -> np.ndarray:
    return _inputs.sequence(_inputs.column(xs))


def _compiles(keys: np.ndarray) -> bool:
    return _inputs.compilable(keys) and keys.dtype.kind != "c"


def _in_caller(numpy_sort: Any, keys: np.ndarray) -> np.ndarray:
    results = []
    _steps.in_python(lambda *_: results.append(numpy_sort(keys, kind="stable")), Blocks.of_size(1, 1))
    return results[0]


def _splitters(keys: np.ndarray) -> np.ndarray:
    count = min(_MOST_SPLITTERS, max(8 * current().workers, len(keys) // _BUCKET_SIZE))
    sample = keys[np.random.default_rng(0).integers(len(keys), size=count * _SAMPLES_PER_SPLITTER)]
    chosen = np.sort(sample)[::_SAMPLES_PER_SPLITTER]
    # Zero is always one: -0.0 and 0.0 are the only equal keys that an unstable sort could be seen to swap.
    return np.unique(np.concatenate([chosen[chosen == chosen], np.zeros(1, keys.dtype)]))


def _deal(keys: np.ndarray, values: Column) -> tuple[np.ndarray, np.ndarray]:
    """The values grouped by the bucket of their key, in order, and where each bucket starts."""
    n, splitters = len(keys), _splitters(keys)
    classify = _bucket_of if _compiles(keys) else _buckets_of
    buckets = map(classify, keys, args=(splitters,), dtype=np.uint16)
    blocks = Blocks.of_size(n, -(-n // (8 * current().workers)))
    counts = np.empty((2 * len(splitters) + 2) * blocks.number, np.int64)
    _steps.compiled(_count_loop, blocks, buckets, blocks.number, Mutable(counts))
    offsets, _ = scan(counts)
    dealt = empty(n, _inputs.dtype_of(values))
    _steps.compiled(_deal_loop, blocks, buckets, blocks.number, offsets, values, Mutable(dealt))
    return dealt, copy_of(offsets[:: blocks.number])


def _open_buckets(bounds: np.ndarray) -> Blocks:
    return Blocks.of_size(len(bounds), 2)


@loop
def _bucket_of(key: Any, splitters: Any) -> int:
    """A binary search without branches. NaN goes to the very last bucket, which is not sorted."""
    below, remaining = 0, len(splitters)
    while remaining > 1:
        half = remaining >> 1
        below += half * (get(splitters, below + half) <= key)
        remaining -= half
    nearest = get(splitters, below)
    return 2 * len(splitters) + 1 if key != key else 2 * below + (nearest <= key) + (nearest < key)


def _buckets_of(keys: np.ndarray, splitters: np.ndarray) -> np.ndarray:
    return np.searchsorted(splitters, keys, "left") + np.searchsorted(splitters, keys, "right")


@loop
def _count_loop(block: int, lo: int, hi: int, buckets: Any, blocks: int, counts: Any) -> None:
    own = scratch(lo, _MOST_BUCKETS)
    for bucket in range(_MOST_BUCKETS):
        put(own, bucket, 0)
    for i in range(lo, hi):
        put(own, get(buckets, i), get(own, get(buckets, i)) + 1)
    for bucket in range(len(counts) // blocks):
        put(counts, bucket * blocks + block, get(own, bucket))


@loop
def _deal_loop(
    block: int, lo: int, hi: int, buckets: Any, blocks: int, offsets: Any, values: Any, dealt: Any
) -> None:
    ends = scratch(lo, _MOST_BUCKETS)
    for bucket in range(len(offsets) // blocks):
        put(ends, bucket, get(offsets, bucket * blocks + block))
    for i in range(lo, hi):
        end = get(ends, get(buckets, i))
        put(dealt, end, get(values, i))
        put(ends, get(buckets, i), end + 1)


def _sort_bucket(block: int, bucket: int, _: int, bounds: np.ndarray, result: np.ndarray) -> None:
    result[bounds[bucket] : bounds[bucket + 1]].sort()


def _argsort_bucket(
    block: int, bucket: int, _: int, bounds: np.ndarray, keys: Any, order: np.ndarray
) -> None:
    positions = order[bounds[bucket] : bounds[bucket + 1]]
    own = keys[positions]
    ranking = own.argsort()  # Vectorised, and several times faster than the stable sort.
    ordered = own[ranking]
    if not (ordered[:-1] < ordered[1:]).all():
        ranking = own.argsort(kind="stable")
    positions[:] = positions[ranking]


@kernel
def _differs(before: Any, key: Any) -> Any:
    return (before != key) & (before == before)
