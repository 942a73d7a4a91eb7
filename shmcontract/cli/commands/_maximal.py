"""``shmcontract mis`` and ``shmcontract matching``."""

from __future__ import annotations

from functools import partial
from typing import Any

import click
import numpy as np

from shmcontract.algorithms import MAXIMAL_METHODS, maximal_independent_set, maximal_matching
from shmcontract.cli._job import Problem, job_options, run_job
from shmcontract.cli._options import method_option
from shmcontract.cli._summary import Figures
from shmcontract.formats.text._render import Named, Values, edge_columns
from shmcontract.graph import Graph


@click.command()
@method_option(MAXIMAL_METHODS)
@job_options
def mis(method: str, **options: Any) -> None:
    """Find a maximal independent set of GRAPH: a file, - or a generator such as rmat:20.

    The result lists its vertices.
    """
    solve = partial(maximal_independent_set, method=method)
    run_job(Problem(solve, "independent_set", _size, _vertex_column), **options)


@click.command()
@method_option(MAXIMAL_METHODS)
@job_options
def matching(method: str, **options: Any) -> None:
    """Find a maximal matching of GRAPH: a file, - or a generator such as rmat:20.

    The result lists its edges in input order.
    """
    solve = partial(maximal_matching, method=method)
    run_job(Problem(solve, "matching", _size, edge_columns), **options)


def _size(graph: Graph, members: np.ndarray) -> Figures:
    return {"size": len(members)}


def _vertex_column(graph: Graph, vertices: np.ndarray) -> dict[str, Values]:
    return {"vertex": Named(vertices, graph.names)}
