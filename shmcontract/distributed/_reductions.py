"""What rows of edges shrink to in one task, by the in-memory algorithms. No frame here is empty."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from dask.dataframe.dispatch import concat

from shmcontract import algorithms
from shmcontract.distributed._checks import checked_rows, comparable
from shmcontract.distributed._ids import numbered_graph
from shmcontract.graph import Graph


@dataclass(frozen=True)
class Stars:
    """For components: a forest of stars, with each vertex tied to its label.

    The stars connect what the edges connect, so the components of two such forests together are those of
    both partitions. A centre is tied to itself, which keeps a vertex that has only self-loops.
    """

    dtypes: dict[Hashable, Any]  # of the source and the target

    def leaf(self, partition: pd.DataFrame) -> pd.DataFrame:
        partition = checked_rows(partition, self.dtypes)
        source, target = self.dtypes
        return _stars([partition[source]], [partition[target]])

    def merge(self, *forests: pd.DataFrame) -> pd.DataFrame:
        return _stars([stars["vertex"] for stars in forests], [stars["component"] for stars in forests])


@dataclass(frozen=True)
class Forest:
    """For minimum and maximum forests: the rows of the partition's own forest.

    An edge that one part's forest leaves out comes last on a cycle, in the order (weight, row), so the forest
    of the whole leaves it out too.
    """

    dtypes: dict[Hashable, Any]  # of the source, the target and perhaps the weight
    maximum: bool
    every_vertex: bool  # whether a vertex that has nothing but self-loops keeps one of them

    def leaf(self, partition: pd.DataFrame) -> pd.DataFrame:
        return self._kept(checked_rows(partition, self.dtypes))

    def merge(self, *forests: pd.DataFrame) -> pd.DataFrame:
        return self._kept(concat(list(forests), uniform=True))

    def edges_of(self, graph: Graph) -> np.ndarray:
        solve = algorithms.maximum_spanning_forest if self.maximum else algorithms.minimum_spanning_forest
        kept = solve(graph)
        if self.every_vertex:
            kept = np.sort(np.concatenate([kept, _loops_outside(graph, kept)]), kind="stable")
        return kept

    def _kept(self, rows: pd.DataFrame) -> pd.DataFrame:
        source, target, *weight = (rows[label] for label in self.dtypes)
        graph, _ = numbered_graph([source], [target], comparable(weight[0]) if weight else None)
        return rows.take(self.edges_of(graph))


Reduction = Stars | Forest


def _stars(sources: Sequence[pd.Series], targets: Sequence[pd.Series]) -> pd.DataFrame:
    graph, ids = numbered_graph(sources, targets)
    labels = algorithms.connected_components(graph)
    return pd.DataFrame({"vertex": ids, "component": ids.take(labels)}, copy=False)


def _loops_outside(graph: Graph, forest: np.ndarray) -> np.ndarray:
    """One edge of each vertex that the forest does not touch."""
    touched = np.zeros(graph.n, bool)
    touched[graph.u[forest]] = touched[graph.v[forest]] = True
    loops = np.flatnonzero(~touched[graph.u])
    return loops[np.unique(graph.u[loops], return_index=True)[1]]
