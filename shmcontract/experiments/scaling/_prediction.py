"""Brent's bound, step by step, as a prediction of the time on p workers from a trace on one."""

from __future__ import annotations

import functools
import statistics
import time
from collections.abc import Callable
from typing import NamedTuple

from shmcontract import seq
from shmcontract.cost import Trace
from shmcontract.runtime import Runtime, usable_cpus
from shmcontract.seq import kernel

_DISPATCH_SAMPLES = 200


class Dispatch(NamedTuple):
    """What a step loses, in seconds, by going to a second worker, and to each one after that."""

    second: float
    further: float

    def seconds(self, workers: int) -> float:
        return self.second + self.further * (workers - 2) if workers > 1 else 0.0


def predicted_speedup(cost: Trace, workers: int, *, grain: int, dispatch: Dispatch, weak: bool) -> float:
    """Over one worker. In weak scaling each step has `workers` times the elements, at the same span."""
    growth, seconds = (workers if weak else 1), cost.seconds
    for step in cost.steps:
        busy = sum(step.busy)
        if step.size * growth > grain and step.work:
            critical = busy * min(1, step.span / step.work)
            sending = len(step.shifts) * dispatch.seconds(workers)
            seconds += critical + (busy * growth - critical) / workers + sending - busy
        else:
            seconds += busy * (growth - 1)
    return growth * cost.seconds / seconds


def measure_dispatch() -> Dispatch:
    alone, pooled = (_empty_step(workers, time.perf_counter) for workers in (1, 2))
    return Dispatch(max(0.0, pooled - alone), _further_worker_seconds(usable_cpus()))


@functools.cache
def _further_worker_seconds(cpus: int) -> float:
    """The caller serves the workers one by one, so its CPU time shows their price even if CPUs are short.

    It spins while it waits only if all workers have a CPU, so both counts lie on one side of that line.
    """
    fewer = 2 if cpus >= 4 else cpus + 1
    return max(0.0, _empty_step(fewer + 2, time.thread_time) - _empty_step(fewer, time.thread_time)) / 2


def _empty_step(workers: int, clock: Callable[[], float]) -> float:
    samples = []
    with Runtime(workers, grain=1):
        elements = seq.share(range(64))
        for _ in range(_DISPATCH_SAMPLES):
            start = clock()
            seq.for_each(_nothing, elements)
            samples.append(clock() - start)
    return statistics.median(samples)


@kernel
def _nothing(element: int) -> None:
    pass
