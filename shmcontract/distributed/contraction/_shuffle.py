"""Moving rows between parts with Dask's shuffle.

That shuffle sorts and converts every row that it carries, several times. So all rows from one sender to one
receiver go into a parcel, and the shuffle carries parcels: each is a single row to it.
"""

from __future__ import annotations

import pickle
from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
from dask.delayed import Delayed

from shmcontract.distributed._memory import trim_if_crowded
from shmcontract.distributed.contraction._table import Table

_BYTES = pd.ArrowDtype(pa.large_binary())


def packed(rows: pd.DataFrame, offsets: Sequence[int], sender: int) -> pd.DataFrame:
    """A parcel for each receiver, of the rows between its two offsets."""
    columns = {label: column.values for label, column in rows.items()}
    contents = [
        pickle.dumps({label: values[start:stop] for label, values in columns.items()}, protocol=5)
        for start, stop in pairwise(offsets)
    ]
    return pd.DataFrame(
        {
            "receiver": np.arange(len(contents)),
            "sender": np.full(len(contents), sender),
            "content": pd.arrays.ArrowExtensionArray(pa.array(contents, _BYTES.pyarrow_dtype)),
        }
    )


def delivered(parcels: Sequence[Delayed], receivers: int) -> list[Delayed]:
    """The parcels of each receiver."""
    meta = packed(pd.DataFrame(), [0], 0)
    frame = dd.from_delayed(parcels, meta, verify_meta=False).map_partitions(_after_release, meta=meta)
    return frame.set_index("receiver", divisions=list(range(receivers + 1))).to_delayed()


def unpacked(parcels: pd.DataFrame) -> tuple[pd.DataFrame, list[int]]:
    """The rows in the order of their senders, however they arrived, and the offsets between the senders."""
    contents = pa.array(parcels["content"])
    pieces = [pickle.loads(contents[at].as_buffer()) for at in np.argsort(parcels["sender"].to_numpy())]
    rows = pd.DataFrame(
        {label: _joined([piece[label] for piece in pieces]) for label in pieces[0]}, copy=False
    )
    return rows, [0, *accumulate(len(next(iter(piece.values()))) for piece in pieces)]


def sent_by_range(table: Table, splitters: Sequence[Any]) -> list[Delayed]:
    """The parcels of each range of ids that the splitters mark off. Each part must ascend by ``id``."""
    shared = dask.delayed(list(splitters), traverse=False)
    pack = dask.delayed(_packed_by_range)
    return delivered([pack(rows, shared, at) for at, rows in enumerate(table.frames)], len(splitters) + 1)


def even_splitters(table: Table, ranges: int) -> list[Any]:
    """Ids that cut the table into about equal ranges, judged by the samples of its parts."""
    samples = [(part.sample["id"].tolist(), part.rows) for part in table.parts if part.sample is not None]
    ids, weights = zip(*sorted((id, rows / len(ids)) for ids, rows in samples for id in ids), strict=True)
    cuts = np.searchsorted(np.cumsum(weights), np.arange(1, ranges) * table.rows / ranges)
    return sorted({ids[at] for at in cuts} - {ids[0]})  # so that no range is empty


def _after_release(parcels: pd.DataFrame) -> pd.DataFrame:
    """The shuffle's own tasks leave their freed buffers with the allocators."""
    pa.default_memory_pool().release_unused()
    trim_if_crowded()
    return parcels


def _packed_by_range(rows: pd.DataFrame, splitters: Sequence[Any], sender: int) -> pd.DataFrame:
    ids = rows["id"].values
    return packed(rows, [0, *(bisect_left(ids, id) for id in splitters), len(ids)], sender)


def _joined(pieces: list[Any]) -> Any:
    is_numpy = isinstance(pieces[0], np.ndarray)
    return np.concatenate(pieces) if is_numpy else type(pieces[0])._concat_same_type(pieces)
