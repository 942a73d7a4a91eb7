"""What Matrix Market, DIMACS and METIS share: a declared number of vertices, counted from 1."""

from __future__ import annotations

import numpy as np

from shmcontract.formats._request import Request
from shmcontract.formats.text._column import Column
from shmcontract.formats.text._weights import read_weights
from shmcontract.graph import Graph


def graph_from_one(n: int, u: np.ndarray, v: np.ndarray, weights: np.ndarray | None) -> Graph:
    """A graph whose names 1..n give results in the file's own numbers."""
    return Graph(u, v, weights, names=np.arange(1, n + 1))


def wanted_weights(columns: list[Column], request: Request) -> np.ndarray | None:
    """The weights in the first of `columns`, unless there is none or the user declined them."""
    return read_weights(columns[0], request.decimal) if columns and request.weight is not False else None


def one_based(vertices: np.ndarray) -> np.ndarray:
    return vertices.astype(np.int64) + 1


def weighted_or_not(weights: np.ndarray | None) -> str:
    return "no weights" if weights is None else "weighted"
