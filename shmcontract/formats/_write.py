"""From a graph to a file."""

from __future__ import annotations

import os
from pathlib import Path

from shmcontract._errors import GraphError
from shmcontract.formats._registry import FORMAT_OF_EXTENSION, FORMATS, module_of
from shmcontract.formats.files._output import format_by_extension, open_output
from shmcontract.graph import Graph


def write_graph(graph: Graph, path: str | os.PathLike[str], *, format: str | None = None) -> None:
    """Write a graph to a file. If that fails, an older file of the same name stays whole.

    Parameters
    ----------
    graph : Graph
    path : str or path
        A last extension of .gz, .bz2 or .xz compresses the file.
    format : str, optional
        One of edgelist, csv, tsv, parquet, mtx, metis, dimacs, adjacency, edgearray and binary;
        by default the extension's. Only binary (.shmg) keeps all
        of a graph: isolated vertices, names, the order of the edges and the type of the weights.

    Raises
    ------
    GraphError
        If the format is unknown, or cannot hold the names or weights.

    Warns
    -----
    GraphWarning
        If the format has no place for the graph's names or isolated vertices.

    Examples
    --------
    >>> import tempfile
    >>> from shmcontract import read_graph
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_graph(Graph([0], [1], n=3), f"{folder}/tiny.shmg")
    ...     read_graph(f"{folder}/tiny.shmg")
    Graph(n=3, m=1)
    """
    if not isinstance(graph, Graph):
        raise TypeError(
            f"write_graph takes the graph first and then the path, but got {type(graph).__name__}"
        )
    format = format or graph_format(Path(path))
    module = module_of(format)
    if format not in FORMATS:
        raise GraphError(f"{format} is read but not written; the formats to write are {', '.join(FORMATS)}")
    with open_output(Path(path)) as stream:
        module.write(graph, stream, format)


def graph_format(path: Path) -> str:
    return format_by_extension(path, FORMAT_OF_EXTENSION, ", or pass format= (--format)")
