"""Further vertices for a graph that was read: all the records, of which the edges match only some."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pyarrow.compute as pc

from shmcontract._errors import GraphError
from shmcontract.formats import _detect
from shmcontract.formats._request import Request
from shmcontract.formats.layout._delimiter import sample, sniff
from shmcontract.formats.text._column import number_vertices
from shmcontract.formats.text._dialect import Dialect, is_integer
from shmcontract.formats.text._lookalikes import displayed_alike
from shmcontract.formats.text._render import name_table
from shmcontract.formats.text._table import Table
from shmcontract.formats.text._text import as_utf8, excerpt
from shmcontract.graph import Graph, _arrow
from shmcontract.graph._columns import names_ids
from shmcontract.graph._from_columns import id_values, number_columns
from shmcontract.graph.ids._damage import damaged_ids

_WHOLE_LINES = Dialect("\x1f", comment="[#%] ")
_NAMES_VERTICES = re.compile(r"(?i)ids|(vertex|node|record|name|label|key)(s|_?id)?|vertices")


def with_vertices(graph: Graph, ids: Any, request: Request) -> Graph:
    columns = [id_values(column, "vertices") for column in (_names(graph), ids)]
    if all(map(len, columns)) and len({_is_text(column) for column in columns}) > 1:
        # As within one file, ids are integers only if all of them are.
        columns = [
            column if _is_text(column) else id_values(list(map(str, column)), "") for column in columns
        ]
    numbering = number_columns(columns[0], *columns)
    for _, remark in damaged_ids(numbering._replace(u=numbering.u[:0], v=numbering.v[:0])):
        if not any(remark in warning for warning in request.warnings):
            request.warn(remark)
    names = numbering.names
    are_text = names.dtype == object and set(map(type, names)) == {str}
    if are_text and (pair := displayed_alike(names, name_table(names))):
        request.warn(f"the ids {names[pair[0]]!a} and {names[pair[1]]!a} look alike, but are two vertices")
    return Graph(numbering.u[graph.u], numbering.u[graph.v], graph.weights, names=names)


def ids_in_file(data: bytes, graph: Graph, request: Request) -> Any:
    """One id a line, or a table's column of ids."""
    format = _detect.binary_format(data)
    if format == "npy":
        from shmcontract.formats.graphs._numpy import load_array

        return load_array(data)
    if format == "parquet":
        from shmcontract.formats.graphs._parquet import opened

        with opened(data) as file:
            table = file.read()
        samples = [
            [label, *map(str, table[at][:200].to_pylist())] for at, label in enumerate(table.column_names)
        ]
        return table[_id_column(samples, _known(graph, samples), request)]
    data = as_utf8(data, request)
    if format or _detect.text_format(data):
        raise GraphError("expected one id a line, or a table with a column of ids")
    lines = sample(data, 0, _WHOLE_LINES) if b'"' not in data[:4096] else []
    dialect, start, rows = sniff(data, Request())
    if not rows:
        return []
    samples = [
        [row.cells[at] if at < len(row.cells) else "" for row in rows] for at in range(len(rows[0].cells))
    ]
    texts = [line.text for line in lines]
    known = _known(graph, [*samples, texts])
    uneven = len({len(row.cells) for row in rows}) > 1
    split_in_vain = not dialect.delimiter and (uneven or known.isdisjoint(samples[0]))
    if lines and (split_in_vain or not known.isdisjoint(texts)):  # names may hold spaces and commas
        dialect, start, rows, samples = _WHOLE_LINES, 0, lines, [texts]
    at = _id_column(samples, known, request)
    if _is_header(samples, at, known, request):
        start = rows[0].end
    [column] = Table(data, start, dialect, at + 1, spare=len(samples) - at - 1).read([at])
    return number_vertices(column, column).names


def _id_column(samples: list[list[str]], known: set[str], request: Request) -> int:
    """The column that holds ids of the graph, or is named as holding ids; best both."""
    evidence = [(not known.isdisjoint(cells), _is_labelled(cells)) for cells in samples]
    ranks = [
        (sum(signs), signs[0], len(known.intersection(cells)))
        for signs, cells in zip(evidence, samples, strict=True)
    ]
    best = ranks.index(max(ranks))
    if sum(rank[0] >= ranks[best][0] for rank in ranks) > 1:
        request.warn(
            f"the ids were taken from column {best + 1}, which begins with {excerpt(samples[best][0])}; "
            "if they are in another, give a file with that column alone"
        )
    return best


def _is_header(samples: list[list[str]], at: int, known: set[str], request: Request) -> bool:
    first, *below = samples[at]
    if first in known or is_integer(first):
        return False
    if any(map(_is_labelled, samples)):
        return True
    has_digits = [any(map(str.isdigit, cell)) for cell in samples[at]]
    is_header = bool(below) and (all(map(is_integer, below)) or (all(has_digits[1:]) and not has_digits[0]))
    if has_digits[0] and not is_header:
        return False
    request.warn(
        f"the first line ({excerpt(first)}) was read as {'a header' if is_header else 'a vertex'}; "
        "to leave no doubt, let the file begin with the header id"
    )
    return is_header


def _is_labelled(cells: list[str]) -> bool:
    """Whether a column begins with a word for ids, unlike the cell below."""
    labels = [bool(names_ids(cell) or _NAMES_VERTICES.fullmatch(cell)) for cell in cells[:2]]
    return labels[0] and not any(labels[1:]) and not any(map(str.isdigit, cells[0]))


def _known(graph: Graph, samples: list[list[str]]) -> set[str]:
    """The sampled cells that are ids of the graph."""
    names = name_table(_names(graph)).cast(_arrow.TEXT)
    cells = _arrow.from_strings([cell for cells in samples for cell in cells])
    return set(names.filter(pc.is_in(names, cells)).to_pylist())


def _names(graph: Graph) -> np.ndarray:
    return np.arange(graph.n) if graph.names is None else graph.names


def _is_text(column: Any) -> bool:
    return hasattr(column, "chunks") or isinstance(column[0], str)
