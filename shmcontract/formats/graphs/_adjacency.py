"""The AdjacencyGraph of PBBS and Ligra: n, m, n offsets, m neighbours, and perhaps m weights."""

from __future__ import annotations

import re
from typing import IO

import numpy as np

from shmcontract._errors import GraphError
from shmcontract.formats._request import Reading, Request
from shmcontract.formats.files._limits import check_declared_size
from shmcontract.formats.layout._counts import check_count
from shmcontract.formats.text._numbered import wanted_weights
from shmcontract.formats.text._render import warn_of_names, write_rows
from shmcontract.formats.text._text import line_number
from shmcontract.formats.text._tokens import read_stream
from shmcontract.graph import Graph

_HEADER = re.compile(rb"\s*((Weighted)?AdjacencyGraph)\s+(\d{1,99})\s+(\d{1,99})(?!\S)")


def read(data: bytes, request: Request) -> Reading:
    header = _HEADER.match(data)
    if header is None:
        raise GraphError("line 1: expected [Weighted]AdjacencyGraph, then the numbers of vertices and edges")
    weighted, n, m = bool(header[2]), int(header[3]), int(header[4])
    line = line_number(data, header.start(3))
    check_declared_size(f"line {line}", n, m)
    tokens = read_stream(data, header.end()).tokens
    check_count(line, n + m * (1 + weighted), len(tokens), f"numbers (for {n} vertices and {m} edges)")
    starts = tokens.take(np.arange(n))
    offsets = starts.integers("offset").astype(np.int64)
    misplaced = (np.diff(offsets, prepend=0) < 0) | (offsets > m)
    misplaced[:1] |= offsets[:1] != 0
    starts.refuse(misplaced, f"the offset {{}} is out of place: offsets rise from 0 to at most {m}")
    v = tokens.take(np.arange(n, n + m)).vertices(n, 0)
    weights = wanted_weights([tokens.take(np.arange(n + m, n + 2 * m))] if weighted else [], request)
    u = np.repeat(np.arange(n), np.diff(offsets, append=m))
    return Reading(Graph(u, v, weights, n=n), "adjacency", header[1].decode())


def write(graph: Graph, stream: IO[bytes], format: str) -> None:
    warn_of_names(graph, format, 0)
    order = np.argsort(graph.u, kind="stable")
    stream.write(
        f"{'' if graph.weights is None else 'Weighted'}AdjacencyGraph\n{graph.n}\n{graph.m}\n".encode()
    )
    write_rows(stream, [np.searchsorted(graph.u[order], np.arange(graph.n))])
    write_rows(stream, [graph.v[order]])
    if graph.weights is not None:
        write_rows(stream, [graph.weights[order]])
