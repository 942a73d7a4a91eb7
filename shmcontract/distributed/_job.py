"""One job's dealings with Dask: how much a task may take on, and a watch on the tasks until they are done."""

from __future__ import annotations

import math
import shutil
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, TypeVar
from uuid import uuid4

import dask
import pandas as pd
import pyarrow as pa
from dask.base import get_scheduler
from dask.delayed import Delayed
from dask.sizeof import sizeof
from dask.utils import format_bytes, parse_bytes
from distributed import Client, Future, KilledWorker, Worker, futures_of
from distributed.shuffle._exceptions import P2POutOfDiskError
from distributed.system import MEMORY_LIMIT
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from shmcontract._errors import WorkerError
from shmcontract.distributed._options import Options
from shmcontract.runtime import Runtime, usable_cpus

_Result = TypeVar("_Result")

_IDLE_WORKER_BYTES = 250e6  # the interpreter and the libraries
_FATAL_SHARE = 0.95  # of a worker's limit, at which Dask ends it
_GLANCES, _SECONDS_BETWEEN_GLANCES = 25, 0.02  # at the futures, between two questions to the scheduler
_SECONDS_STALLED = 20.0


def working_memory(rows: pd.DataFrame) -> int:
    """About the most that a task needs to find the components or the forest of these rows."""
    return 100 * len(rows) + int(5.5 * sizeof(rows))


def rows_per_slice(rows: int, needed: int, memory: float) -> int:
    """The size of the fewest equal slices that each fit in `memory`, if all rows together need `needed`."""
    return math.ceil(rows / max(math.ceil(needed / memory), 1))


def in_runtime(workers: int, step: Callable[..., _Result], *arguments: Any) -> _Result:
    with Runtime(workers):
        result = step(*arguments)
    # Dask counts what allocators keep for later against the worker's limit, and pauses it for that.
    for pool in (pa.default_memory_pool(), pa.system_memory_pool()):
        pool.release_unused()
    return result


class Job:
    """Runs tasks on the current client, or on Dask's local scheduler if there is none."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.client = current_client()
        self._stage = ""

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Put a name before the labels of the progress bars."""
        self._stage = f"{name}: "
        yield
        self._stage = ""

    def task(self, step: Callable[..., Any], *arguments: Any) -> Any:
        """A Delayed, which is indexed lazily too."""
        key = f"{step.__name__.strip('_')}-{uuid4().hex}"
        return dask.delayed(in_runtime)(self.options.task_workers, step, *arguments, dask_key_name=key)

    @property
    def part_memory(self) -> int:
        """What a task of contraction may use. Dask fills the rest with results, before it spills them."""
        return max(self.task_memory // 4, 1)

    @cached_property
    def task_memory(self) -> int:
        """What a thread of the smallest worker has to itself."""
        if self.options.task_memory is not None:
            return parse_bytes(self.options.task_memory)
        shares = [(MEMORY_LIMIT, usable_cpus())]
        if self.client is not None:
            while not (workers := self._workers().values()):
                # An adaptive cluster starts workers only for a task.
                self.client.submit(int, pure=False).result()
            shares = [(each["memory_limit"] or MEMORY_LIMIT, each["nthreads"]) for each in workers]
        return int(min(max(_FATAL_SHARE * size - _IDLE_WORKER_BYTES, size / 10) / n for size, n in shares))

    def persist(
        self, label: str, tasks: Sequence[Delayed], give_up: Callable[[], object] = lambda: False
    ) -> list[Delayed]:
        """The tasks' results, which the workers hold until these are dropped. None at all after giving up."""
        results = list(dask.persist(*tasks, optimize_graph=False))
        if self.client is None:
            return results
        try:
            return results if self._watch(label, futures_of(results), give_up) else []
        except BaseException:
            self.client.cancel(results)  # the traceback would keep them alive
            raise

    def compute(self, label: str, tasks: Sequence[Delayed]) -> list[Any]:
        return list(dask.compute(*self.persist(label, tasks)))

    def spill(self, results: Sequence[Delayed]) -> None:
        """Move results to the workers' disks now, rather than when memory runs short."""
        if self.client is not None:
            self.client.run(_spill, [each.key for each in results], on_error="ignore")

    def _watch(self, label: str, futures: list[Future], give_up: Callable[[], object]) -> bool:
        shown = sys.stderr is not None and sys.stderr.isatty()
        columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
        console, last_alive = Console(stderr=True), time.monotonic()
        with Progress(
            *columns, console=console, transient=True, redirect_stdout=False, disable=not shown
        ) as bar:
            line = bar.add_task(self._stage + label, total=len(futures))
            while unfinished := self._wait_a_moment(futures):
                if give_up():
                    return False
                bar.update(line, completed=len(futures) - unfinished)
                if not self._is_stalled():
                    last_alive = time.monotonic()
                elif time.monotonic() - last_alive > _SECONDS_STALLED:
                    raise MemoryError(f"Dask has paused workers for lack of memory. {self._advice()}")
        return True

    def _wait_a_moment(self, futures: list[Future]) -> int:
        """How many are unfinished. The timeout of Dask's `wait` would keep them all alive in a cycle."""
        for _ in range(_GLANCES):
            unfinished = [future for future in futures if future.status != "finished"]
            for future in unfinished:
                if future.status in ("error", "cancelled"):
                    self._raise_failure(future)
            if not unfinished:
                break
            time.sleep(_SECONDS_BETWEEN_GLANCES)
        return len(unfinished)

    def _is_stalled(self) -> bool:
        """One paused worker is enough, since a shuffle ties tasks to it."""
        workers = self._workers().values()
        return any(each["status"] == "paused" for each in workers) and not any(
            each["metrics"]["task_counts"].get("executing") for each in workers
        )

    def _raise_failure(self, future: Future) -> None:
        try:
            future.result()
        except KilledWorker as error:
            raise WorkerError(
                f"Dask workers kept dying on one task, most likely for lack of memory. {self._advice()}"
            ) from error
        except P2POutOfDiskError as error:
            raise MemoryError(
                "a Dask worker ran out of disk space for a shuffle; give the workers a larger local directory"
            ) from error

    def _advice(self) -> str:
        assert self.client is not None
        free = self.client.run(_free_disk, on_error="ignore").values()
        return (
            "Give each worker more memory, or use smaller partitions. Memory also runs out when the disk "
            "that workers spill to is full"
            + (f"; the fullest has {format_bytes(min(free))} free" if free else "")
        )

    def _workers(self) -> dict[str, dict[str, Any]]:
        assert self.client is not None
        return self.client.scheduler_info(n_workers=-1)["workers"]


def current_client() -> Client | None:
    """The client that Dask would compute on, if it is one that can be waited for."""
    client = getattr(get_scheduler(), "__self__", None)
    return client if isinstance(client, Client) and not client.asynchronous else None


def _free_disk(dask_worker: Worker) -> int:
    return shutil.disk_usage(dask_worker.local_directory).free


def _spill(keys: list[str], dask_worker: Worker) -> None:
    in_memory = getattr(dask_worker.data, "fast", {})  # a worker with no limit has nowhere to spill
    for key in keys:
        if key in in_memory:
            in_memory.evict(key)  # type: ignore[union-attr]
