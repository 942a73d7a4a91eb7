"""Edge lists, CSV and TSV: one edge a line."""

from __future__ import annotations

from typing import IO

import numpy as np

from shmcontract._errors import GraphError
from shmcontract.formats._request import Reading, Request
from shmcontract.formats.text import _counts
from shmcontract.formats.text._attributes import attribute_column
from shmcontract.formats.text._column import Column, number_vertices
from shmcontract.formats.text._dialect import DELIMITER_NAMES, as_counts, is_number
from shmcontract.formats.text._header import MISSING_VALUE, Head, read_head
from shmcontract.formats.text._lookalikes import warn_of_lookalikes, warn_of_punctuation
from shmcontract.formats.text._render import check_names, edge_columns, warn_of_isolated, write_rows
from shmcontract.formats.text._sniff import has_integer_ends
from shmcontract.formats.text._table import Table, looks_like_row
from shmcontract.formats.text._text import error_at, excerpt, line_number
from shmcontract.formats.text._weights import read_weights
from shmcontract.graph import Graph, _arrow
from shmcontract.graph._columns import Choice, choose_columns, distinct_columns, find_column, usual_ends
from shmcontract.graph._numbering import Numbering

_FORMAT_OF = {None: "edgelist", "\t": "tsv"}


def read(data: bytes, request: Request) -> Reading:
    head = read_head(data, request)
    _counts.check_count_lines(data, head.counts)
    table = _table_under(data, head)
    choice = _choose(table, head, request)
    columns = table.read(choice.positions)
    if _counts.may_open_with_counts(head, request) and (
        request.header or _counts.first_row_counts_the_rest(head.rows[0], *columns[:2])
    ):
        if not request.header:
            request.warn(
                f"line {line_number(data, head.rows[0].start)} fits the rest as its numbers of vertices and "
                "edges, and was read so; if it is an edge, pass header=False (--no-header)"
            )
        head.counts = head.drop(1)
        _counts.check_count_lines(data, head.counts)
        columns = [column.take(np.arange(1, len(column))) for column in columns]
    u, v, names = _number(data, head, columns[:2], request)
    if head.labels and request.header is None:
        _refuse_repeated_header(head.labels, choice, Numbering(u, v, names), columns[0])
    warn_of_lookalikes(Numbering(u, v, names), columns[0], request)
    warn_of_punctuation(data, head.rows, choice, request)
    weights, detail = _weights(head, choice, columns, request)
    _warn_of_losses(table, head, len(u), request)
    delimiter = head.dialect.delimiter
    graph = Graph(u, v, weights, names=names)
    return Reading(
        graph, _FORMAT_OF.get(delimiter, "csv"), f"split at {DELIMITER_NAMES[delimiter]}; {detail}"
    )


def write(graph: Graph, stream: IO[bytes], format: str) -> None:
    check_names(graph, format)
    warn_of_isolated(graph, format)
    columns = edge_columns(graph)
    delimiter = {"csv": ",", "tsv": "\t", "edgelist": " "}[format]
    stream.write((("# " if format == "edgelist" else "") + delimiter.join(columns) + "\n").encode())
    write_rows(stream, list(columns.values()), delimiter)


def _table_under(data: bytes, head: Head) -> Table:
    if head.labels:
        width = max(at for at, label in enumerate(["first", *head.labels]) if label)
        return Table(data, head.end, head.dialect, width, spare=len(head.labels) - width)
    alike = [row.filled for row in head.rows if len(row.cells) == len(head.rows[0].cells)]
    return Table(data, head.end, head.dialect, 3 if head.dialect.attributes else max([2, *alike]))


