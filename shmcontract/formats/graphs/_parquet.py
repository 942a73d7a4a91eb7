"""Parquet tables with one edge a row."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import IO

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from shmcontract._errors import GraphError
from shmcontract.formats._request import Reading, Request
from shmcontract.formats.files._limits import check_declared_size
from shmcontract.formats.text._render import (
    Named,
    Values,
    check_names,
    edge_columns,
    name_table,
    plain_numbers,
    warn_of_isolated,
)
from shmcontract.graph import Graph, _arrow
from shmcontract.graph._columns import choose_columns


def read(data: bytes, request: Request) -> Reading:
    try:
        file = parquet.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        labels = file.schema_arrow.names
        check_declared_size("the Parquet footer", 0, file.metadata.num_rows)
        choice = choose_columns(labels, request.source, request.target, request.weight)
        wanted = [labels[position] for position in choice.positions]
        table = file.read(wanted if len(set(labels)) == len(labels) else None)
        table.validate(full=True)
        columns = table.select(wanted if len(set(labels)) == len(labels) else choice.positions).columns
    except pa.ArrowNotImplementedError as error:
        raise GraphError(
            f"the Parquet file has a type or feature that pyarrow cannot read: {error}"
        ) from None
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise GraphError(f"the Parquet file is damaged or cut short: {str(error).strip()}") from None
    if choice.doubt:
        request.warn(choice.doubt)
    return Reading(Graph.from_names(*columns), "parquet", choice.describe(labels))


def write(graph: Graph, stream: IO[bytes], format: str) -> None:
    check_names(graph, format)
    warn_of_isolated(graph, format)
    write_columns(stream, edge_columns(graph))


def write_columns(stream: IO[bytes], columns: Mapping[str, Values]) -> None:
    """Named columns share one table of names."""
    names = next((column.names for column in columns.values() if isinstance(column, Named)), None)
    typed = None if names is None else _typed_names(names)
    arrays = [_as_arrow(column, typed) for column in columns.values()]
    parquet.write_table(pa.Table.from_arrays(arrays, list(columns)), stream, write_page_checksum=True)


def _as_arrow(column: Values, names: pa.Array | None) -> pa.Array:
    if not isinstance(column, Named):
        return _arrow.from_numpy(column if column.dtype == "float32" else plain_numbers(column))
    vertices = _arrow.from_numpy(column.vertices)
    return vertices if names is None else names.take(vertices)


def _typed_names(names: np.ndarray) -> pa.Array:
    """Names in their own Parquet type where there is one, so that a result joins with its input."""
    kinds = set(map(type, names)) if names.dtype == object else set()
    # A datetime is a date too.
    if kinds == {int, float} or (len(kinds) == 1 and issubclass(kinds.pop(), bytes | Decimal | date)):
        with suppress(pa.ArrowException, OverflowError):
            typed = pa.array(names.tolist())
            if typed.to_pylist() == names.tolist():
                return typed
    return name_table(names)
