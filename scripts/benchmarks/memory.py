"""Peak memory above the input and the idle pool, against 4 times the edge arrays plus 32 bytes a vertex."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from functools import partial

import shmcontract as sc
from benchmarks.graphs import STANDARD, Edges
from benchmarks.timing import Table
from shmcontract.experiments.scaling._processes import peak_memory

UNWEIGHTED = {
    **{
        f"components, {m}": partial(sc.connected_components, method=m)
        for m in ("auto", "sampled_star", "star")
    },
    "spanning forest": sc.spanning_forest,
    "independent set": sc.maximal_independent_set,
    "matching": sc.maximal_matching,
}
WEIGHTED = {
    f"minimum forest, {m}": partial(sc.minimum_spanning_forest, method=m) for m in ("auto", "tree", "star")
}


def peaks(options: Namespace) -> Table:
    graphs = [make() for make in STANDARD.values()]
    yield "Peak, and share of the limit", *STANDARD
    for name, job in (UNWEIGHTED | WEIGHTED).items():
        yield name, *(_peak(job, edges, name in WEIGHTED, options.workers) for edges in graphs)


def _peak(job: Callable[[sc.Graph], object], edges: Edges, weighted: bool, workers: int) -> str:
    def run() -> object:
        return job(edges.weighted_graph() if weighted else edges.graph())

    with sc.Runtime(workers) as runtime:
        run()  # Compiles and loads the kernels.
        sc.Runtime(1).close()  # Closing any runtime gives the idle buffers back.
        idle = peak_memory(runtime, lambda: None)
        peak = peak_memory(runtime, run) - idle
    limit = 4 * (edges.u.nbytes + edges.v.nbytes + weighted * edges.weights.nbytes) + 32 * edges.n
    return f"{peak / 1e6:.0f} MB, {peak / limit:.2f}"


SECTIONS = {"memory": peaks}
