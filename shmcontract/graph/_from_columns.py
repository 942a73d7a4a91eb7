"""Graphs from columns of names: lists, numpy, pandas, polars and Arrow."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from shmcontract._errors import GraphError, GraphWarning
from shmcontract.graph import _arrow
from shmcontract.graph._columns import Selector, choose_columns
from shmcontract.graph._numbering import Numbering, number_integers, number_objects, number_strings
from shmcontract.graph._parts import Parts


def from_names(a: Any, b: Any, weights: Any = None) -> Parts:
    sources, targets = _values(a, "source"), _values(b, "target")
    if len(sources) != len(targets):
        raise GraphError(
            f"the two columns of names have different lengths, {len(sources)} and {len(targets)}"
        )
    u, v, names = _number(sources, targets)
    _warn_of_numbers_as_text(names)
    return Parts(u, v, None if weights is None else weight_values(weights), names=names)


def from_table(table: Any, source: Selector, target: Selector, weight: Selector) -> Parts:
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
        warnings.warn(choice.doubt, GraphWarning, stacklevel=3)
    return from_names(*(columns[position] for position in choice.positions))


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
        raise GraphError(f"edge {int(missing.argmax())} has a missing (null or NaN) {role}")


def _number(a: Any, b: Any) -> Numbering:
    if isinstance(a, pa.ChunkedArray) and isinstance(b, pa.ChunkedArray):
        return number_strings(a.chunks, b.chunks)
    if isinstance(a, np.ndarray) and isinstance(b, np.ndarray):
        # int64 with uint64 would meet in float64, which merges neighbouring ids.
        if {a.dtype.kind, b.dtype.kind} <= {"i", "u"} and np.result_type(a, b).kind != "f":
            return number_integers([a], [b])
        if a.dtype == b.dtype:
            names, numbers = np.unique(np.concatenate([a, b]), return_inverse=True)
            return Numbering(numbers[: len(a)], numbers[len(a) :], names)
    return number_objects(as_list(a), as_list(b))


def _warn_of_numbers_as_text(names: np.ndarray) -> None:
    """A table reader that types each column by itself leaves 7 in one and "7" in the other."""
    if names.dtype != object or len(set(map(type, names))) < 2:
        return
    texts = {name for name in names if isinstance(name, str)}
    for name in names:
        if isinstance(name, int | np.integer) and str(name) in texts:
            message = f"the ids {name} and '{name}' are two vertices; to make them one, give both one type"
            warnings.warn(message, GraphWarning, stacklevel=4)
            return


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
