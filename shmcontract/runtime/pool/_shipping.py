"""Packs a step's operands for the workers: arrays by address, and users' functions by value."""

from __future__ import annotations

import functools
import pickle
from collections.abc import Callable, Hashable
from types import FunctionType
from typing import Any

import numpy as np

from shmcontract.runtime._mutable import Mutable
from shmcontract.runtime.kernels._fingerprint import fingerprint
from shmcontract.runtime.memory._attachments import view
from shmcontract.runtime.memory._staging import Staging

_MOST_REMEMBERED = 256
_VIEW, _PICKLE, _REMEMBERED_PICKLE = range(3)

_pickled_functions: dict[Hashable, bytes] = {}


class Foreign:
    """Marks a user's function or argument, which plain pickle may not be able to send."""

    __slots__ = ("value",)

    def __init__(self, value: object) -> None:
        self.value = value


def as_given(value: Any) -> Any:
    """What a function sees of an operand: read-only views, unless an array is marked as mutable."""
    kind = type(value)
    if kind is tuple:
        return tuple(map(as_given, value))
    if kind is np.ndarray:
        return _read_only(value)
    return value.array if kind is Mutable else value.value if kind is Foreign else value


def ship(operands: tuple[Any, ...], staging: Staging) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """The operands for the caller, and as plain data in which a list says how to rebuild a value."""
    own, shipped = [], []
    for value in operands:
        kind, data = type(value), value
        if kind is tuple:
            value, data = ship(value, staging)
        elif kind is Foreign or (kind is np.ndarray and value.dtype.hasobject):
            value = as_given(value)
            data = _shipped_foreign(value, staging)
        elif kind is np.ndarray or kind is Mutable:
            value = data = value.array if kind is Mutable else value
            if value.size:
                value, address = staging.shared(value, written=kind is Mutable)
                data = [_VIEW, *_description(value, address), kind is Mutable]
            value = value if kind is Mutable else _read_only(value)
        own.append(value)
        shipped.append(data)
    return tuple(own), tuple(shipped)


def unship(data: Any) -> Any:
    if type(data) is tuple:
        return tuple(map(unship, data))
    return _REBUILDERS[data[0]](*data[1:]) if type(data) is list else data


def _read_only(array: np.ndarray) -> np.ndarray:
    array = array.view()
    array.setflags(write=False)
    return array


def _description(array: np.ndarray, address: int) -> tuple[Any, ...]:
    return address, array.shape, array.strides, array.dtype.str if array.dtype.names is None else array.dtype


def _reduce_array(array: np.ndarray, staging: Staging) -> Any:
    if array.dtype.hasobject or not array.size:
        return array.__reduce__()
    return view, (*_description(*staging.shared(array, written=False)), False)


def _shipped_foreign(value: object, staging: Staging) -> list[Any]:
    """A function that reaches nothing changeable is pickled once, and unpickled once in each worker."""
    facts = fingerprint(value, compiled=False) if isinstance(value, FunctionType) else None
    if facts is None or not facts.immutable:
        return [_PICKLE, _cloudpickled(value, staging)]
    assert isinstance(value, FunctionType)
    key = facts.key, value.__code__.co_filename, value.__code__.co_firstlineno
    if (data := _pickled_functions.get(key)) is None:
        if len(_pickled_functions) >= _MOST_REMEMBERED:
            _pickled_functions.clear()
        data = _pickled_functions[key] = _cloudpickled(value, staging)
    return [_REMEMBERED_PICKLE, data]


def _cloudpickled(value: object, staging: Staging) -> bytes:
    from shmcontract.runtime.pool import _by_value

    try:
        return _by_value.dumps(value, lambda array: _reduce_array(array, staging))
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


@functools.lru_cache(_MOST_REMEMBERED)
def _load_remembered(data: bytes) -> Any:
    return _load(data)


_REBUILDERS: dict[int, Callable[..., Any]] = {
    _VIEW: view,
    _PICKLE: _load,
    _REMEMBERED_PICKLE: _load_remembered,
}
