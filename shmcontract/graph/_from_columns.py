"""Graphs from columns of names: lists, numpy, pandas, polars and Arrow."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Set
from contextlib import suppress
from decimal import Decimal
from numbers import Number
from typing import Any

import numpy as np
import pyarrow as pa

from shmcontract._errors import GraphError
from shmcontract.graph import _arrow
from shmcontract.graph._columns import Selector, choose_columns, unread_weights
from shmcontract.graph._parts import Parts
from shmcontract.graph.ids._damage import damaged_ids
from shmcontract.graph.ids._numbering import (
    Numbering,
    name_array,
    number_integers,
    number_objects,
    number_strings,
)

Warn = Callable[[str], None]


_MANY = 1 << 18  # fewer Python objects are numbered by a dict, which imports nothing


def from_names(a: Any, b: Any, weights: Any, vertices: Any, warn: Warn) -> Parts:
    columns = [id_values(a, "source"), id_values(b, "target")]
    if len(columns[0]) != len(columns[1]):
        raise GraphError(
            f"the two columns of names have different lengths, {len(columns[0])} and {len(columns[1])}"
        )
    if vertices is not None:
        columns.append(id_values(vertices, "vertices"))
    numbering = number_columns(*columns)
    for edge, remark in damaged_ids(numbering):
        warn(remark if edge is None else f"edge {edge}: {remark}")
    u, v, names = numbering
    return Parts(u, v, None if weights is None else weight_values(weights), names=names)


def from_table(
    table: Any,
    source: Selector,
    target: Selector,
    weight: Selector,
    vertices: Any,
    warn: Warn,
    needs_weights: bool | None = None,
) -> Parts:
    if isinstance(table, pa.Table | pa.RecordBatch):
        labels, columns = table.column_names, table.columns
    elif isinstance(table, Mapping):
        labels, columns = list(table), list(table.values())
    elif hasattr(table, "iloc") and hasattr(table, "columns"):
        labels, columns = list(table.columns), [column for _, column in table.items()]
        for level, label in enumerate(table.index.names):  # where groupby leaves source and target
            if label is not None and label not in labels:
                labels.append(label)
                columns.append(table.index.get_level_values(level))
    elif hasattr(table, "get_columns"):
        labels, columns = table.columns, table.get_columns()
    else:
        raise TypeError(
            f"expected a pandas, polars or Arrow table or a dict of columns, not {type(table).__name__}"
        )
    choice = choose_columns(labels, source, target, weight)
    if choice.doubt:
        warn(choice.doubt)
    if weight is None and choice.weight is None:
        numeric = [
            label
            for at, label in enumerate(labels)
            if at not in choice.positions and _is_numeric(columns[at])
        ]
        if remark := unread_weights(numeric, needed=needs_weights):
            warn(remark)
    weights = None if choice.weight is None else columns[choice.weight]
    return from_names(columns[choice.source], columns[choice.target], weights, vertices, warn)


def _is_numeric(column: Any) -> bool:
    first = next(iter(column), None) if isinstance(column, Iterable) else None
    return isinstance(first.as_py() if isinstance(first, pa.Scalar) else first, Number)


def id_values(column: Any, role: str) -> Any:
    """As `_values`, with Python's strings and integers in the form that is quickest to number."""
    if role == "vertices" and isinstance(column, Set):  # these need no order
        column = list(column)
    held: Any = getattr(column, "array", column) if hasattr(column, "iloc") else column
    if getattr(getattr(held, "dtype", None), "storage", None) == "pyarrow" and held.dtype.type is str:
        return _values(pa.array(held), role)  # pandas keeps these in Arrow already
    if hasattr(held, "isna") and held.ndim == 1 and len(held) >= _MANY and held.dtype.kind == "O":
        held = np.asarray(held)
    if (type(held) is list or (type(held) is np.ndarray and held.ndim == 1)) and len(held) >= _MANY:
        with suppress(pa.ArrowException, OverflowError, UnicodeError, TypeError):
            held = held.tolist() if isinstance(held, np.ndarray) and held.dtype.kind in "UT" else held
            if type(held[0]) in (str, int) and (typed := pa.array(held)).type in (pa.string(), pa.int64()):
                return _values(typed, role)
    return _values(column, role)


