"""Graphs from and to scipy's sparse matrices."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from shmcontract._errors import GraphError
from shmcontract.graph._parts import Parts

if TYPE_CHECKING:
    from shmcontract.graph._graph import Graph


def from_scipy(matrix: Any, names: Any) -> Parts:
    if not sparse.issparse(matrix):
        raise TypeError(
            f"expected a scipy sparse matrix, not {type(matrix).__name__}; "
            "scipy.sparse.coo_array turns the nonzeros of a dense one into entries"
        )
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise GraphError(f"an adjacency matrix must be square, but this one has shape {matrix.shape}")
    entries = matrix.tocoo(copy=False)
    padded = matrix.format == "dia" or (matrix.format == "bsr" and matrix.blocksize != (1, 1))
    kept = entries.data != 0 if padded else slice(None)
    return Parts(entries.row[kept], entries.col[kept], entries.data[kept], n=matrix.shape[0], names=names)


def to_scipy(graph: Graph) -> Any:
    weights = np.ones(graph.m, np.int64) if graph.weights is None else graph.weights
    if weights.dtype == np.float16:  # scipy has no such matrices
        weights = weights.astype(np.float32)
    rows, columns = np.concatenate([graph.u, graph.v]), np.concatenate([graph.v, graph.u])
    weights = np.concatenate([weights, weights])
    # scipy would add up repeated entries, so pass only the lightest of each.
    order = np.lexsort((weights, columns, rows))
    repeated = (np.diff(rows[order], prepend=-1) == 0) & (np.diff(columns[order], prepend=-1) == 0)
    kept = order[~repeated]
    return sparse.csr_array((weights[kept], (rows[kept], columns[kept])), shape=(graph.n, graph.n))
