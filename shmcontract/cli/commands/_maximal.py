"""``shmcontract mis`` and ``shmcontract matching``."""

from __future__ import annotations

from typing import Any

import click
import numpy as np

from shmcontract.algorithms import maximal_independent_set, maximal_matching
from shmcontract.cli._job import Problem, job_options, run_job
from shmcontract.cli._options import method_option
from shmcontract.cli._summary import Figures
from shmcontract.formats.text._render import Named, Values, edge_columns
from shmcontract.graph import Graph


@click.command()
@method_option()
@job_options
def mis(method: str, **options: Any) -> None:
    """Find a maximal independent set of GRAPH: a file, - or a generator such as rmat:20.

    The result lists its vertices.
    """
    run_job(Problem(maximal_independent_set, "independent_set", _size, _vertex_column), **options)


@click.command()
@method_option()
@job_options
def matching(method: str, **options: Any) -> None:
    """Find a maximal matching of GRAPH: a file, - or a generator such as rmat:20.

    The result lists its edges in input order.
    """
    run_job(Problem(maximal_matching, "matching", _size, edge_columns), **options)


def _size(graph: Graph, members: np.ndarray) -> Figures:
    return {"size": len(members)}


def _vertex_column(graph: Graph, vertices: np.ndarray) -> dict[str, Values]:
    return {"vertex": Named(vertices, graph.names)}
