"""Graph algorithms, timed from private edge arrays to the answer."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import shmcontract as sc
from benchmarks import peers
from benchmarks.graphs import AWKWARD, STANDARD, Edges, random_graph
from benchmarks.timing import Table, lead, mean_leads, milliseconds, race


def _components(edges: Edges, method: str = "auto") -> np.ndarray:
    return sc.connected_components(edges.graph(), method)


def _forest(edges: Edges, method: str = "auto") -> np.ndarray:
    return sc.minimum_spanning_forest(edges.weighted_graph(), method)


def _component_count(labels: np.ndarray) -> int:
    return int(np.count_nonzero(np.bincount(labels)))


def _race_components(edges: Edges, repeats: int, methods: tuple[str, ...] = ("auto",)) -> list[float]:
    ours = [partial(_components, edges, method) for method in methods]
    return race([partial(peers.scipy_components, edges), *ours], repeats, _component_count)


def _race_forests(edges: Edges, repeats: int, methods: tuple[str, ...] = ("auto",)) -> list[float]:
    return race(
        [partial(peers.scipy_forest, edges), *(partial(_forest, edges, m) for m in methods)], repeats, len
    )


def _against_scipy(contest: Callable[..., list[float]], methods: tuple[str, ...], repeats: int) -> Table:
    yield "Graph", "scipy", *methods
    rows = []
    for name, make in STANDARD.items():
        scipy, *ours = times = contest(make(), repeats, methods)
        rows.append(times)
        yield name, milliseconds(scipy), *(lead(scipy, time_taken) for time_taken in ours)
    yield "geometric mean", "", *mean_leads(rows)


def components(options: Namespace) -> Table:
    return _against_scipy(_race_components, ("auto", "sampled_star", "star"), options.repeats)


def forests(options: Namespace) -> Table:
    return _against_scipy(_race_forests, ("auto", "filtered", "union_find", "tree", "star"), options.repeats)


def libraries(options: Namespace) -> Table:
    """igraph and NetworKit get their graphs already built; our time includes `Graph`."""
    yield "Graph", "Job", "ours", "igraph", "NetworKit"
    for name, make in STANDARD.items():
        for job, (rivals, answer) in _library_jobs(make(), options.workers).items():
            ours, *others = race(rivals, min(options.repeats, 3), answer)
            yield (
                name,
                job,
                milliseconds(ours),
                *(f"{milliseconds(peer)}, {peer / ours:.1f}x" for peer in others),
            )


def _library_jobs(edges: Edges, threads: int) -> dict[str, Any]:
    import networkit

    by_igraph, by_networkit, weights = (
        peers.as_igraph(edges),
        peers.as_networkit(edges, threads),
        edges.weights.tolist(),
    )
    counts = [
        lambda: sc.count_components(edges.graph()),
        lambda: len(by_igraph.connected_components()),
        lambda: peers.ran(
            networkit.components.ParallelConnectedComponents(by_networkit)
        ).numberOfComponents(),
    ]
    forest_sizes = [
        lambda: len(_forest(edges)),
        lambda: len(by_igraph.spanning_tree(weights, return_tree=False)),
        lambda: peers.ran(networkit.graph.KruskalMSF(by_networkit)).getForest().numberOfEdges(),
    ]
    return {"components": (counts, int), "forest": (forest_sizes, int)}


def symmetry_breaking(options: Namespace) -> Table:
    import networkit

    edges = random_graph()
    built = peers.as_networkit(edges, options.workers)
    yield "Job", "NetworKit", "ours"
    for job, peer, ours, check in [
        (
            "independent set; Luby",
            lambda: networkit.independentset.Luby().run(built),
            sc.maximal_independent_set,
            sc.verify.independent_set,
        ),
        (
            "matching; SuitorMatcher",
            lambda: peers.ran(networkit.matching.SuitorMatcher(built, False, False)),
            sc.maximal_matching,
            sc.verify.matching,
        ),
    ]:
        check(edges.graph(), ours(edges.graph()))
        theirs, own = race([peer, lambda ours=ours: ours(edges.graph())], options.repeats)
        yield job, milliseconds(theirs), lead(theirs, own)


def shapes(options: Namespace) -> Table:
    yield "Shape", "components", "minimum forest"
    for name, make in AWKWARD.items():
        edges = make()
        yield (
            name,
            lead(*_race_components(edges, options.repeats)),
            lead(*_race_forests(edges, options.repeats)),
        )


def large(options: Namespace) -> Table:
    yield "Random graph", "scipy", "auto", "Share of the lead at 10 M"
    leads = []
    for m in (10_000_000, 100_000_000):
        scipy, ours = _race_components(random_graph(m), min(options.repeats, 3))
        leads.append(scipy / ours)
        yield f"{m // 10**6} M edges", milliseconds(scipy), lead(scipy, ours), f"{leads[-1] / leads[0]:.2f}"


def tracing(options: Namespace) -> Table:
    """The direct difference drowns in noise, so the cost of recording is also timed on tiny steps."""

    def traced(job: Callable[[], Any]) -> sc.Trace:
        with sc.trace() as trace:
            job()
        return trace

    def tiny_steps() -> None:
        for _ in range(count):
            sc.seq.iota(1)

    edges, count = random_graph(), 5000
    plain, recorded = race([tiny_steps, partial(traced, tiny_steps)], 3 * options.repeats)
    per_step = (recorded - plain) / count
    yield "Job, random graph", "Untraced", "Traced", f"Its steps at {1e6 * per_step:.0f} µs each"
    for name, job in [
        ("components, star", partial(_components, edges, "star")),
        ("minimum forest, auto", partial(_forest, edges)),
    ]:
        plain, recorded = race([job, partial(traced, job)], 8 * options.repeats)
        share = len(traced(job).steps) * per_step / plain
        yield name, milliseconds(plain), f"{recorded / plain - 1:+.1%}", f"{share:.1%}"


SECTIONS = {
    "components": components,
    "forests": forests,
    "libraries": libraries,
    "symmetry": symmetry_breaking,
    "shapes": shapes,
    "large": large,
    "tracing": tracing,
}
