"""The types of a text table's ids and weights, from traits that are collected over all of its cells."""

from __future__ import annotations

import warnings
from enum import Flag, auto

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shmcontract._errors import GraphError, GraphWarning
from shmcontract.formats.text._column import PLAIN_INTEGER, Column
from shmcontract.graph._arrow import matches

_INTEGER_AS_FLOAT = r"^-?[0-9]+(\.0|(\.[0-9]+)?[eE]\+[0-9]+)$"


class Traits(Flag):
    NEGATIVE = auto()
    ABOVE_INT64 = auto()
    BEYOND_64_BITS = auto()
    NOT_INTEGER = auto()
    WRITTEN_AS_FLOAT = auto()
    POINT = auto()  # as the decimal mark
    COMMA = auto()


def id_traits(column: Column) -> Traits:
    traits = Traits(0)
    for piece in column.pieces:
        if isinstance(piece, np.ndarray):
            traits |= _integer_traits(piece)
        elif not matches(piece[:1], PLAIN_INTEGER).all() or not matches(piece, PLAIN_INTEGER).all():
            cells = column.strings()
            column.refuse(pc.binary_length(cells).to_numpy() == 0, "a vertex id is empty")
            as_float = matches(cells, _INTEGER_AS_FLOAT).any()
            return Traits.NOT_INTEGER | (Traits.WRITTEN_AS_FLOAT if as_float else Traits(0))
        else:
            try:
                traits |= _integer_traits(piece.cast(pa.uint64()).to_numpy())
            except pa.ArrowInvalid:
                traits |= Traits.BEYOND_64_BITS
    return traits


def weight_traits(column: Column, weights: np.ndarray) -> Traits:
    traits = Traits.NOT_INTEGER if weights.dtype.kind == "f" else _integer_traits(weights)
    if not any(isinstance(piece, pa.Array) for piece in column.pieces):
        return traits
    cells = column.strings()
    point, comma = (pc.any(pc.match_substring(cells, mark)).as_py() for mark in ".,")
    if point and comma:  # one of them groups thousands, and the other follows it
        point, comma = matches(cells, r",.*\.").any(), matches(cells, r"\..*,").any()
    return traits | (Traits.POINT if point else Traits(0)) | (Traits.COMMA if comma else Traits(0))


def id_type(traits: Traits) -> pa.DataType:
    """Integers only if every id is written plainly as one, so that 007 stays apart from 7."""
    if Traits.WRITTEN_AS_FLOAT in traits:
        message = "some ids are written like floats; ids are read as text, so 7.0 and 7 are two vertices"
        warnings.warn(message, GraphWarning, stacklevel=1)
    if Traits.NOT_INTEGER in traits:
        return pa.large_string()
    if (integers := _integer_type(traits)) is None:
        message = "no 64-bit type holds all the ids, so they are read as text, and 10 is smaller than 9"
        warnings.warn(message, GraphWarning, stacklevel=1)
    return integers or pa.large_string()


def weight_type(traits: Traits, decimal: str | None) -> pa.DataType:
    if decimal is None and Traits.POINT | Traits.COMMA in traits:
        raise GraphError("some weights have a point and some a comma; name the decimal mark with --decimal")
    return pa.float64() if Traits.NOT_INTEGER in traits else _integer_type(traits) or pa.float64()


def exact_weights(column: Column, weights: np.ndarray, type: pa.DataType) -> pa.Array:
    """One block's weights in the type of all."""
    converted = weights.astype(type.to_pandas_dtype(), copy=False)
    if converted.dtype.kind == "f" and weights.dtype.kind != "f":
        large = np.flatnonzero(np.abs(converted) >= 2.0**53)
        changed = np.zeros(len(weights), bool)
        changed[large] = weights[large].astype(object) != converted[large].astype(object)
        column.refuse(changed, "the weight {} would be rounded to the float64 that other weights need")
    return pa.array(converted)


def _integer_traits(integers: np.ndarray) -> Traits:
    if integers.min(initial=0) < 0:
        return Traits.NEGATIVE
    return Traits.ABOVE_INT64 if int(integers.max(initial=0)) >= 2**63 else Traits(0)


def _integer_type(traits: Traits) -> pa.DataType | None:
    if Traits.BEYOND_64_BITS in traits or Traits.NEGATIVE | Traits.ABOVE_INT64 in traits:
        return None
    return pa.uint64() if Traits.ABOVE_INT64 in traits else pa.int64()