def _values(column: Any, role: str) -> Any:
    """A column with no missing value, as a numpy array, a chunked array of Arrow strings, or a list."""
    if isinstance(column, str | bytes | set | frozenset | Mapping) or not hasattr(column, "__iter__"):
        raise GraphError(f"the {role} column must be a sequence, not {type(column).__name__}")
    if len(getattr(column, "shape", (0,))) != 1:
        raise GraphError(f"the {role} column must be one-dimensional, but has shape {column.shape}")
    if hasattr(column, "to_flat_index"):  # a pandas MultiIndex has no isna
        column = column.to_flat_index()
    if hasattr(column, "isna"):
        _refuse_missing(np.asarray(column.isna()), role)
        column = np.asarray(column)
    elif hasattr(column, "to_arrow"):
        # polars types that Arrow lacks
        column = (
            column.to_list() if str(column.dtype) in ("Object", "Int128", "UInt128") else column.to_arrow()
        )
    if isinstance(column, pa.Array | pa.ChunkedArray):
        column = _arrow_values(pa.chunked_array([column]) if isinstance(column, pa.Array) else column, role)
    if isinstance(column, pa.ChunkedArray):
        return column
    if isinstance(column, np.ndarray):
        _refuse_missing(np.ma.getmaskarray(column), role)
        if column.dtype.kind in "biufmM":
            _refuse_missing(column != column, role)
            return np.asarray(column, column.dtype.newbyteorder("="))
        column = column.tolist()
    values = list(column)
    if not set(map(type, values)) <= {int, str}:
        _refuse_missing(np.array([_is_missing(value) for value in values]), role)
    return values


def _is_missing(value: Any) -> bool:
    if isinstance(value, float | np.number | np.datetime64 | Decimal):
        return bool(value != value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")  # without importing pandas


def _arrow_values(column: pa.ChunkedArray, role: str) -> Any:
    if pa.types.is_dictionary(column.type):
        pieces = [_plain_strings(piece.dictionary).take(piece.indices) for piece in column.chunks]
        column = pa.chunked_array(pieces, None if pieces else column.type.value_type)
    if column.null_count:
        _refuse_missing(_arrow.to_mask(column.is_null().combine_chunks()), role)
    if len(column) == 0:
        return np.empty(0, np.int64)
    if pa.types.is_boolean(column.type):
        return _arrow.to_mask(column.combine_chunks())
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return _arrow.to_numpy(column.combine_chunks())
    column = _plain_strings(column)
    if column.type == _arrow.TEXT:
        return column
    if getattr(column.type, "tz", None):  # Python takes the two passes of a repeated hour for equal
        column = column.cast(pa.timestamp(column.type.unit, "UTC"))
    try:
        values = column.to_pylist()
        if pa.types.is_temporal(column.type) and not pa.chunked_array([values], column.type).equals(column):
            raise ValueError("it would be rounded")
        return values
    except (OverflowError, ValueError) as error:
        raise GraphError(f"the {role} column has a {column.type} value that Python lacks: {error}") from None


def _plain_strings(column: Any) -> Any:
    return column.cast(_arrow.TEXT) if column.type in (pa.string(), pa.string_view()) else column


def _refuse_missing(missing: np.ndarray, role: str) -> None:
    if missing.any():
        row = int(missing.argmax())
        if role == "vertices":
            raise GraphError(f"entry {row} of the vertices is missing (null or NaN)")
        raise GraphError(f"edge {row} has a missing (null or NaN) {role}")


def number_columns(a: Any, b: Any, also: Any = ()) -> Numbering:
    """Number what `id_values` gave. `also` holds vertices that may have no edge."""
    if len(a) and len(also) and isinstance(also, list):  # a short list must not slow down long columns
        kinds = set(map(type, also))
        with suppress(UnicodeError):
            also = pa.chunked_array([_arrow.from_strings(also)]) if kinds == {str} else also
        also = name_array(also) if kinds == {int} else also
    columns = [a, b, also] if len(also) else [a, b]
    if all(isinstance(column, pa.ChunkedArray) for column in columns):
        return number_strings(*(column.chunks for column in columns))
    if all(isinstance(column, np.ndarray) for column in columns):
        # int64 with uint64 would meet in float64, which merges neighbouring ids.
        if {column.dtype.kind for column in columns} <= {"i", "u"} and np.result_type(*columns).kind != "f":
            return number_integers([a], [b], columns[2:])
        if all(column.dtype == a.dtype for column in columns):
            names, ranks = np.unique(np.concatenate(columns), return_inverse=True)
            return Numbering.of(ranks, len(a), names)
    return number_objects(*map(as_list, columns))


def as_list(values: Any) -> list[Any]:
    if isinstance(values, np.ndarray):
        return list(values) if values.dtype.kind in "mM" else values.tolist()
    return values if isinstance(values, list) else values.to_pylist()


def weight_values(column: Any) -> Any:
    values = _values(column, "weight")
    if isinstance(values, np.ndarray):
        return values
    values = as_list(values)
    if Decimal in set(map(type, values)):
        values = [_from_decimal(value) if isinstance(value, Decimal) else value for value in values]
    return values if set(map(type, values)) <= {int, float} else _arrow.to_objects(values)


def _from_decimal(value: Decimal) -> int | float:
    return int(value) if value.is_finite() and value == int(value) else float(value)
