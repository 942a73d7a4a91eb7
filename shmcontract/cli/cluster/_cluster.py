"""A client of the user's cluster, or of one started on loopback."""

from __future__ import annotations

import logging
import signal
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager

import click
import dask
from distributed import Client, LocalCluster
from distributed.comm import CommClosedError

from shmcontract._errors import WorkerError
from shmcontract.runtime import usable_cpus

# Dask's default has glibc return every freed block at once, and faulting them in again slows each task.
_MALLOC = {"MALLOC_TRIM_THRESHOLD_": 64 << 20, "MALLOC_MMAP_THRESHOLD_": 32 << 20}
_MEMORY = {
    "distributed.worker.memory.pause": False,  # an ended worker starts afresh; a paused one may stay so
    "distributed.p2p.comm.buffer": "64MiB",  # Dask's default is 1 GiB, whatever the worker's limit
}
# Dask gives up a worker for good if it is absent this long after a death, even because it has died again.
_PATIENCE = {"distributed.deploy.lost-worker-timeout": "365 days"}


@contextmanager
def local_cluster(workers: int, memory_limit: int | str = "auto") -> Iterator[LocalCluster]:
    environment = {f"distributed.nanny.pre-spawn-environ.{name}": size for name, size in _MALLOC.items()}
    with (
        dask.config.set(environment | _MEMORY | _PATIENCE),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=memory_limit,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",  # the scheduler serves HTTP even with no dashboard
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL + 1,  # a failed task is reported once, by us
        ) as cluster,
    ):
        yield cluster


@contextmanager
def connected(scheduler: str, workers: int | None) -> Iterator[Client]:
    with ExitStack() as stack:
        # Dask logs a lost connection with a traceback, besides raising.
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()
        if scheduler == "local":
            with _ignoring_interrupts():
                cluster = stack.enter_context(local_cluster(workers or usable_cpus()))
            client = Client(cluster)
        else:
            client = _reach(scheduler)
        stack.enter_context(client)
        if not client.nthreads():
            warnings.warn(f"the cluster at {scheduler} has no workers; waiting for one", stacklevel=1)
        try:
            yield client
        except (CancelledError, CommClosedError):
            raise WorkerError(
                "the connection to the Dask scheduler was lost before the job finished"
            ) from None


def _reach(address: str) -> Client:
    try:
        if not address.rpartition(":")[2].isdecimal():
            raise ValueError("expected 'local' or an address such as tcp://HOST:8786")
        return Client(address)
    except (OSError, ValueError, TypeError, OverflowError) as error:
        raise click.ClickException(f"cannot reach a Dask scheduler at {address!r}: {error}") from None


@contextmanager
def _ignoring_interrupts() -> Iterator[None]:
    """Processes started meanwhile go on ignoring Ctrl-C, which leaves it to us to close them in order."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
