"""The EdgeArray of PBBS: pairs of ids, or triples with a weight, between any whitespace."""

from __future__ import annotations

import re
from typing import IO

import numpy as np

from shmcontract._errors import GraphError
from shmcontract.formats._request import Reading, Request
from shmcontract.formats.text._numbered import wanted_weights
from shmcontract.formats.text._render import warn_of_isolated, warn_of_names, write_rows
from shmcontract.formats.text._tokens import read_stream
from shmcontract.graph import Graph
from shmcontract.graph.ids._numbering import number_integers

_HEADER = re.compile(rb"\s*((Weighted)?EdgeArray)(?!\S)")


def read(data: bytes, request: Request) -> Reading:
    header = _HEADER.match(data)
    if header is None:
        raise GraphError("line 1: expected EdgeArray or WeightedEdgeArray")
    width = 3 if header[2] else 2
    tokens, per_line, line_numbers = read_stream(data, header.end())
    # One short line would shift every edge after it. Only a file of one number a line may split edges.
    uneven = per_line % width != 0
    if uneven.any() and (per_line.max() > 1 or len(tokens) % width):
        line = line_numbers[uneven.argmax()] if per_line.max() > 1 else tokens.line_of(len(tokens) - 1)
        raise GraphError(f"line {line}: expected {width} numbers for each edge")
    sources, targets, *rest = (tokens.take(np.arange(at, len(tokens), width)) for at in range(width))
    u, v, names = number_integers([sources.integers("vertex id")], [targets.integers("vertex id")])
    return Reading(Graph(u, v, wanted_weights(rest, request), names=names), "edgearray", header[1].decode())


def write(graph: Graph, stream: IO[bytes], format: str) -> None:
    warn_of_isolated(graph, format)
    warn_of_names(graph, format, 0)
    weights = [] if graph.weights is None else [graph.weights]
    stream.write(b"WeightedEdgeArray\n" if weights else b"EdgeArray\n")
    write_rows(stream, [graph.u, graph.v, *weights])
