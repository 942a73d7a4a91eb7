"""From a path to a graph: decompress, decode, detect the format, and call its reader."""

from __future__ import annotations

import os
import re
import sys
import warnings
from pathlib import PurePath
from typing import IO, Any

from shmcontract._errors import GraphError, GraphWarning
from shmcontract.formats._registry import FORMAT_OF_EXTENSION, module_of
from shmcontract.formats._request import Reading, Request
from shmcontract.graph import Graph

Source = str | os.PathLike[str] | IO[bytes]

_WITH_COLUMNS = (None, "edgelist", "csv", "tsv", "parquet")


def read_graph(
    path: Source,
    *,
    format: str | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Graph:
    r"""Read a graph file. Its format and compression (gzip, bz2, xz) are detected from the content.

    Parameters
    ----------
    path : str, path or binary file object
        ``"-"`` is standard input.
    format : str, optional
        One of edgelist, csv, tsv, parquet, mtx, metis, dimacs, adjacency, edgearray and binary.
    source, target : str or int, optional
        The columns with the ends of the edges: names, or positions counted from 1.
    weight : str, int or False, optional
        The column with the weights. By default the one named weight or, without a header, the
        third. False reads no weights, in any format.
    header : bool, optional
        Whether the first row of an edge list is a header (column names or counts) or an edge.
    encoding : str, optional
        By default UTF-8, or what a byte-order mark says.
    decimal : {".", ","}, optional
        The decimal mark of the weights. The other one may then group thousands.

    Returns
    -------
    Graph
        Edges in file order, vertices in ascending order of id, and the file's ids as ``names``.

    Raises
    ------
    GraphError
        If the file is malformed, ambiguous or too large. The message gives the line.
    OSError
        If it cannot be opened.

    Warns
    -----
    GraphWarning
        If it seems cut short, or if something about it had to be assumed.

    Examples
    --------
    >>> import io
    >>> graph = read_graph(io.BytesIO(b"from,to,km\nOslo,Bern,1450\n"), weight="km")
    >>> graph.names.tolist(), graph.weights.tolist()
    (['Bern', 'Oslo'], [1450])
    """
    return load(path, Request(format, source, target, weight, header, encoding, decimal)).graph


def load(path: Source, request: Request) -> Reading:
    """`read_graph`, with an account of what was read."""
    is_path = isinstance(path, str | bytes | os.PathLike)
    if not is_path and not hasattr(path, "read"):
        raise TypeError(
            f"expected a path or a binary file object, not {type(path).__name__}; "
            "for data in memory, see Graph.from_table and Graph.from_names"
        )
    name = (
        os.fsdecode(path) if isinstance(path, str | bytes | os.PathLike) else str(getattr(path, "name", ""))
    )
    prefix = "standard input: " if path == "-" else f"{name}: " if name else ""
    try:
        if is_path and path != "-":
            with open(name, "rb") as stream:
                reading = _read_stream(stream, name, request)
        else:
            reading = _read_stream(sys.stdin.buffer if is_path else path, name, request)
    except GraphError as error:
        raise GraphError(f"{prefix}{error}") from None
    for message in request.warnings:
        warnings.warn(prefix + message, GraphWarning, stacklevel=3)
    return reading


def _read_stream(stream: Any, name: str, request: Request) -> Reading:
    from shmcontract.formats import _detect, _unmarked
    from shmcontract.formats.files import _source
    from shmcontract.formats.text import _text

    if request.format is not None:
        module_of(request.format)
    data, compressions = _source.read_bytes(stream)
    format = request.format or _detect.binary_format(data)
    if format not in ("binary", "parquet"):
        data = _text.as_utf8(data, request)
        if not re.search(rb"\S", data):
            raise GraphError("the file is empty")
        format = format or _detect.text_format(data)
    if request.selectors and format not in _WITH_COLUMNS:
        raise GraphError(f"a {format} file has no columns to choose with source, target or weight")
    if format is None:
        endings = PurePath(name.lower()).suffixes[-2:]
        reading = _unmarked.read(data, request, "metis" in map(FORMAT_OF_EXTENSION.get, endings))
    else:
        reading = module_of(format).read(data, request)
    return reading._replace(detail=", ".join([*compressions, reading.detail]))
