"""Which delimiter an edge list uses, judged from its first rows."""

from __future__ import annotations

import re
from contextlib import suppress

from shmcontract._errors import GraphError
from shmcontract.formats._request import Request
from shmcontract.formats.text._dialect import Dialect, Record, is_integer, is_number
from shmcontract.formats.text._text import Line, first_content
from shmcontract.graph._columns import find_column, usual_ends

MOST_TITLE_ROWS = 20
_SAMPLE_ROWS, _SAMPLE_BYTES = 200, 1 << 18
_DELIMITERS: dict[str | None, list[str | None]] = {
    None: ["\t", ";", ",", "|", None],
    "csv": [",", ";", "|"],
    "tsv": ["\t"],
    "edgelist": [None],
}
_DICTIONARY = re.compile(r"""([\s,;|])\{(?:['"].*)?\}\s*$""")
_EXCEL_HINT = re.compile(rb'"?sep=([\t,;|])"?(?:\r\n?|\n)')


def sniff(data: bytes, request: Request) -> tuple[Dialect, int]:
    """The dialect, and the offset from which it applies."""
    if hint := _EXCEL_HINT.match(data):
        return Dialect(hint[1].decode()), hint.end()
    allowed = _DELIMITERS[request.format]
    first = first_content(data, "[#%]") or Line(len(data), len(data), "")
    if first.content.rstrip().endswith("}") and (dictionary := _DICTIONARY.search(first.content)):
        return Dialect(dictionary[1] if dictionary[1] in allowed else None, attributes=True), 0
    samples = {delimiter: sample(data, first.start, Dialect(delimiter)) for delimiter in allowed}
    for delimiter, rows in samples.items():
        if sure_header(rows, Dialect(delimiter), request) is not None:
            return Dialect(delimiter), 0
    return Dialect(_best_fit(samples)), 0


def sample(data: bytes, start: int, dialect: Dialect) -> list[Record]:
    """The first rows. A malformed one ends the sample, and is reported when the table is read."""
    rows: list[Record] = []
    with suppress(GraphError):
        for record in dialect.records(data, start):
            if record.cells:
                rows.append(record)
            if len(rows) == _SAMPLE_ROWS or (len(rows) > 3 and record.end > rows[0].start + _SAMPLE_BYTES):
                break
    return rows


def sure_header(rows: list[Record], dialect: Dialect, request: Request) -> int | None:
    """The position of a row that names the columns in a way that leaves no doubt."""
    for at, row in enumerate(rows[:MOST_TITLE_ROWS]):
        if request.header is False or has_integer_ends(row):
            return None
        ends = usual_ends(row.cells)
        # "Flights from Oslo to Rome" is a title.
        is_prose = not dialect.delimiter and at + 1 < len(rows) and len(rows[at + 1].cells) != len(row.cells)
        if (ends and (not is_prose or ends == (0, 1))) or has_chosen_names(row.cells, request):
            return at
    return None


def has_chosen_names(cells: list[str], request: Request) -> bool:
    names = [selector for selector in request.selectors if not str(selector).isdecimal()]
    try:
        return len(cells) > 1 and bool([find_column(cells, name) for name in names])
    except GraphError:
        return False


def has_integer_ends(row: Record) -> bool:
    return len(row.cells) > 1 and is_integer(row.cells[0]) and is_integer(row.cells[1])


def _best_fit(samples: dict[str | None, list[Record]]) -> str | None:
    fitting = [delimiter for delimiter in ("\t", ";", ",") if _splits_most(samples.get(delimiter, []))]
    words = samples.get(None)
    if not fitting:
        bars = samples.get("|", [])
        # NCBI names such as gi|123 have bars inside them, and spaces between them.
        spaced = words and _splits_most(words) and all("|" not in row.cells for row in words)
        return (
            "|" if _splits_most(bars) and not spaced else None if words is not None else next(iter(samples))
        )
    best = fitting[0]
    if best != "," and "," in fitting and _commas_delimit(samples[best], samples[","], best):
        best = ","
    if words:
        integer_rows = sum(map(has_integer_ends, words))
        if integer_rows > max(sum(map(has_integer_ends, samples[best])), len(words) // 2):
            return None
        if best == "," and all(_has_decimal_comma_at_most(row) for row in words):
            return None
    return best


def _splits_most(rows: list[Record]) -> bool:
    split = [row for row in rows if row.filled > 1 and row.cells[1]]
    return bool(split) and 2 * len(split) >= len(rows)


def _commas_delimit(rows: list[Record], by_commas: list[Record], rival: str) -> bool:
    if rival == "\t":
        return all(row.cells[0].endswith(",") for row in rows)
    widths = {len(row.cells) for row in by_commas}
    return len(widths) == 1 and min(widths) > len(rows[0].cells) and not any(", " in row.text for row in rows)


def _has_decimal_comma_at_most(row: Record) -> bool:
    return len(row.cells) > 2 and "," not in row.cells[0] + row.cells[1] and is_number(row.cells[2])
