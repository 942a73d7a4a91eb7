"""Signs that the rows of a table are something other than "source target weight"."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from shmcontract.formats._request import Fit, Request, Rival
from shmcontract.formats.layout._delimiter import is_whole, sniff, sure_header
from shmcontract.formats.text._dialect import Record, as_counts, counts_up, is_integer, is_number
from shmcontract.formats.text._text import excerpt

Cells = Sequence[str]

_LEADS_TO = re.compile(r"([^\s:,]+)\s*(?::|->)(?:\s+(.*))?")
_TIME = re.compile(r"\d{4}-\d\d-\d\d.*|1[0-9]{9}(\d{3}|\.\d+)?")  # a date, or a Unix time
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
        if all(_LEADS_TO.fullmatch(record.text) for record in records) or b"\n# GMT " in data[:1000]:
            yield Rival(Fit.SURE, _AS_LISTS, {"format": "adjlist"})  # NetworkX writes that comment
            return
        owners, related = [row[0] for row in rows], [row[1:3] for row in rows if len(row) > 1]
        as_sif = _relation_fit(owners, *zip(*related, strict=True)) if min(map(len, related)) == 2 else None
        if as_sif == Fit.LIKELY or (as_sif and _kind(owners) == "integer"):
            yield Rival(Fit.SURE, "the second word of each line is a relation", {"format": "sif"})
        else:
            fit = _lists_fit(rows, is_whole(data, records, dialect))
            yield Rival(min(fit, Fit.LIKELY) if as_sif else fit, _AS_LISTS, {"format": "adjlist"})


def column_rivals(rows: list[Record], width: int, request: Request) -> Iterator[Rival]:
    """Other meanings of three or more columns without names."""
    cells = [row.cells[:width] for row in rows if row.filled >= width]
    if width < 3 or not cells:
        return
    first, second, third, *rest = zip(*cells, strict=True)
    numeric = [at for at, column in enumerate(rest, 4) if all(map(_may_be_weight, column))]
    weight = {"weight": numeric[0]} if numeric and request.weight is None else {}
    if (fit := _relation_fit(first, second, third)) is not None:
        reason = f"column 2 ({excerpt(second[0])}) seems to be a relation between columns 1 and 3"
        is_sif = len(cells) < len(rows) or (rest and not numeric and _kind(rest[0]) == _kind(third))
        yield Rival(fit, reason, {"format": "sif"} if is_sif else {"source": 1, "target": 3, **weight})
    elif _are_even_lists(cells):
        yield Rival(Fit.PLAUSIBLE, _AS_LISTS, {"format": "adjlist"})
    elif (fit := _edge_ids_fit(first, second, third, rest)) is not None:
        reason = "column 1 may number the edges or describe them, with their ends in columns 2 and 3"
        yield Rival(fit, reason, {"source": 2, "target": 3, **weight})
    elif weight and request.needs_weights is not False:
        yield Rival(Fit.PLAUSIBLE, f"column {numeric[0]} was not read, but may be the weight", weight)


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


def _relation_fit(first: Cells, second: Cells, third: Cells) -> Fit | None:
    """Whether a few words of their own stand between two columns of like ids."""
    if _kind(second) != "word" or _kind(first) != _kind(third) or set(second) & {*first, *third}:
        return None
    kinds, may_be_weights = len(set(second)), _kind(third) != "word"
    few = kinds <= max(min(len(set(first)), len(set(third)), len(second) // 2), len(second) // 10, 1)
    is_arrow = not any(map(str.isalnum, second[0]))
    links_words = not may_be_weights and (few or not set(first).isdisjoint(third))
    if len(first) > 1 and not is_arrow and (kinds == 1 or links_words):
        return Fit.LIKELY
    return Fit.PLAUSIBLE if few or len(second) < 3 or not may_be_weights else None


def _edge_ids_fit(first: Cells, second: Cells, third: Cells, rest: Sequence[Cells]) -> Fit | None:
    """Whether the first column holds a serial number, a time or a weight, and the next two hold like ids."""
    kind = _kind(second)
    if len(first) < 2 or kind != _kind(third) or kind == "number" or second[:-1] == first[1:]:  # a path
        return None
    if _kind(first) == "number" or (all(map(_TIME.fullmatch, first)) and not _TIME.fullmatch(second[0])):
        return Fit.PLAUSIBLE
    if kind == "word" and set(first).isdisjoint(second) and len(set(first)) == len(first):
        return Fit.PLAUSIBLE
    steps = {float(b) - float(a) for a, b in pairwise(first)} if _kind(first) == "integer" else {0}
    if len(first) < 3 or len(steps) > 1 or 0 in steps:
        return None
    if rest and _kind(rest[0]) == "number" and counts_up(first):
        return Fit.LIKELY
    loops = sum(map(str.__eq__, first, second))
    recur = len(first) > 4 and _overlap(second, third) >= max(_overlap(first, second), 0.1)
    return Fit.PLAUSIBLE if rest or loops > 1 or recur else None


def _kind(cells: Cells) -> str:
    if all(map(is_integer, cells)):
        return "integer"
    return "number" if all(map(is_number, cells)) else "word"


def _may_be_weight(cell: str) -> bool:
    return is_number(cell) and not _TIME.fullmatch(cell)


def _overlap(a: Cells, b: Cells) -> float:
    return len(set(a) & set(b)) / len({*a, *b})
