"""What each of our algorithms claims to cost, in expectation, and the sequential program it must beat."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from shmcontract import algorithms, baselines
from shmcontract.graph import Graph


@dataclass(frozen=True)
class Claim:
    """Formulas in n and m. None claims nothing."""

    work: str | None = None
    span: str | None = None
    rounds: str | None = None
    caveat: str = ""
    family: str = "random"  # one that the claim covers


@dataclass(frozen=True)
class Entry:
    function: Callable[..., Any]
    baseline: Callable[[Graph], Any]
    claims: dict[str, Claim] = field(repr=False)  # by method, the default first; "" if there is no choice
    keyword: str = "method"
    weighted: bool = False
    prepare: Callable[[Any], Any] = lambda graph: graph  # what both get, made outside any measurement


def _unweighted_kruskal(graph: Graph) -> np.ndarray:
    return baselines.kruskal(Graph._trusted(graph.u, graph.v, None, graph.n))


def _count_by_contract(graph: Graph, seed: int = 0) -> int:
    return algorithms.contract(graph, lambda last: last.n, lambda _, count: count, seed=seed)


_STARS = Claim("n + m lg n", "lg^2 n", "lg n")
_ONE_PASS = Claim("n + m", "lg n")
_connectivity = partial(Entry, baseline=baselines.union_find_components)

CATALOGUE = {
    "components": _connectivity(
        algorithms.connected_components,
        claims={
            "union_find": Claim(
                "n + m lg n",
                caveat="Union-find guarantees no polylogarithmic span, and its step counts depend on timing. "
                'The method "star" bounds work, span and rounds.',
            ),
            "star": _STARS,
            "sampled_star": _STARS,
            "edge": Claim(
                "n + m",
                "lg^2 n",
                "lg n",
                caveat="Edge contraction claims these bounds for paths and cycles only.",
                family="cycle",
            ),
        },
    ),
    "forest": Entry(algorithms.spanning_forest, _unweighted_kruskal, {"": _STARS}),
    "mst": Entry(
        algorithms.minimum_spanning_forest,
        baselines.kruskal,
        {
            "filtered": Claim("n + m lg n", "lg^3 n", "lg n"),
            "star": _STARS,
            "tree": Claim("n + m lg n", "lg^3 n", "lg n"),
            "union_find": Claim(
                "n + m lg n",
                caveat="This work is observed, not proved. Union-find guarantees no polylogarithmic span, "
                "and its step counts depend on timing.",
            ),
        },
        weighted=True,
    ),
    "mis": Entry(
        algorithms.maximal_independent_set,
        baselines.greedy_independent_set,
        {"": Claim("n + m", "lg^2 n", "lg n")},
    ),
    "matching": Entry(algorithms.maximal_matching, baselines.greedy_matching, {"": _STARS}),
    "tree_contract": _connectivity(
        algorithms.tree_contract, claims={"": Claim("n", "lg^2 n", "lg n", family="tree")}
    ),
    "contract": _connectivity(_count_by_contract, claims={"": _STARS}),
    "star_partition": Entry(algorithms.star_partition, baselines.greedy_star_partition, {"": _ONE_PASS}),
    "edge_partition": Entry(
        algorithms.edge_partition,
        baselines.greedy_matching,
        dict.fromkeys(("priority", "mutual", "coin"), _ONE_PASS),
        keyword="rule",
    ),
}
