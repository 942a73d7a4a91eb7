"""Our algorithms against one another and against sequential code, mostly with the input in place."""

from __future__ import annotations

import runpy
import statistics
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import shmcontract as sc
from benchmarks import peers
from benchmarks.graphs import STANDARD
from benchmarks.timing import Table, lead, milliseconds, race
from shmcontract import generators, seq

Job = Callable[[sc.Graph], Any]

_TREE_VERTICES = 4_000_000


def _multiples(options: Namespace, unit: str, jobs: dict[str, Job]) -> Table:
    """Each job's time as a multiple of the first one's."""
    yield unit, *list(jobs)[1:]
    rows = []
    for name, make in STANDARD.items():
        graph = make().weighted_graph()
        first, *others = race([partial(job, graph) for job in jobs.values()], options.repeats)
        rows.append([other / first for other in others])
        cells = (f"{milliseconds(other)}, {other / first:.2f}x" for other in others)
        yield f"{name}, {milliseconds(first)}", *cells
    yield (
        "geometric mean",
        *(f"**{statistics.geometric_mean(column):.2f}x**" for column in zip(*rows, strict=True)),
    )


def _example(name: str) -> Job:
    return runpy.run_path(str(Path(__file__).parents[2] / "examples" / f"{name}.py"))[name]


def greedy(options: Namespace) -> Table:
    jobs = {
        "components": sc.connected_components,
        "spanning forest, union_find": partial(sc.spanning_forest, method="union_find"),
        "matching": sc.maximal_matching,
        "independent set": sc.maximal_independent_set,
    }
    return _multiples(options, "Default components", jobs)


def own_stars(options: Namespace) -> Table:
    jobs = {
        "built-in": partial(sc.connected_components, method="star"),
        "the example": _example("star_connectivity"),
        "contract, with labels": partial(
            sc.contract, base=lambda last: seq.iota(last.n), expand=sc.Quotient.lift
        ),
    }
    return _multiples(options, "Star components", jobs)


def own_boruvka(options: Namespace) -> Table:
    jobs = {
        "built-in": partial(sc.minimum_spanning_forest, method="star"),
        "the example": _example("boruvka"),
    }
    return _multiples(options, "Borůvka with stars", jobs)


def ldd(options: Namespace) -> Table:
    yield "Graph", "scipy", "ldd"
    for name, make in STANDARD.items():
        edges = make()
        rivals = [
            partial(peers.scipy_components, edges),
            lambda e=edges: sc.connected_components(e.graph(), "ldd"),
        ]
        scipy, ours = race(rivals, options.repeats, lambda labels: np.count_nonzero(np.bincount(labels)))
        yield name, milliseconds(scipy), lead(scipy, ours)


def ldd_work(_: Namespace) -> Table:
    sizes = (40_000, 250_000, 1_600_000, 10_000_000)
    yield "Work over n + m", *(f"{m:,} edges" for m in sizes)
    for family, make in generators.FAMILIES.items():
        density = make(1024).m / 1024
        cells = []
        for m in sizes:
            graph = make(round((2 * m) ** 0.5 if family == "complete" else m / density))
            with sc.trace() as trace:
                sc.connected_components(graph, "ldd")
            cells.append(f"{trace.work / (graph.n + graph.m):.1f}")
        yield family, *cells


def _caterpillar(n: int, *, shuffled: bool) -> sc.Graph:
    """A path with one leaf on each vertex."""
    below, names = np.arange(1, n), seq.permutation(n) if shuffled else np.arange(n)
    below = np.random.default_rng(0).permutation(below) if shuffled else below
    return sc.Graph(names[below], names[(below - 1) // 2 * 2])


def trees(options: Namespace) -> Table:
    yield "Tree", "root_forest", "subtree_reduce, int64", "subtree_reduce, float64", "path_reduce, int64"
    shapes = {
        "path": generators.path,
        "caterpillar": _caterpillar,
        "random": generators.tree,
        "star": generators.star,
    }
    ones, halves = seq.full(_TREE_VERTICES, 1), seq.full(_TREE_VERTICES, 0.5)
    for shape, make in shapes.items():
        forest = make(_TREE_VERTICES, shuffled=True)
        parents, cells = sc.root_forest(forest), []
        for name, *args in [
            ("root_forest", forest),
            ("subtree_reduce", parents, ones),
            ("subtree_reduce", parents, halves),
            ("path_reduce", parents, ones),
        ]:
            rivals = [partial(getattr(module, name), *args) for module in (sc.baselines, sc)]
            cells.append(lead(*race(rivals, options.repeats, np.ndarray.tobytes)))
        yield shape, *cells


SECTIONS = {section.__name__: section for section in (greedy, own_stars, own_boruvka, ldd, ldd_work, trees)}
