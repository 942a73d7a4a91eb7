"""Vertex numbers for string ids. Each thread takes a range of the alphabet, and hashes and sorts its own."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shmcontract.graph import _arrow
from shmcontract.graph._threads import thread_count, threaded_map
from shmcontract.graph.ids._integers import positions_at

_WORTH_SPLITTING = 1 << 17
_SAMPLE = 1000
_FEW_DISTINCT = 0.99
_LEADING_BYTES = np.array([2**64 - 2 ** (64 - 8 * count) for count in range(9)], np.uint64)


def rank_strings(pieces: list[pa.Array]) -> tuple[np.ndarray, pa.Array]:
    """Each id's rank among the distinct ids, and those in code point order."""
    return _ranks(pa.chunked_array([piece.cast(_arrow.TEXT) for piece in pieces]), thread_count())


def _ranks(ids: pa.ChunkedArray, threads: int) -> tuple[np.ndarray, pa.Array]:
    if len(ids) == 0:
        return np.empty(0, np.int32), _arrow.from_strings([])
    is_large = threads > 1 and len(ids) >= _WORTH_SPLITTING
    places = np.random.default_rng(0).choice(len(ids), min(len(ids), _SAMPLE), False) if is_large else ()
    sample = sorted(ids[at].as_py() for at in places)
    if len(set(sample)) <= _FEW_DISTINCT * len(sample):  # their table fits the cache, so splitting costs more
        encoded = ids.dictionary_encode().chunks
        distinct = encoded[-1].dictionary
        order = _order(distinct)
        rank_at = positions_at(order, len(distinct), np.dtype(np.int32))
        ranks = np.concatenate([rank_at.take(_arrow.to_numpy(piece.indices)) for piece in encoded])
        return ranks, distinct.take(_arrow.from_numpy(order))

    median = _arrow.literal(sample[len(sample) // 2])
    is_low = np.concatenate([*threaded_map(lambda part: _arrow.to_mask(pc.less(part, median)), ids.chunks)])

    def side(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray, pa.Array]:
        return np.flatnonzero(mask), *_ranks(ids.filter(_arrow.from_mask(mask)), threads // 2)

    (low_at, low_ranks, low), (high_at, high_ranks, high) = threaded_map(side, [is_low, ~is_low])
    ranks = np.empty(len(ids), np.int32)
    ranks[low_at], ranks[high_at] = low_ranks, high_ranks + len(low)
    return ranks, pa.concat_arrays([low, high])


def _order(strings: pa.Array) -> np.ndarray:
    """An argsort by eight bytes as one number, which is many times quicker. Arrow settles the ties."""
    first, last = (end.as_py().encode() for end in pc.min_max(strings).values())
    shared = next((at for at, byte in enumerate(first) if byte != last[at]), len(first))
    offsets, text = _arrow.offsets_and_bytes(strings)
    padded = np.append(text, np.zeros(8, np.uint8))
    words: np.ndarray = np.ndarray(len(text) + 1, ">u8", padded.data, strides=(1,))
    keys = words[offsets[:-1] + shared] & _LEADING_BYTES[np.minimum(np.diff(offsets) - shared, 8)]
    order = np.argsort(keys)
    same = np.diff(keys[order]) == 0
    tied = np.flatnonzero(np.append(same, False) | np.append(False, same))
    among = order[tied]
    order[tied] = among[_arrow.to_numpy(pc.sort_indices(strings.take(_arrow.from_numpy(among))))]
    return order
