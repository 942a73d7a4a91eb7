"""Speed-up over one worker, and how it depends on the distance between the cores.

A hypervisor moves virtual CPUs between chiplets, so that distance is measured beside every run.
"""

from __future__ import annotations

import statistics
from argparse import Namespace
from collections.abc import Callable
from typing import Any, NamedTuple

import shmcontract as sc
from benchmarks.graphs import random_graph
from benchmarks.timing import Table, lead, milliseconds
from shmcontract import seq

HANDOVERS = 20_000
FAR_NANOSECONDS = 100


class Run(NamedTuple):
    alone: sc.Trace
    together: sc.Trace
    handover: float


@sc.kernel(boundscheck=False)
def take_turns(side: int, count: Any) -> None:
    for mine in range(side, HANDOVERS, 2):
        while seq.atomic_load(count, 0) != mine:
            pass
        seq.atomic_store(count, 0, mine + 1)


def handover_nanoseconds(pair: sc.Runtime) -> float:
    """The time for a cache line that one worker wrote to reach the other."""
    with pair, sc.trace() as trace:
        for count in [seq.share([0]) for _ in range(8)]:  # The first tries may find both on one core.
            seq.for_each(take_turns, range(2), args=(seq.mutable(count),))
    return min(step.seconds for step in trace.steps if step.primitive == "for_each") / HANDOVERS * 1e9


def traced(runtime: sc.Runtime, job: Callable[[], Any]) -> sc.Trace:
    with runtime, sc.trace() as trace:
        job()
    return trace


def row(runs: list[Run]) -> tuple[str, ...]:
    one = statistics.median(run.alone.seconds for run in runs)
    many = statistics.median(run.together.seconds for run in runs)
    busy = statistics.median(run.together.measured_parallelism for run in runs)
    return milliseconds(one), lead(one, many), f"{busy:.2f}"


def scaling(options: Namespace) -> Table:
    if sc.usable_cpus() < 2:
        raise SystemExit("scaling needs at least 2 CPUs")
    edges = random_graph()
    yield "Job, random graph", "Runs", "1 worker", f"{options.workers} workers", "Workers busy"
    with sc.Runtime(1) as alone, sc.Runtime(options.workers) as together, sc.Runtime(2, grain=1) as pair:
        for name, job in [
            ("components, star", lambda: sc.connected_components(edges.graph(), "star")),
            ("components, auto", lambda: sc.connected_components(edges.graph())),
            ("minimum forest, auto", lambda: sc.minimum_spanning_forest(edges.weighted_graph())),
        ]:
            _warm_up, *runs = [
                Run(traced(alone, job), traced(together, job), handover_nanoseconds(pair))
                for _ in range(1 + 12 * options.repeats)
            ]
            yield name, f"all {len(runs)}", *row(runs)
            for far in (False, True):
                if group := [run for run in runs if (run.handover > FAR_NANOSECONDS) == far]:
                    handover = statistics.median(run.handover for run in group)
                    yield "", f"{len(group)} with cores {handover:.0f} ns apart", *row(group)


SECTIONS = {"scaling": scaling}