def _choose(table: Table, head: Head, request: Request) -> Choice:
    if head.labels:
        choice = choose_columns(head.labels, request.source, request.target, request.weight)
        if choice.doubt:
            request.warn(choice.doubt)
        return choice
    if head.dialect.attributes:
        if request.source is not None or request.target is not None:
            raise GraphError("a NetworkX edge list has no columns to choose as source and target")
        return Choice(0, 1, 2)
    positions = [str(at + 1) for at in range(table.width)]
    source, target, weight = (
        None if selector is None or selector is False else find_column(positions, selector)
        for selector in (request.source, request.target, request.weight)
    )
    free = [at for at in range(table.width + 3) if at not in (source, target, weight)]
    source, target = (free.pop(0) if end is None else end for end in (source, target))
    if request.weight is None and free[0] == 2 < table.width and _may_be_weights(head, request):
        weight = 2
    between = {row.cells[1] for row in head.rows if len(row.cells) > 2}
    if request.target is None and len(between) == 1 and between <= {"->", "--", "-", "=>", "<->", ":", "→"}:
        problem = (
            f"{between.pop()!r} is no vertex; choose the columns with source=1, target=3 (--source, --target)"
        )
        raise error_at(table.data, head.rows[0].start, problem)
    return distinct_columns(Choice(source, target, weight))


def _may_be_weights(head: Head, request: Request) -> bool:
    """False for a third column of plain words, unless they could be the rest of a name with spaces."""
    cells = [row.cells[2] for row in head.rows if len(row.cells) > 2]
    if len(cells) < 2 or any(
        is_number(cell) or MISSING_VALUE.fullmatch(cell) or cell[0].isdigit() for cell in cells
    ):
        return True
    if not head.dialect.delimiter and not all(map(has_integer_ends, head.rows)):
        return True
    request.warn(f"column 3 begins with text ({excerpt(cells[0])}), so it was not read as the weight")
    return False


def _number(data: bytes, head: Head, ends: list[Column], request: Request) -> Numbering:
    if head.counts:
        return _counts.number_declared(data, head.counts, ends, request)
    if _counts.konect_kind(head.comments) != "bip":
        return number_vertices(*ends)
    left, right = (number_vertices(column, column) for column in ends)
    names = [
        f"{side}:{name}" for side, half in (("left", left), ("right", right)) for name in half.names.tolist()
    ]
    return Numbering(left.u, right.u.astype(np.int64) + len(left.names), _arrow.to_objects(names))


def _refuse_repeated_header(labels: list[str], choice: Choice, vertices: Numbering, rows: Column) -> None:
    if vertices.names.dtype == object and usual_ends(labels):
        is_source, is_target = (vertices.names == labels[at] for at in choice.positions[:2])
        if is_source.any() and is_target.any():
            problem = (
                "the header stands here again; remove it, or pass header=True (--header) if it is an edge"
            )
            rows.refuse(is_source[vertices.u] & is_target[vertices.v], problem)


def _weights(
    head: Head, choice: Choice, columns: list[Column], request: Request
) -> tuple[np.ndarray | None, str]:
    column, detail = columns[2] if len(columns) > 2 else None, choice.describe(head.labels)
    if head.dialect.attributes:
        key = None if request.weight is False else str(request.weight or "weight")
        column = attribute_column(columns[2], key, required=bool(request.weight))
        detail = "NetworkX attributes, " + ("no weights" if column is None else f"weight {key!r}")
    if _counts.konect_kind(head.comments) == "bip":
        detail += "; bipartite, so ids are named left:ID and right:ID"
    if column is None:
        return None, detail
    return read_weights(column, request.decimal, comma_is_likely=head.dialect.delimiter == ";"), detail


def _warn_of_losses(table: Table, head: Head, edges: int, request: Request) -> None:
    declared = _counts.edges_in_comments(head.comments)
    if declared is not None and edges < declared:
        request.warn(
            f"the header declares {declared} edges, but only {edges} follow: the file may be cut short"
        )
    elif edges == 0 and not head.counts and declared is None:
        request.warn("the file holds no edges")
    if (
        not head.labels
        and edges == table.width > 2
        and all(row.cells[at : at + 1] == ["0"] for at, row in enumerate(head.rows))
    ):
        request.warn("the rows were read as edges, though they have the shape of an adjacency matrix")
    skipped = table.row_like_comments
    if not (head.rows and as_counts(" ".join(head.rows[0].cells[:2]))):
        below_labels = (comment for comment in head.comments if comment.start >= head.labels_end)
        skipped += [comment for comment in below_labels if looks_like_row(comment, head.dialect, table.width)]
    if skipped:
        first = min(skipped)
        request.warn(
            f"line {line_number(table.data, first.start)} ({excerpt(first.text)}) was skipped as a "
            "comment, but has the shape of an edge; if it is one, put its first name in quotes"
        )
