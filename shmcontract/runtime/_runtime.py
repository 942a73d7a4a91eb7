"""The public `Runtime`: which pool is current, and whether a step is worth sending to it."""

from __future__ import annotations

import operator
import os
import threading
import weakref
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

import numpy as np

from shmcontract.runtime._blocks import Blocks, Shift
from shmcontract.runtime.memory._arena import arena
from shmcontract.runtime.pool._job import Job
from shmcontract.runtime.system._interrupts import interrupts_deferred
from shmcontract.runtime.system._limits import usable_cpus

if TYPE_CHECKING:
    from shmcontract.runtime.pool._pool import Pool

DEFAULT_GRAIN = 32768
_PATIENCE_SECONDS = 0.5


class _InsideStep(threading.local):
    active = False


inside_step = _InsideStep()
_entered: ContextVar[tuple[Runtime, ...]] = ContextVar("shmcontract_runtimes", default=())
_entered_by_main_thread: list[Runtime] = []
_default: list[Runtime] = []
_runtimes: weakref.WeakSet[Runtime] = weakref.WeakSet()


class Runtime:
    """A pool of processes that the primitives run on, current inside its ``with`` block.

    Processes start when a step first needs them, and end with the outermost ``with`` block. Results stay
    valid afterwards. A thread that has entered no runtime uses the main thread's.

    Parameters
    ----------
    workers : int, optional
        The number of processes that compute, the caller included; with 1, no process starts. By default
        the CPUs this process may really use.
    grain : int, optional
        Inputs of at most this many elements run in the caller. 1 sends everything through the pool.

    Examples
    --------
    >>> from shmcontract import seq
    >>> with Runtime(workers=2, grain=1):
    ...     seq.tabulate(lambda i: i * i, 5)
    array([ 0,  1,  4,  9, 16])
    """

    def __init__(self, workers: int | None = None, grain: int | None = None) -> None:
        self._workers = usable_cpus() if workers is None else _at_least_one(workers, "workers")
        self._grain = DEFAULT_GRAIN if grain is None else _at_least_one(grain, "grain")
        self._lock = threading.RLock()
        self._pool: Pool | None = None
        self._entries: list[None] = []
        self._closed = False
        self._running_python = False
        _runtimes.add(self)

    @property
    def workers(self) -> int:
        """The number of processes that compute, the caller included."""
        return self._workers

    @property
    def grain(self) -> int:
        """The largest input that runs in the caller alone."""
        return self._grain

    @property
    def pids(self) -> list[int]:
        """The ids of the worker processes now running, the caller not included."""
        return [] if self._pool is None else self._pool.pids

    def start(self) -> None:
        """Start the workers now and wait for them, so that no later step pays for it."""
        with self._lock:
            self._closed = False
            if self._workers > 1:
                self._started_pool().start()

    def close(self) -> None:
        """End the workers and return idle buffers to the system. Entering the runtime again reopens it."""
        with self._lock:
            self._closed = True
            if self._pool is not None:
                with interrupts_deferred():
                    self._pool.close()
                    self._pool = None
        arena.give_back_idle()

    def __enter__(self) -> Runtime:
        self._entries.append(None)
        self._closed = False
        _set_entered((*_entered.get(), self))
        return self

    def __exit__(self, *exception: object) -> None:
        entered = list(_entered.get())
        if self in entered:
            del entered[max(index for index, runtime in enumerate(entered) if runtime is self)]
            _set_entered(tuple(entered))
        self._entries.pop()
        if not self._entries:
            self.close()
            self._closed = not self._entries  # Another thread may have entered meanwhile.

    def __repr__(self) -> str:
        return f"Runtime(workers={self._workers}, grain={self._grain})"

    def _run_on_pool(self, job: Job) -> list[Shift] | None:
        """None if the pool is not to be had, and the calling thread must do the job alone."""
        try:
            while not self._lock.acquire(timeout=_PATIENCE_SECONDS):
                if self._running_python:  # That function may itself be waiting for this thread.
                    return None
            self._running_python = job.runs_python
            return None if self._closed else self._started_pool().run(job)
        finally:
            try:  # noqa: SIM105 - a Ctrl-C could land inside contextlib.suppress, before the release.
                self._lock.release()
            except RuntimeError:  # This thread never got it.
                pass

    def _started_pool(self) -> Pool:
        if self._pool is None:
            from shmcontract.runtime.pool._pool import Pool

            self._pool = Pool(self._workers)
        return self._pool


def current() -> Runtime:
    if inside_step.active:
        raise RuntimeError(
            "a function given to a primitive called a primitive itself; nested parallelism is not supported, "
            "so use numpy inside the function or call the primitives one after the other"
        )
    if entered := _entered.get() or _entered_by_main_thread[-1:]:
        return entered[-1]
    if not _default:
        _default.append(Runtime())
    return _default[0]


def empty(n: int, dtype: Any, *, shared: bool = False) -> np.ndarray:
    """An uninitialised result. One too small for the pool stays private unless `shared` insists."""
    runtime = current()
    if n <= min(runtime.grain, DEFAULT_GRAIN) and not shared:
        return np.empty(n, dtype)
    return arena.empty((n,), np.dtype(dtype), workers=runtime.workers)


def balanced_blocks(n: int, usual_size: int) -> Blocks:
    """A cut with several blocks for each worker, so that a slow one holds up nobody."""
    runtime = current()
    if n <= runtime.grain:
        return Blocks.of_size(n, n)
    shares = 4 * runtime.workers
    return Blocks.of_size(n, min(-(-n // shares), max(usual_size, -(-n // (256 * shares)))))


def run(job: Job, elements: int) -> list[Shift]:
    """Do a job that touches `elements` elements, and return each participant's shift, the caller's first."""
    runtime = current()
    if job.blocks.number == 0:
        return []
    try:
        inside_step.active = True
        divisible = runtime.workers > 1 and elements > runtime.grain and job.blocks.number > 1
        return (runtime._run_on_pool(job) if divisible else None) or [job.alone()(0, None, None)]
    finally:
        inside_step.active = False


def _set_entered(entered: tuple[Runtime, ...]) -> None:
    _entered.set(entered)
    if threading.current_thread() is threading.main_thread():
        _entered_by_main_thread[:] = entered


def _at_least_one(value: int, name: str) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if number < 1:
        raise ValueError(f"{name} must be at least 1, not {number}")
    return number


def _forget_pools() -> None:
    """A forked child starts pools of its own."""
    for runtime in _runtimes:
        runtime._lock, runtime._pool = threading.RLock(), None


os.register_at_fork(after_in_child=_forget_pools)
