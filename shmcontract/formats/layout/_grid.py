"""Whether a table of numbers is a matrix, and where its labels are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from shmcontract.formats._request import Fit
from shmcontract.formats.text._dialect import MISSING_VALUE, Record, counts_up, is_integer, is_number

_WIDEST_EDGE = 4  # two ends, a weight and a time
_TRUTH = {"true": "1", "false": "0"}


class Grid(NamedTuple):
    top: list[str] | None  # the labels of the columns
    side: list[str] | None  # and of the rows

    @staticmethod
    def of(first: list[str], second: list[str], starts: list[str], header: bool | None) -> Grid:
        """From the first two rows, and the first cell of each row but the first."""
        (corner, *rest), width = first, len(second)
        if header is None:
            # A symmetric matrix with a blank diagonal also begins its rows as it begins its columns.
            mirrored = rest == starts and not is_number(corner) and second[1:2] != [corner]
            counted = counts_up(rest) if corner == "" else len(starts) == width and counts_up(first)
            header = len(first) < width or any(map(_is_word, rest)) or mirrored or counted
        starts = starts if header else [corner, *starts]
        has_side = (
            any(map(_is_word, starts))
            or (header and (len(first) < width or corner == "" or rest == starts))
            or (len(starts) == width - 1 and counts_up(starts))
        )
        return Grid(first[has_side - width :] if header else None, starts if has_side else None)


def matrix_rows(rows: list[Record]) -> list[Record]:
    """A sample without the titles or the size above it, and without a last column that has no label."""
    sizes = str(len(rows[-1].cells)), str(len(rows[-1].cells) - 1)
    while len(rows) > 2 and rows[0].filled == 1 and (_is_word(rows[0].cells[0]) or rows[0].text in sizes):
        rows = rows[1:]
    if _is_word(rows[0].cells[rows[0].filled - 1]) and not any(row.cells[-1] for row in rows):
        return [row._replace(cells=row.cells[:-1]) for row in rows]
    return rows


def entry(cell: str) -> str:
    return "0" if MISSING_VALUE.fullmatch(cell) else _TRUTH.get(cell.lower(), cell)


def matrix_fit(records: list[Record], whole: bool, header: bool | None) -> Fit | None:
    """How well a sample of rows fits a matrix, as against one edge a row."""
    rows = [record.cells for record in matrix_rows(records)]
    width, blank_corner = len(rows[-1]), rows[0][0] == ""
    if len(rows) < 2 or width < 2 or (width <= _WIDEST_EDGE and len(rows) > width + 1 and not blank_corner):
        return None
    if any(len(row) != width for row in rows[1:]) or len(rows[0]) not in (width, width - 1):
        return None
    top, side = Grid.of(rows[0], rows[1], [row[0] for row in rows[1:]], header)
    body = [row[bool(side) :] for row in rows[bool(top) :]]
    if len(body) < 2 or len(body[0]) != len(body[-1]):
        return None
    across, down = (sorted(map(str.casefold, labels or ())) for labels in (top and top[: len(body)], side))
    if down and across == down and not counts_up(side or ()):
        return Fit.SURE
    if any(_is_word(cell) for row in body for cell in row):
        return Fit.REMOTE if top and side and set(top) & set(side) else None
    values = np.array([[float(entry(cell).replace(",", ".")) for cell in row] for row in body])
    height, columns = values.shape
    labelled = bool(top and side and (blank_corner or len(rows[0]) < width))
    may_be_edges = columns <= _WIDEST_EDGE and all(is_integer(cell) for row in body for cell in row[:2])
    is_square = height == columns or (height < columns and not whole)
    signs = matrix_signs(values) if is_square else 0
    if columns < 3:
        return Fit.PLAUSIBLE if signs > 2 and (labelled or not may_be_edges) else None
    if signs > may_be_edges and (labelled or not may_be_edges or columns > 3):
        return Fit.SURE
    if signs > 1 and _is_sparse(values) and header is not False:
        return Fit.LIKELY
    if is_square:
        return Fit.PLAUSIBLE if signs > 1 or not values.diagonal().any() or columns > _WIDEST_EDGE else None
    if _is_sparse(values) and (labelled or columns > 3):
        return Fit.SURE if labelled else Fit.PLAUSIBLE
    return (
        Fit.PLAUSIBLE if labelled and side and not counts_up(side) else Fit.REMOTE if top and side else None
    )


def matrix_signs(values: np.ndarray) -> int:
    """How many marks of an adjacency matrix the first rows of a square one show."""
    square = values[:, : len(values)]
    plain_diagonal = set(square.diagonal().tolist()) in ({0}, {1})
    return plain_diagonal + bool((square == square.T).all()) + _is_sparse(values)


def _is_sparse(values: np.ndarray) -> bool:
    return bool(((values == 0) | (values == 1)).all() or 2 * np.count_nonzero(values) <= values.size)


def _is_word(cell: str) -> bool:
    return not is_number(entry(cell))
