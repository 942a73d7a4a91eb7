"""The default methods on small graphs, where fixed costs decide. Timings start from private edge arrays."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import shmcontract as sc
from benchmarks import peers
from benchmarks.graphs import Edges
from benchmarks.timing import Table, race
from shmcontract import generators

_SHAPES: dict[str, Callable[..., sc.Graph]] = {
    "random": lambda m: generators.random(m // 5, m),
    "rmat": lambda m: generators.rmat(m.bit_length() - 3, m),
    "grid": lambda m: generators.grid(round((m / 2) ** 0.5)),
    "cycle": generators.cycle,
    "shuffled path": partial(generators.path, shuffled=True),
    "star": generators.star,
    "complete": lambda m: generators.complete(round((2 * m) ** 0.5)),
}


def _weightings(m: int) -> Iterator[tuple[str, np.ndarray]]:
    uniform = np.random.default_rng(0).random(m)
    yield from {"uniform": uniform, "equal": np.ones(m), "three": np.ceil(3 * uniform)}.items()
    yield from {"rising": np.sort(uniform), "falling": -np.sort(-uniform)}.items()


def _components(edges: Edges) -> np.ndarray:
    return sc.connected_components(edges.graph())


def _forest(edges: Edges) -> np.ndarray:
    return sc.minimum_spanning_forest(edges.weighted_graph())


def _summary(leads: dict[str, float]) -> tuple[str, str]:
    worst = min(leads, key=leads.__getitem__)
    return f"{np.median([*leads.values()]):.1f}x", f"{leads[worst]:.2f}x ({worst})"


def small(options: Namespace) -> Table:
    """scipy's time over ours, across all shapes and weights."""
    yield "Edges", "components, median", "least", "minimum forest, median", "least"
    for m in (100, 1000, 3000, 10_000, 30_000, 100_000):
        repeats, components, forests = options.repeats * (2 if m > 10_000 else 10), {}, {}
        for shape, make in _SHAPES.items():
            edges = Edges.of(make(m))
            rivals = [partial(peers.scipy_components, edges), partial(_components, edges)]
            scipy, ours = race(rivals, repeats, lambda labels: len(np.unique(labels)))
            components[shape] = scipy / ours
            for name, weights in _weightings(len(edges.u)):
                edges = edges._replace(weights=weights)
                scipy, ours = race(
                    [partial(peers.scipy_forest, edges), partial(_forest, edges)], repeats, len
                )
                forests[f"{shape}, {name}"] = scipy / ours
        yield f"{m:,}", *_summary(components), *_summary(forests)


SECTIONS = {"small": small}
