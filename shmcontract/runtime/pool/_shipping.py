"""Packs a step's operands for the workers: arrays by address, and users' functions by value."""

from __future__ import annotations

import pickle
from collections.abc import Hashable
from types import FunctionType
from typing import Any

import numpy as np

from shmcontract.runtime._mutable import Mutable
from shmcontract.runtime.kernels._fingerprint import fingerprint
from shmcontract.runtime.memory._arena import address_of
from shmcontract.runtime.memory._attachments import view
from shmcontract.runtime.memory._staging import Staging
from shmcontract.runtime.pool._state import State

_MOST_REMEMBERED = 256
_VIEW, _PICKLE, _REMEMBERED_PICKLE = range(3)

# A function that reaches only constants, and assigns to none, is pickled once and unpickled once in a worker.
_pickled_functions: dict[Hashable, bytes] = {}
_loaded_functions: dict[bytes, Any] = {}


class Foreign:
    """Marks a user's function or argument, which plain pickle may not be able to send."""

    __slots__ = ("pickled", "value")

    def __init__(self, value: object) -> None:
        self.value = value
        self.pickled: bytes | None = None


def as_given(value: Any) -> Any:
    """What a function sees of an operand: read-only views, unless an array is marked as mutable."""
    kind = type(value)
    if kind is tuple:
        return tuple(map(as_given, value))
    if kind is np.ndarray:
        return _read_only(value)
    return value.value if kind is Foreign else value.array if isinstance(value, Mutable) else value


def unsettled(operands: tuple[Any, ...]) -> list[Any]:
    """The foreign values but those that are known to stay the same, which get their pickles here."""
    values = []
    for operand in operands:
        if type(operand) is tuple:
            values += unsettled(operand)
        elif type(operand) is Foreign:
            operand.pickled = _pickle_if_constant(operand.value)
            values += [] if operand.pickled else [operand.value]
    return values


def ship(operands: tuple[Any, ...], staging: Staging) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """The operands for the caller, and as plain data in which a list says how to rebuild a value."""
    own, shipped = [], []
    for value in operands:
        kind, data = type(value), value
        if kind is tuple:
            value, data = ship(value, staging)
        elif kind is Foreign:
            remembered, value = value.pickled, as_given(value.value)
            data = [_REMEMBERED_PICKLE, remembered] if remembered else [_PICKLE, _pickled(value, staging)]
        elif kind is np.ndarray or isinstance(value, Mutable):
            value = data = as_given(staging.shared(value))
            if value.size:
                data = [_VIEW, *_description(value), kind is not np.ndarray]
        own.append(value)
        shipped.append(data)
    return tuple(own), tuple(shipped)


def unship(data: Any, copies: list[Any]) -> Any:
    """In a worker. `copies` gets the values that were unpickled for this step alone."""
    if type(data) is tuple:
        return tuple([unship(item, copies) for item in data])
    if type(data) is not list:
        return data
    if data[0] == _VIEW:
        return view(*data[1:])
    if data[0] == _PICKLE:
        copies.append(_load(data[1]))
        return copies[-1]
    if data[1] not in _loaded_functions:
        _remember(_loaded_functions, data[1], _load(data[1]))
    return _loaded_functions[data[1]]


def _read_only(array: np.ndarray) -> np.ndarray:
    array = array.view()
    array.setflags(write=False)
    return array


def _description(array: np.ndarray) -> tuple[Any, ...]:
    dtype = array.dtype.str if array.dtype.names is None else array.dtype
    return address_of(array), array.shape, array.strides, dtype


def _pickle_if_constant(value: object) -> bytes | None:
    if not isinstance(value, FunctionType) or not (facts := fingerprint(value, compiled=False)).immutable:
        return None
    key = facts.key, value.__code__.co_filename, value.__code__.co_firstlineno
    if key not in _pickled_functions:
        state = State([value])
        constant = not (state.may_change or state.scatters or state.arrays)
        _remember(_pickled_functions, key, _pickled(value, Staging((), 1)) if constant else b"")
    return _pickled_functions.get(key)


def _remember(table: dict[Any, Any], key: Hashable, value: object) -> None:
    if len(table) >= _MOST_REMEMBERED:
        table.clear()
    table[key] = value


def _pickled(value: object, staging: Staging) -> bytes:
    from shmcontract.runtime.pool import _by_value

    def reduce_array(array: np.ndarray) -> Any:
        if array.dtype.hasobject or not array.size:
            return array.__reduce__()
        return view, (*_description(staging.shared(array)), False)

    try:
        return _by_value.dumps(value, reduce_array)
    except MemoryError:
        raise
    except Exception as error:
        raise pickle.PicklingError(
            f"{getattr(value, '__qualname__', type(value).__name__)} cannot be sent to the workers, because "
            f"it cannot be pickled: {error}. Create such objects inside the function."
        ) from error


def _load(data: bytes) -> Any:
    try:
        return pickle.loads(data)
    except Exception as error:
        raise pickle.UnpicklingError(
            f"a worker could not unpickle a function or its args: {error!r}"
        ) from error
