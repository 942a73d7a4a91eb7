"""How much memory a task needs, and how a worker keeps room for it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeVar

import pandas as pd
import psutil
import pyarrow as pa
from dask.sizeof import sizeof
from distributed import Worker, get_worker

from shmcontract.runtime import Runtime
from shmcontract.runtime.system._mapping import trim_heap

_Result = TypeVar("_Result")

_TRIMMED_SHARE = 0.6  # of a worker's limit; by default Dask spills everything from 70%


def working_memory(rows: pd.DataFrame) -> int:
    """About the most that a task needs to find the components or the forest of these rows."""
    return 100 * len(rows) + int(5.5 * sizeof(rows))


def rows_per_slice(rows: int, needed: int, memory: float) -> int:
    """The size of the fewest equal slices that each fit in `memory`, if all rows together need `needed`."""
    return math.ceil(rows / max(math.ceil(needed / memory), 1))


def in_runtime(workers: int, step: Callable[..., _Result], *arguments: Any) -> _Result:
    with Runtime(workers):
        result = step(*arguments)
    release_unused()
    return result


def release_unused() -> None:
    """Dask counts what allocators keep for later against the worker's limit, and ends it for that."""
    for pool in (pa.default_memory_pool(), pa.system_memory_pool()):
        pool.release_unused()
    try:
        limit = get_worker().memory_manager.memory_limit
    except ValueError:  # a local scheduler
        return
    if limit and psutil.Process().memory_info().rss > _TRIMMED_SHARE * limit:
        trim_heap()


def spill(keys: list[str], dask_worker: Worker) -> None:
    in_memory = getattr(dask_worker.data, "fast", {})  # a worker with no limit has nowhere to spill
    for key in keys:
        if key in in_memory:
            in_memory.evict(key)  # type: ignore[union-attr]
