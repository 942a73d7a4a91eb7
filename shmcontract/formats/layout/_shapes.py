"""Signs that the rows of a table are something other than "source target weight"."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from shmcontract.formats._request import Fit, Request, Rival
from shmcontract.formats.layout._delimiter import is_whole, sniff, sure_header
from shmcontract.formats.text._dialect import Record, as_counts, counts_up, is_integer, is_number
from shmcontract.formats.text._text import excerpt

Cells = Sequence[str]

_LEADS_TO = re.compile(r"([^\s:,]+)\s*(?::|->)(?:\s+(.*))?")
_TIMESTAMPS_FROM = 10**8
_AS_LISTS = "each line may list a vertex and then its neighbours"


def listed_cells(row: Record) -> list[str]:
    """A vertex and its neighbours, which a colon or an arrow may set apart."""
    if marked := _LEADS_TO.fullmatch(row.text):
        return [marked[1], *re.findall(r"[^\s,;]+", marked[2] or "")]
    return [cell for cell in row.cells if cell]


def list_rivals(data: bytes, request: Request, named_as: str | None, is_refused: bool) -> Iterator[Rival]:
    """Readings for rows of unequal widths. `is_refused` says that they are no edge list."""
    if named_as in ("adjlist", "sif"):
        yield Rival(Fit.SURE, f"the file is named as {named_as}", {"format": named_as})
    elif is_refused and request.header is None:
        dialect, _, records = sniff(data, replace(request, rivals=[]))
        rows = [listed_cells(record) for record in records]
        if len(set(map(len, rows))) < 2 or sure_header(records, dialect, request) is not None:
            return
        if any(is_number(cell) and not is_integer(cell) for row in rows for cell in row):
            return
        related = [row[1:3] for row in rows if len(row) > 1]
        if all(_LEADS_TO.fullmatch(record.text) for record in records) or b"\n# GMT " in data[:1000]:
            yield Rival(Fit.SURE, _AS_LISTS, {"format": "adjlist"})  # NetworkX writes that comment
        elif min(map(len, related)) == 2 and _is_relation(
            [row[0] for row in rows], *zip(*related, strict=True)
        ):
            yield Rival(Fit.SURE, "the second word of each line is a relation", {"format": "sif"})
        else:
            yield Rival(_lists_fit(rows, is_whole(data, records, dialect)), _AS_LISTS, {"format": "adjlist"})


def column_rivals(rows: list[Record], width: int, request: Request) -> Iterator[Rival]:
    """Other meanings of three or more columns without names."""
    cells = [row.cells[:width] for row in rows if row.filled >= width]
    if width < 3 or not cells:
        return
    first, second, third, *rest = zip(*cells, strict=True)
    numeric = [at for at, column in enumerate(rest, 4) if all(map(_may_be_weight, column))]
    weight = {"weight": numeric[0]} if numeric and request.weight is None else {}
    if _is_relation(first, second, third):
        reason = f"column 2 ({excerpt(second[0])}) seems to be a relation between columns 1 and 3"
        clear = (len(set(second)) == 1 or not is_number(third[0])) and any(map(str.isalnum, second[0]))
        is_sif = len(cells) < len(rows) or (rest and not numeric and _kind(rest[0]) == _kind(third))
        options = {"format": "sif"} if is_sif else {"source": 1, "target": 3, **weight}
        yield Rival(Fit.LIKELY if clear and len(cells) > 1 else Fit.PLAUSIBLE, reason, options)
    elif _are_even_lists(cells):
        yield Rival(Fit.PLAUSIBLE, _AS_LISTS, {"format": "adjlist"})
    elif (fit := _edge_ids_fit(first, second, third, rest)) is not None:
        yield Rival(fit, "column 1 counts up, and may number the edges", {"source": 2, "target": 3, **weight})
    elif weight and request.needs_weights is not False:
        yield Rival(Fit.PLAUSIBLE, f"column {numeric[0]} was not read, but may be the weight", weight)
    elif rest and _kind(rest[0]) == _kind(third) == _kind(first) == "word":
        yield Rival(Fit.REMOTE, _AS_LISTS, {"format": "adjlist"})


def _lists_fit(rows: list[list[str]], whole: bool) -> Fit:
    """Lists of neighbours, or an edge list with slips in it?"""
    owners, neighbours = {row[0] for row in rows}, {cell for row in rows for cell in row[1:]}
    widths = Counter(map(len, rows))
    [(usual, count)] = widths.most_common(1)
    is_slip = len(rows) - count <= max(1, len(rows) // 50) and max(widths) == usual > 1
    sizes = as_counts(" ".join(rows[0])) or []
    highest = max(map(float, filter(is_integer, owners | neighbours)), default=0)
    opens_with_sizes = 0 < len(sizes) < 3 and float(sizes[0]) == highest and rows[0][0] not in neighbours
    if len(owners) < len(rows) or is_slip or opens_with_sizes:
        return Fit.REMOTE
    if whole and neighbours <= owners:
        return Fit.SURE
    if len(widths) > 2 and (_kind([*owners, *neighbours]) == "integer" or owners & neighbours):
        return Fit.LIKELY if whole else Fit.SURE
    return Fit.REMOTE


def _are_even_lists(rows: list[list[str]]) -> bool:
    """Whether equally long rows could be the neighbours in a regular graph, or each vertex's nearest."""
    listed = {row[0]: row[1:] for row in rows}
    if len(listed) < len(rows) or any(len(set(row[1:])) < len(row) - 1 for row in rows):
        return False
    if len(rows[0]) == 3:  # the third is a weight, unless every edge is listed back
        return all(owner in listed.get(cell, ()) for owner, cells in listed.items() for cell in cells)
    if _kind([cell for row in rows for cell in row]) != "integer":
        return all(cell in listed for row in rows for cell in row)
    _, *tops = (max(map(float, column)) for column in zip(*rows, strict=True))
    return counts_up(list(listed)) and max(tops) <= 2 * min(tops)


def _is_relation(first: Cells, second: Cells, third: Cells) -> bool:
    """Whether a few words of their own stand between two columns of like ids."""
    if _kind(second) != "word" or _kind(first) != _kind(third) or set(second) & {*first, *third}:
        return False
    kinds = len(set(second))
    recur = not set(first).isdisjoint(third) and (kinds < max(3, len(second)) or _kind(third) == "word")
    return (recur or kinds <= max(1, len(second) // 2)) and kinds <= max(
        1, min(len(set(first)), len(set(third))), len(second) // 10
    )


def _edge_ids_fit(first: Cells, second: Cells, third: Cells, rest: Sequence[Cells]) -> Fit | None:
    if len(first) < 3 or not counts_up(first) or not _kind(second) == _kind(third) != "number":
        return None
    if second[:-1] == first[1:]:  # a path
        return None
    loops = sum(map(str.__eq__, first, second))
    recur = len(first) > 4 and _overlap(second, third) >= _overlap(first, second)
    signs = (loops > 1) + recur + (_kind(second) == "word")
    if rest and _kind(rest[0]) == "number":
        return Fit.LIKELY
    return Fit.PLAUSIBLE if signs or rest else None


def _kind(cells: Cells) -> str:
    if all(map(is_integer, cells)):
        return "integer"
    return "number" if all(map(is_number, cells)) else "word"


def _may_be_weight(cell: str) -> bool:
    return is_number(cell) and float(cell.replace(",", ".")) < _TIMESTAMPS_FROM


def _overlap(a: Cells, b: Cells) -> float:
    return len(set(a) & set(b)) / len({*a, *b})
