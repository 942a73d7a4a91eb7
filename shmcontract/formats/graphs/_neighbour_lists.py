"""Adjacency lists and Cytoscape's SIF: a vertex, in SIF a relation, and then any number of neighbours."""

from __future__ import annotations

from array import array

import numpy as np

from shmcontract.formats._request import Reading, Request
from shmcontract.formats.files._source import check_fits
from shmcontract.formats.layout._delimiter import sniff
from shmcontract.formats.layout._shapes import listed_cells
from shmcontract.formats.text._column import Column, number_vertices
from shmcontract.formats.text._lookalikes import warn_of_lookalikes
from shmcontract.formats.text._text import error_at, excerpt, line_number
from shmcontract.graph import Graph
from shmcontract.graph.ids._numbering import Numbering

_BYTES_PER_BYTE = 20  # while each cell is a Python string


def read(data: bytes, request: Request) -> Reading:
    check_fits(len(data), _BYTES_PER_BYTE)
    is_sif = request.format == "sif"
    if is_sif and request.delimiter is None:  # by its definition, one tab makes spaces part of the names
        request.delimiter = "\t" if b"\t" in data else " "
    dialect, start, rows = sniff(data, request)
    ids: list[str] = []
    starts, lengths = array("q"), array("q")
    for row in dialect.records(data, rows[0].end if request.header and rows else start):
        if cells := row.cells and listed_cells(row):
            if is_sif and len(cells) == 2:
                raise error_at(data, row.start, f"the relation {excerpt(cells[1])} has no target")
            if is_sif:
                del cells[1:2]
            ids += cells
            starts.append(row.start)
            lengths.append(len(cells))
    row_of = np.repeat(np.arange(len(lengths)), np.asarray(lengths))
    column = Column.of(ids, lambda at: line_number(data, starts[row_of[at]]))
    vertices, _, names = number_vertices(column, column)
    warn_of_lookalikes(Numbering(vertices, vertices, names), column, request)
    is_owner = np.diff(row_of, prepend=-1) > 0
    graph = Graph(vertices[is_owner][row_of[~is_owner]], vertices[~is_owner], names=names)
    return Reading(graph, str(request.format), f"{len(lengths):,} lists of neighbours, no weights")
