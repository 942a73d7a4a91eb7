"""Parquet tables with one edge a row."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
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
from shmcontract.graph._columns import Choice, choose_columns
from shmcontract.graph._from_columns import from_names


def read(data: bytes, request: Request) -> Reading:
    with opened(data) as file:
        labels = file.schema_arrow.names
        choice = choose_in_schema(list(file.schema_arrow), request)
        wanted = [labels[position] for position in choice.positions]
        table = file.read(wanted if len(set(labels)) == len(labels) else None)
        table.validate(full=True)
        a, b, *weights = table.select(wanted if len(set(labels)) == len(labels) else choice.positions).columns
    parts = from_names(a, b, weights[0] if weights else None, None, request.warn)
    return Reading(Graph(**parts._asdict()), "parquet", choice.describe(labels))


def choose_in_schema(fields: list[pa.Field], request: Request) -> Choice:
    choice = choose_columns([field.name for field in fields], request.source, request.target, request.weight)
    if choice.doubt:
        request.warn(choice.doubt)
    if choice.weight is None:
        kinds = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal
        others = [field for at, field in enumerate(fields) if at not in choice.positions]
        request.pass_over([field.name for field in others if any(kind(field.type) for kind in kinds)])
    return choice


@contextmanager
def opened(data: bytes) -> Iterator[parquet.ParquetFile]:
    try:
        file = parquet.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        check_declared_size("the Parquet footer", 0, file.metadata.num_rows)
        yield file
    except pa.ArrowNotImplementedError as error:
        raise GraphError(
            f"the Parquet file has a type or feature that pyarrow cannot read: {error}"
        ) from None
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise GraphError(f"the Parquet file is damaged or cut short: {str(error).strip()}") from None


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
