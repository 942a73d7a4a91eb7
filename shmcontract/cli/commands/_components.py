"""``shmcontract components``."""

from __future__ import annotations

from functools import partial
from typing import Any

import click
import numpy as np

from shmcontract.algorithms import COMPONENT_METHODS, connected_components
from shmcontract.cli._job import Problem, job_options, run_job
from shmcontract.cli._options import method_option
from shmcontract.cli._summary import Figures
from shmcontract.cli.cluster._option import CLUSTER_METHODS, run_on_dask, scheduler_option
from shmcontract.formats.text._render import Named, Values
from shmcontract.graph import Graph


@click.command()
@method_option([*COMPONENT_METHODS, *CLUSTER_METHODS])
@click.option(
    "--max-rounds", type=click.IntRange(min=1), metavar="N", help="Give up after N rounds of contraction."
)
@job_options
@scheduler_option
def components(method: str, max_rounds: int | None, scheduler: str | None, **options: Any) -> None:
    """Find the connected components of GRAPH: a file, - or a generator such as rmat:20.

    The result gives each vertex the smallest vertex of its component.
    """
    if scheduler is not None or method in CLUSTER_METHODS:
        return run_on_dask()
    solve = partial(connected_components, method=method, max_rounds=max_rounds)
    run_job(Problem(solve, "components", _figures, _columns), **options)


def _figures(graph: Graph, labels: np.ndarray) -> Figures:
    sizes = np.bincount(labels)
    return {"components": int(np.count_nonzero(sizes)), "largest_component": int(sizes.max(initial=0))}


def _columns(graph: Graph, labels: np.ndarray) -> dict[str, Values]:
    vertices = np.arange(graph.n, dtype=labels.dtype)
    return {"vertex": Named(vertices, graph.names), "component": Named(labels, graph.names)}
