"""The parallel half of the sort: deal the elements, in order, into buckets of ascending keys.

A key's bucket is its estimated rank. The range of a sample is cut into equal cells, and the sample's
cumulative distribution is interpolated within each, which evens out floats and skewed integers at the price
of two table look-ups. The sample's least key has a bucket to itself, so every deal makes progress.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from shmcontract.runtime._blocks import Blocks
from shmcontract.runtime._mutable import Mutable
from shmcontract.runtime._runtime import current, empty
from shmcontract.runtime.kernels._kernel import loop
from shmcontract.runtime.kernels._operations import apply, get, ordinal, prepare_write, put, scratch
from shmcontract.seq._create import share
from shmcontract.seq._random import random_bits
from shmcontract.seq.engine import _steps
from shmcontract.seq.engine._rows import Source, each
from shmcontract.seq.engine._segments import Offsets
from shmcontract.seq.totals._scan import offsets_of

_BUCKET_SIZE = 1 << 14  # A bucket and its spare room fit in a core's cache.
_MOST_BUCKETS = 1024  # Each is a stream of writes, and needs a cache line and a page table entry.
_SPECIAL_BUCKETS = 4  # Below the sample, its least key, its greatest, and above it.
_ROOM = _MOST_BUCKETS + _SPECIAL_BUCKETS
_SAMPLES_PER_BUCKET = 16
_CELL_BITS, _FRACTION_BITS = 12, 16
_BATCH = 1024

Ruler = tuple[np.uint64, np.uint64, np.uint64, NDArray[np.int32]]  # Least key, greatest, scale, and ranks.


def deal(source: Source, ignored_bits: int, shares: int, dealt: np.ndarray) -> Offsets:
    """Write the source's values to `dealt` by bucket, in `shares` blocks. Returns the buckets' offsets."""
    n, ignored = len(dealt), np.uint64(ignored_bits)
    if current().workers > 1 and n > current().grain:  # Else each step would copy private keys again.
        source = source._replace(
            columns=each(lambda xs: xs if isinstance(xs, range) else share(xs), source.columns)
        )
    wanted = min(_MOST_BUCKETS, max(4 * shares, n // _BUCKET_SIZE))
    sample = np.empty(wanted * _SAMPLES_PER_BUCKET, np.uint64)
    _steps.compiled(_sample_loop, _steps.compiled_blocks(len(sample)), source, n, ignored, Mutable(sample))
    blocks = Blocks.of_size(n, -(-n // shares))
    buckets, counts = empty(n, np.uint16), empty((wanted + _SPECIAL_BUCKETS) * blocks.number, np.int64)
    written = Mutable(buckets), Mutable(counts)
    _steps.compiled(_classify_loop, blocks, source, ignored, _ruler(sample), blocks.number, *written)
    offsets = offsets_of(counts)
    _steps.compiled(_deal_loop, blocks, source, buckets, blocks.number, offsets, Mutable(dealt))
    return offsets[:: blocks.number].copy()


def _ruler(sample: NDArray[np.uint64]) -> Ruler:
    low, high = sample.min(), sample.max()
    scale = np.uint64(64 - max(1, int(high - low).bit_length()))
    cells = ((sample - low) << scale >> np.uint64(64 - _CELL_BITS)).view(np.int64)
    ranks = np.bincount(cells + 1, minlength=(1 << _CELL_BITS) + 1).cumsum(dtype=np.int32)
    return low, high, scale, ranks


@loop
def _bucket_of(key: np.uint64, ruler: Ruler) -> np.int64:
    low, high, scale, ranks = ruler
    place = np.int64((min(max(key, low), high) - low) << scale >> np.uint64(64 - _CELL_BITS - _FRACTION_BITS))
    cell, fraction = place >> _FRACTION_BITS, place & ((1 << _FRACTION_BITS) - 1)
    below = get(ranks, cell)
    rank = below + ((get(ranks, cell + 1) - below) * fraction >> _FRACTION_BITS)
    return (
        np.int64(np.uint64(rank) // np.uint64(_SAMPLES_PER_BUCKET))
        + (key >= low)
        + (key > low)
        + (key > high)
    )


@loop
def _sample_loop(
    block: int, lo: int, hi: int, source: Source, n: int, ignored: np.uint64, sample: NDArray[np.uint64]
) -> None:
    columns, args, f = source
    for i in range(lo, hi):
        put(sample, i, ordinal(apply(f, columns, random_bits(n, i) % n, n, args)) >> ignored)


@loop
def _classify_loop(
    block: int,
    lo: int,
    hi: int,
    source: Source,
    ignored: np.uint64,
    ruler: Ruler,
    blocks: int,
    buckets: NDArray[np.uint16],
    counts: NDArray[np.int64],
) -> None:
    columns, args, f = source
    own, batch = scratch(lo, _ROOM), scratch(buckets, _BATCH)
    for bucket in range(_ROOM):
        put(own, bucket, 0)
    for start in range(lo, hi, _BATCH):
        count = min(_BATCH, hi - start)
        for j in range(count):  # On its own, this loop is vectorised.
            put(batch, j, _bucket_of(ordinal(apply(f, columns, start + j, hi, args)) >> ignored, ruler))
        for j in range(count):
            put(buckets, start + j, get(batch, j))
            put(own, get(batch, j), get(own, get(batch, j)) + 1)
    for bucket in range(len(counts) // blocks):
        put(counts, bucket * blocks + block, get(own, bucket))


@loop
def _deal_loop(
    block: int,
    lo: int,
    hi: int,
    source: Source,
    buckets: NDArray[np.uint16],
    blocks: int,
    offsets: Offsets,
    dealt: NDArray[np.number],
) -> None:
    columns, args, f = source
    ends = scratch(lo, _ROOM)
    for bucket in range((len(offsets) - 1) // blocks):
        put(ends, bucket, get(offsets, bucket * blocks + block))
    for i in range(lo, hi):
        bucket = get(buckets, i)
        end = get(ends, bucket)
        prepare_write(dealt, end + 16)  # The hardware cannot follow so many streams.
        put(dealt, end, apply(f, columns, i, hi, args))
        put(ends, bucket, end + 1)
