"""The usual reading of a text, from its first rows: a table with one edge a row."""

from __future__ import annotations

from shmcontract._errors import GraphError
from shmcontract.formats._request import Request
from shmcontract.formats.layout import _counts
from shmcontract.formats.layout._delimiter import has_integer_ends, is_whole, sniff, sure_header
from shmcontract.formats.layout._grid import matrix_fit
from shmcontract.formats.layout._header import Head, read_head
from shmcontract.formats.layout._shapes import column_rivals
from shmcontract.formats.text._dialect import MISSING_VALUE, is_number
from shmcontract.formats.text._table import Table
from shmcontract.formats.text._text import error_at, excerpt
from shmcontract.graph._columns import Choice, choose_columns, distinct_columns, find_column

_ARROWS = {"->", "--", "-", "=>", "<->", ":", "→"}


def edge_table(data: bytes, request: Request) -> tuple[Head, Table, Choice]:
    dialect, start, rows = sniff(data, request)
    header_at = sure_header(rows, dialect, request)
    if rows and header_at is None and not dialect.attributes:
        fit = matrix_fit(rows, is_whole(data, rows, dialect), request.header)
        if fit is not None:
            request.propose(fit, "the rows have the shape of an adjacency matrix", format="matrix")
    head = read_head(data, Head.above(data, dialect, start, rows), header_at, request)
    _counts.check_count_lines(data, head.counts)
    if head.labels:
        width = max(at for at, label in enumerate(["first", *head.labels]) if label)
        table = Table(data, head.end, head.dialect, width, spare=len(head.labels) - width)
        return head, table, _by_name(head, head.labels, request)
    if dialect.attributes:
        if request.source is not None or request.target is not None:
            raise GraphError("a NetworkX edge list has no columns to choose as source and target")
        return head, Table(data, head.end, dialect, 3), Choice(0, 1, 2)
    alike = [row.filled for row in head.rows if len(row.cells) == len(head.rows[0].cells)]
    table = Table(data, head.end, dialect, max([2, *alike]))
    if not _counts.konect_kind(head.comments):  # which defines the columns
        request.rivals += column_rivals(head.rows, table.width, request)
    return head, table, _by_position(table, head, request)


def _by_name(head: Head, labels: list[str], request: Request) -> Choice:
    choice = choose_columns(labels, request.source, request.target, request.weight)
    if choice.doubt:
        request.warn(choice.doubt)
    if choice.weight is None and head.rows:
        cells = enumerate(zip(labels, head.rows[0].cells, strict=False))
        request.pass_over(
            [label for at, (label, cell) in cells if at not in choice.positions and is_number(cell)]
        )
    return choice


def _by_position(table: Table, head: Head, request: Request) -> Choice:
    positions = [str(at + 1) for at in range(table.width)]
    source, target, weight = (
        None if selector is None or selector is False else find_column(positions, selector)
        for selector in (request.source, request.target, request.weight)
    )
    free = [at for at in range(table.width + 3) if at not in (source, target, weight)]
    source, target = (free.pop(0) if end is None else end for end in (source, target))
    if request.weight is None and free[0] == 2 < table.width and _may_be_weights(head, request):
        weight = 2
    if weight is None and head.rows:
        cells = enumerate(head.rows[0].cells)
        request.pass_over([at + 1 for at, cell in cells if at not in (source, target) and is_number(cell)])
    between = {row.cells[1] for row in head.rows if len(row.cells) > 2}
    if request.target is None and len(between) == 1 and between <= _ARROWS:
        raise error_at(table.data, head.rows[0].start, f"{between.pop()!r} is no vertex")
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
