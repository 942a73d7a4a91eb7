"""The merge: reduce every partition to a forest, then merge neighbours in pairs until one is left.

Only neighbours merge, the earlier one first. So each task sees its rows in the order of the whole table, and
no row needs a number that could go stale when Dask's optimiser regroups the partitions.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce

import dask
import dask.dataframe as dd
import pandas as pd
from dask.delayed import Delayed
from distributed import get_worker

from shmcontract.distributed._memory import in_runtime, rows_per_slice, working_memory
from shmcontract.distributed._reductions import Reduction


@dataclass(frozen=True)
class Tree:
    """A merge that would need more than `memory` gives None, and says so at once under the topic `alarm`."""

    reduction: Reduction
    task_workers: int
    memory: float = math.inf
    alarm: str = ""

    def of_frame(self, edges: dd.DataFrame) -> Delayed:
        # Dask fuses a mapped leaf with the read before it. So a partition never travels, and the scheduler
        # holds further leaves back, as it does reads, while there are forests to merge.
        leaves = edges.map_partitions(self._leaf, meta=edges._meta, enforce_metadata=False)
        return self._merged(leaves.to_delayed())

    def of_parts(self, parts: list[Delayed]) -> Delayed:
        return self._merged([dask.delayed(self._leaf)(part) for part in parts])

    def _merged(self, level: list[Delayed]) -> Delayed:
        merge_task = dask.delayed(self._merge, pure=True)
        while len(level) > 1:
            pairs = zip(level[::2], level[1::2], strict=False)
            odd_one = level[-1:] if len(level) % 2 else []
            level = [merge_task(*pair) for pair in pairs] + odd_one
        return level[0]

    def _leaf(self, partition: pd.DataFrame) -> pd.DataFrame | None:
        if len(partition) == 0:
            return partition
        size = rows_per_slice(len(partition), working_memory(partition), self.memory)
        slices = (partition.iloc[start : start + size] for start in range(0, len(partition), size))
        return reduce(
            self._merge, (in_runtime(self.task_workers, self.reduction.leaf, each) for each in slices)
        )

    def _merge(self, earlier: pd.DataFrame | None, later: pd.DataFrame | None) -> pd.DataFrame | None:
        if earlier is None or later is None:
            return None
        if len(earlier) == 0 or len(later) == 0:  # an empty frame's types may be any
            return earlier if len(earlier) else later
        if working_memory(earlier) + working_memory(later) > self.memory:
            get_worker().log_event(self.alarm, "the forests have outgrown a task")
            return None
        return in_runtime(self.task_workers, self.reduction.merge, earlier, later)
