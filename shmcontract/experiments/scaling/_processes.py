"""A runtime's processes as the operating system sees them: their CPUs and their memory."""

from __future__ import annotations

import itertools
import os
import threading
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

from shmcontract.experiments._arguments import ExperimentError
from shmcontract.runtime import Runtime

_SECONDS_BETWEEN_SAMPLES = 0.005
_SHORTEST_LOAD_SAMPLE = 0.5  # seconds; the system counts CPU time in ticks of 10 ms


def require_pinning() -> None:
    if not hasattr(os, "sched_setaffinity"):
        raise ExperimentError("this system cannot pin processes to CPUs")


@contextmanager
def pinned(runtime: Runtime) -> Iterator[None]:
    """Give the calling thread and each started worker one CPU, and then their old ones back."""
    before = {pid: os.sched_getaffinity(pid) for pid in (0, *runtime.pids)}
    try:
        for pid, cpu in zip(before, itertools.cycle(sorted(before[0]))):
            os.sched_setaffinity(pid, {cpu})
        yield
    finally:
        for pid in {0, *runtime.pids} & set(before):
            os.sched_setaffinity(pid, before[pid])


def free_cpus_meter(runtimes: Collection[Runtime]) -> Callable[[], float]:
    """A function that tells how many of the machine's CPUs other processes have left free since now."""
    import psutil

    def seconds_of_others() -> float:
        machine = psutil.cpu_times()
        kinds = "user", "nice", "system", "irq", "softirq", "steal"
        seconds = sum(getattr(machine, kind, 0.0) for kind in kinds)
        for pid in [os.getpid(), *[pid for runtime in runtimes for pid in runtime.pids]]:
            with suppress(psutil.Error):
                seconds -= sum(psutil.Process(pid).cpu_times()[:2])
        return seconds

    start, before = time.monotonic(), seconds_of_others()

    def free_cpus() -> float:
        taken = (seconds_of_others() - before) / max(time.monotonic() - start, _SHORTEST_LOAD_SAMPLE)
        return max(0.0, (os.cpu_count() or 1) - max(0.0, taken))

    return free_cpus


def peak_memory(runtime: Runtime, run: Callable[[], object]) -> int:
    """The most bytes that the caller and the workers held together, sampled during `run` and as it ends."""
    finished = threading.Event()

    def watch() -> int:
        peak = _memory(runtime)
        while not finished.wait(_SECONDS_BETWEEN_SAMPLES):
            peak = max(peak, _memory(runtime))
        return max(peak, _memory(runtime))

    with ThreadPoolExecutor(1) as watcher:
        peak = watcher.submit(watch)
        try:
            _answer = run()  # held until the last sample
        finally:
            finished.set()
        return peak.result()


def _memory(runtime: Runtime) -> int:
    """Proportional set sizes split each page among the processes that map it, so their sum counts it once.

    They are read one process after the other, and a page that gains a sharer in between would count too
    much. The lesser of two readings does not.
    """
    pids = [os.getpid(), *runtime.pids]
    first, second = ([_own_share(pid) for pid in pids] for _ in range(2))
    return sum(map(min, first, second))


def _own_share(pid: int) -> int:
    import psutil

    try:
        memory = psutil.Process(pid).memory_full_info()
    except psutil.Error:  # it has just died, or the system keeps this private
        return 0
    return getattr(memory, "pss", memory.rss if pid == os.getpid() else memory.uss)
