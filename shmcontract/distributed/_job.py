"""One job's dealings with Dask: its tasks, and how much each may take on."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any
from uuid import uuid4

import dask
from dask.base import get_scheduler
from dask.delayed import Delayed
from dask.utils import parse_bytes
from distributed import Client, futures_of
from distributed.system import MEMORY_LIMIT

from shmcontract.distributed._memory import IDLE_WORKER_BYTES, EarlySpilling, in_runtime, spill, then_trimmed
from shmcontract.distributed._options import Options
from shmcontract.distributed._watch import finished, workers_of
from shmcontract.runtime import usable_cpus

_FATAL_SHARE = 0.95  # of a worker's limit, at which Dask ends it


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

    @contextmanager
    def spilling_early(self) -> Iterator[None]:
        if self.client is None:
            yield
            return
        name = f"shmcontract-{uuid4().hex}"
        with suppress(OSError):  # a worker has just died; the others and its successor still get the plugin
            self.client.register_plugin(EarlySpilling(self.part_memory), name)
        try:
            yield
        finally:
            with suppress(Exception):  # a lost worker or scheduler must hide neither the answer nor an error
                self.client.unregister_worker_plugin(name)

    def task(self, step: Callable[..., Any], *arguments: Any) -> Any:
        """A Delayed, which is indexed lazily too."""
        key = f"{step.__name__.strip('_')}-{uuid4().hex}"
        return dask.delayed(then_trimmed)(
            in_runtime, self.options.task_workers, step, *arguments, dask_key_name=key
        )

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
            while not (workers := workers_of(self.client).values()):
                # An adaptive cluster starts workers only for a task.
                self.client.submit(int, pure=False).result()
            shares = [(each["memory_limit"] or MEMORY_LIMIT, each["nthreads"]) for each in workers]
        return int(min(max(_FATAL_SHARE * size - IDLE_WORKER_BYTES, size / 10) / n for size, n in shares))

    def persist(
        self, label: str, tasks: Sequence[Delayed], give_up: Callable[[], object] = lambda: False
    ) -> list[Delayed]:
        """The tasks' results, which the workers hold until these are dropped. None at all after giving up."""
        results = list(dask.persist(*tasks, optimize_graph=False))
        if self.client is None:
            return results
        try:
            return results if finished(self.client, self._stage + label, futures_of(results), give_up) else []
        except BaseException:
            self.client.cancel(results)  # the traceback would keep them alive
            raise

    def compute(self, label: str, tasks: Sequence[Delayed]) -> list[Any]:
        return list(dask.compute(*self.persist(label, tasks)))

    def spill(self, results: Sequence[Delayed]) -> None:
        """Move results to the workers' disks now, rather than when memory runs short."""
        if self.client is not None:
            self.client.run(spill, [each.key for each in results], on_error="ignore")


def current_client() -> Client | None:
    """The client that Dask would compute on, if it is one that can be waited for."""
    client = getattr(get_scheduler(), "__self__", None)
    return client if isinstance(client, Client) and not client.asynchronous else None
