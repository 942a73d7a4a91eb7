"""Whether a table of numbers is a matrix, and where its labels are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from shmcontract.formats._request import Fit
from shmcontract.formats.text._dialect import MISSING_VALUE, counts_up, is_integer, is_number

_WIDEST_EDGE = 4  # two ends, a weight and a time


class Grid(NamedTuple):
    top: list[str] | None  # the labels of the columns
    side: list[str] | None  # and of the rows

    @staticmethod
    def of(first: list[str], starts: list[str], width: int, header: bool | None) -> Grid:
        """From the first row, the first cell of each other row, and the width of those."""
        corner, *rest = first
        if header is None:
            header = (
                len(first) == width - 1
                or any(map(_is_word, rest))
                or (rest == starts and not is_number(corner))
                or (corner == "" and counts_up(rest))
                or (len(starts) == width and counts_up(first))
            )
        starts = starts if header else [corner, *starts]
        has_side = (
            any(map(_is_word, starts))
            or (header and (len(first) < width or corner == "" or rest == starts))
            or (len(starts) == width - 1 and counts_up(starts))
        )
        return Grid(first[has_side - width :] if header else None, starts if has_side else None)


def matrix_fit(rows: list[list[str]], whole: bool, header: bool | None) -> Fit | None:
    """How well a sample of rows fits a matrix, as against one edge a row."""
    width, blank_corner = len(rows[-1]), rows[0][0] == ""
    if len(rows) < 2 or width < 3 or (width <= _WIDEST_EDGE and len(rows) > width + 1 and not blank_corner):
        return None
    if any(len(row) != width for row in rows[1:]) or len(rows[0]) not in (width, width - 1):
        return None
    top, side = Grid.of(rows[0], [row[0] for row in rows[1:]], width, header)
    body = [row[bool(side) :] for row in rows[bool(top) :]]
    if any(_is_word(cell) for row in body for cell in row) or len(body[0]) != len(body[-1]):
        return None
    if top and side and sorted(top[: len(side)]) == sorted(side) and not counts_up(side):
        return Fit.SURE
    values = np.array([[float(c.replace(",", ".")) if is_number(c) else 0 for c in row] for row in body])
    height, columns = values.shape
    labelled = bool(top and side and (blank_corner or len(rows[0]) < width))
    may_be_edges = columns <= _WIDEST_EDGE and all(is_integer(cell) for row in body for cell in row[:2])
    if columns < 3:
        return None
    if height == columns or (height < columns and not whole):
        signs = matrix_signs(values)
        if signs >= 1 + may_be_edges and (labelled or not may_be_edges or columns > 3):
            return Fit.SURE
        if signs > 1 and _is_sparse(values) and header is not False:
            return Fit.LIKELY
        return Fit.PLAUSIBLE if signs or not may_be_edges else None
    if _is_sparse(values) and (labelled or columns > 3):
        return Fit.SURE if labelled else Fit.PLAUSIBLE
    return Fit.PLAUSIBLE if labelled and side and not counts_up(side) else None


def matrix_signs(values: np.ndarray) -> int:
    """How many marks of an adjacency matrix the first rows of a square one show."""
    square = values[:, : len(values)]
    plain_diagonal = set(square.diagonal().tolist()) in ({0}, {1})
    return plain_diagonal + bool((square == square.T).all()) + _is_sparse(values)


def _is_sparse(values: np.ndarray) -> bool:
    return bool(((values == 0) | (values == 1)).all() or 2 * np.count_nonzero(values) <= values.size)


def _is_word(cell: str) -> bool:
    return not is_number(cell) and not MISSING_VALUE.fullmatch(cell)
