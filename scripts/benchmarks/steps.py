"""What one step costs, and how that grows with the workers."""

from __future__ import annotations

import multiprocessing
import operator
import statistics
import time
from argparse import Namespace
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

import shmcontract as sc
from benchmarks.graphs import random_graph
from benchmarks.primitives import affine
from benchmarks.timing import Table, milliseconds, race, seconds
from shmcontract import seq

STEPS = 1000
SETTLING_SECONDS = 0.02  # A peer's threads and our workers spin for a while after their last step.


def repeated(call: Callable[[], Any], times: int = STEPS) -> Callable[[], None]:
    def run() -> None:
        for _ in range(times):
            call()

    return run


def on(runtime: sc.Runtime, call: Callable[[], Any]) -> Callable[[], Any]:
    def run() -> Any:
        with runtime:
            return call()

    return run


def each_step(
    rivals: Sequence[Callable[[], Any]], repeats: int, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """The median seconds of a step, for rivals that each do STEPS of them."""

    def timed(rival: Callable[[], Any]) -> float:
        time.sleep(SETTLING_SECONDS)
        start = clock()
        rival()
        return (clock() - start) / STEPS

    _warm_up, *rounds = [[timed(rival) for rival in rivals] for _ in range(1 + 3 * repeats)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def compared(name: str, first: float, second: float) -> tuple[str, ...]:
    spelled = (milliseconds(t) if t > 0.005 else f"{1e6 * t:,.{int(t < 1e-4)}f} µs" for t in (first, second))
    return name, *spelled, f"{first / second:.2f}"


def fixed_costs(options: Namespace) -> Table:
    import numba

    @numba.njit(parallel=True)
    def prange_loop(xs: np.ndarray) -> np.ndarray:
        result = np.empty_like(xs)
        for i in numba.prange(len(xs)):
            result[i] = 3 * xs[i] + 1
        return result

    numba.set_num_threads(min(2, numba.config.NUMBA_NUM_THREADS))
    xs, compiled = np.arange(64), sc.kernel(affine)
    maps = repeated(partial(seq.map, compiled, xs))
    yield "A map of 64 elements", "First", "Second", "Ratio"
    rivals = [maps, repeated(partial(np.add, xs, xs))]
    yield compared("in the caller; `numpy.add`", *each_step(rivals, options.repeats))
    with sc.Runtime(2, grain=1):
        rivals = [maps, repeated(partial(prange_loop, xs))]
        yield compared("on 2 workers; a numba `prange` loop", *each_step(rivals, options.repeats))
        with multiprocessing.get_context("spawn").Pool(2) as pool:
            rivals = [
                repeated(partial(pool.map, operator.neg, [0, 1])),
                repeated(partial(seq.map, affine, seq.share([0, 1]))),
            ]
            yield compared(
                "2 elements: `Pool.map`; a plain callable on 2 workers", *each_step(rivals, options.repeats)
            )
    with sc.Runtime(32, grain=1) as many, sc.Runtime(4, grain=1) as few:
        times = each_step([on(many, maps), on(few, maps)], options.repeats, time.thread_time)
        yield compared("the caller's CPU time with 32 workers; with 4", *times)


@sc.kernel
def churn(i: int, rounds: int) -> int:
    for _ in range(rounds):
        i = seq.random_bits(i, i)
    return i


def churn_blocks(i: np.ndarray, rounds: int) -> np.ndarray:
    return np.array([sum(range(first, first + rounds)) for first in i.tolist()])


def dividing(options: Namespace) -> Table:
    def lasting(f: Any, n: int, duration: float) -> Callable[[], Any]:
        rounds = 100
        with alone:
            for _ in range(4):  # The time is not proportional to the rounds.
                (trial,) = race([partial(seq.tabulate, f, n, args=(rounds,))], 9)
                rounds = max(1, round(rounds * duration / trial))
        return partial(seq.tabulate, f, n, args=(rounds,))

    yield "With the default grain", "1 worker", "2 workers", "Ratio"
    with sc.Runtime(1) as alone, sc.Runtime(2) as pair:
        pair.start()
        for kind, f in (("kernel", churn), ("plain callable", churn_blocks)):
            costly, short = lasting(f, 1000, 0.1), repeated(lasting(f, 100, 300e-6), 200)
            yield compared(f"1,000 costly elements, {kind}", *race([on(alone, costly), on(pair, costly)], 9))
            times = race([on(alone, short), on(pair, short)], 3 * options.repeats)
            yield compared(f"repeated short steps, {kind}", *(each / 200 for each in times))


def crowds(options: Namespace) -> Table:
    def start(workers: int) -> float:
        with sc.Runtime(workers) as runtime:
            return seconds(runtime.start)

    def lost_share(job: Callable[[], Any]) -> float:
        with pair, sc.trace() as trace:
            job()
        return (trace.seconds - sum(trace.busy) / 2) / sum(trace.busy)

    yield "Random graph", "64 workers", "2 workers", "Ratio", "On 2: (wall - busy / 2) / busy"
    starts = [(start(64), start(2)) for _ in range(options.repeats)]
    yield *compared("starting the workers", *map(statistics.median, zip(*starts, strict=True))), ""
    edges = random_graph()
    with sc.Runtime(64) as crowd, sc.Runtime(2) as pair:
        for name, job in [
            ("components, star", lambda: sc.connected_components(edges.graph(), "star")),
            ("minimum forest, auto", lambda: sc.minimum_spanning_forest(edges.weighted_graph())),
        ]:
            times = race([on(crowd, job), on(pair, job)], 2 * options.repeats - 1)
            lost = statistics.median(lost_share(job) for _ in range(options.repeats))
            yield *compared(name, *times), f"{lost:.1%}"


SECTIONS = {"step": fixed_costs, "dividing": dividing, "crowds": crowds}
