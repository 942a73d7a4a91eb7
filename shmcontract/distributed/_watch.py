"""Waiting for tasks: a progress bar, and an error where Dask would wait or start over for ever."""

from __future__ import annotations

import shutil
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from dask.utils import format_bytes
from distributed import Client, Future, KilledWorker, Worker
from distributed.shuffle._exceptions import P2POutOfDiskError
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from shmcontract._errors import WorkerError

_GLANCES, _SECONDS_BETWEEN_GLANCES = 25, 0.02  # at the futures, between two questions to the scheduler
_SECONDS_STALLED = 20.0
_MOST_RESTARTS = 3  # of one worker, during one step


def finished(client: Client, label: str, futures: list[Future], give_up: Callable[[], object]) -> bool:
    """Wait for the futures. False if `give_up` said so first."""
    shown = sys.stderr is not None and sys.stderr.isatty()
    columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    console, health = Console(stderr=True), _Health(client)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False, disable=not shown) as bar:
        line = bar.add_task(label, total=len(futures))
        while unfinished := _wait_a_moment(client, futures):
            if give_up():
                return False
            bar.update(line, completed=len(futures) - unfinished)
            health.check()
    return True


def workers_of(client: Client) -> dict[str, dict[str, Any]]:
    return client.scheduler_info(n_workers=-1)["workers"]


class _Health:
    def __init__(self, client: Client) -> None:
        self._client, self._last_alive = client, time.monotonic()
        self._lives: dict[str, set[str]] = defaultdict(set)  # the addresses that each nanny's worker has had

    def check(self) -> None:
        workers = workers_of(self._client)
        for address, worker in workers.items():
            self._lives[worker["nanny"] or address].add(address)
        # Dask gives up only on a task that was there at several deaths, and a long step has many tasks.
        if any(len(lives) - 1 > _MOST_RESTARTS for lives in self._lives.values()):
            raise _dying(self._client)
        # One paused worker is enough, since a shuffle ties tasks to it.
        paused = any(each["status"] == "paused" for each in workers.values())
        if not paused or any(each["metrics"]["task_counts"].get("executing") for each in workers.values()):
            self._last_alive = time.monotonic()
        elif time.monotonic() - self._last_alive > _SECONDS_STALLED:
            raise MemoryError(f"Dask has paused workers for lack of memory. {_advice(self._client)}")


def _wait_a_moment(client: Client, futures: list[Future]) -> int:
    """How many are unfinished. The timeout of Dask's `wait` would keep them all alive in a cycle."""
    for _ in range(_GLANCES):
        unfinished = [future for future in futures if future.status != "finished"]
        for future in unfinished:
            if future.status in ("error", "cancelled"):
                _raise_failure(client, future)
        if not unfinished:
            break
        time.sleep(_SECONDS_BETWEEN_GLANCES)
    return len(unfinished)


def _raise_failure(client: Client, future: Future) -> None:
    try:
        future.result()
    except KilledWorker as error:
        raise _dying(client) from error
    except P2POutOfDiskError as error:
        raise MemoryError(
            "a Dask worker ran out of disk space for a shuffle; give the workers a larger local directory"
        ) from error


def _dying(client: Client) -> WorkerError:
    return WorkerError(f"Dask workers kept dying, most likely for lack of memory. {_advice(client)}")


def _advice(client: Client) -> str:
    free = client.run(_free_disk, on_error="ignore").values()
    return (
        "Give each worker more memory, or use smaller partitions. Memory also runs out when the disk "
        "that workers spill to is full"
        + (f"; the fullest has {format_bytes(min(free))} free" if free else "")
    )


def _free_disk(dask_worker: Worker) -> int:
    return shutil.disk_usage(dask_worker.local_directory).free
