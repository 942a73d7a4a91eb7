"""What a plain callable can change besides its results. A worker would change only its own copy of it."""

from __future__ import annotations

import contextlib
import ctypes
import dis
import functools
import io
import pickle
import random
import sys
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from shmcontract.runtime.kernels._kernel import Kernel
from shmcontract.runtime.kernels._origins import is_users_module

_CONSTANTS = (bool, int, float, complex, str, bytes, range, type(None), np.generic, np.dtype, np.ufunc, type)
_LOOKED_INTO = (FunctionType, ModuleType, Kernel, np.ndarray)
_STATELESS_PACKAGES = (sys.stdlib_module_names - {"random"}) | {"numpy", "shmcontract"}
_STORES = frozenset({"STORE_GLOBAL", "STORE_ATTR", "DELETE_GLOBAL", "DELETE_ATTR"})
_LARGEST_ARRAY_BY_CONTENT = 4096  # bytes; it covers the state of a random generator


class State:
    """All that some values reach, at one moment.

    `may_change` is False if they hold only constants, arrays and code. `scatters` says that they may use
    ``ufunc.at``, which is not atomic, and writes even to an array that is read-only.
    """

    def __init__(self, values: list[Any]) -> None:
        self._values, names = values, set[str]()
        while True:  # One function may name a member of a module that another was seen to hold.
            known, survey = len(names), _Survey(names)
            survey.look_at(values)
            if len(names) == known or not survey.saw_module:
                break
        self.arrays, self._picture = survey.arrays, survey.picture.getvalue()
        self.may_change, self.scatters = survey.may_change or "random" in names, "at" in names

    def has_changed(self) -> bool:
        return State(self._values)._picture != self._picture


def global_generators() -> list[bytes]:
    """The memory of numpy's and Python's own. Asking them for their states would take far longer."""
    generators = np.random.get_bit_generator(), random.random.__self__  # type: ignore[attr-defined]
    head = object.__basicsize__
    return [ctypes.string_at(id(each) + head, type(each).__basicsize__ - head) for each in generators]


def _mark(*_: object) -> None:
    """Stands for a constructor in a picture, which is never loaded."""


class _Survey(pickle.Pickler):
    def __init__(self, names: set[str]) -> None:
        self.picture, self._names = io.BytesIO(), names
        self.arrays: list[np.ndarray] = []
        self.may_change = self.saw_module = False
        super().__init__(self.picture, 4)

    def look_at(self, values: list[Any]) -> None:
        try:
            self.dump(self._noted(values))
        except RecursionError:  # It cannot be pickled for the workers either.
            self.may_change = True

    def reducer_override(self, item: Any) -> Any:
        if item is _mark:
            return NotImplemented
        if type(item) is np.ndarray:
            self.arrays.append(item)
            self.may_change |= item.dtype.hasobject
            small = item.nbytes <= _LARGEST_ARRAY_BY_CONTENT
            return _mark, (
                item.tolist() if item.dtype.hasobject else item.tobytes() if small else item.shape,
            )
        if isinstance(item, Kernel):
            return _mark, (item.function,)
        if isinstance(item, FunctionType | ModuleType | type):
            return _mark, (item.__name__,), self._noted(self._members(item))
        if isinstance(item, staticmethod | classmethod):
            return _mark, (item.__func__,)
        if getattr(item, "__class__", None) is BuiltinFunctionType:
            self._names.add(item.__name__)
        with contextlib.suppress(Exception):
            if not isinstance(reduced := item.__reduce_ex__(4), str):
                return reduced
        return _mark, ()

    def _members(self, item: FunctionType | ModuleType | type) -> list[Any]:
        module = item if isinstance(item, ModuleType) else sys.modules.get(item.__module__ or "")
        if module is not None and not is_users_module(module):
            package, *rest = module.__name__.split(".")
            self.may_change |= package not in _STATELESS_PACKAGES or "random" in rest
            return []
        if isinstance(item, type):
            members = [value for name, value in vars(item).items() if callable(value) or name[:2] != "__"]
            return [*members, *item.__bases__]
        if isinstance(item, ModuleType):
            self.saw_module = True
            return [value for name, value in vars(item).items() if name in self._names]
        names, stores = _names_and_stores(item.__code__, item.__code__.co_freevars)
        self._names.update(names)
        self.may_change |= stores
        reached = [item.__globals__[name] for name in names if name in item.__globals__]
        for cell in item.__closure__ or ():
            with contextlib.suppress(ValueError):  # A cell not yet assigned.
                reached.append(cell.cell_contents)
        return [*reached, item.__defaults__, *(item.__kwdefaults__ or {}).values(), *vars(item).values()]

    def _noted(self, values: list[Any]) -> list[Any]:
        self.may_change |= not all(map(_is_constant, values))
        return values


def _is_constant(value: object) -> bool:
    """Apart from what it reaches."""
    if isinstance(value, tuple | frozenset):
        return all(map(_is_constant, value))
    if isinstance(value, BuiltinFunctionType):
        return isinstance(value.__self__, ModuleType | None)
    return isinstance(value, _CONSTANTS + _LOOKED_INTO)


@functools.lru_cache(maxsize=1024)
def _names_and_stores(code: CodeType, captured: tuple[str, ...]) -> tuple[tuple[str, ...], bool]:
    """The names that the code spells, and whether it assigns to anything that outlives a call."""
    nested = [_names_and_stores(each, captured) for each in code.co_consts if isinstance(each, CodeType)]
    stores = any(
        step.opname in _STORES or (step.opname == "STORE_DEREF" and step.argval in captured)
        for step in dis.get_instructions(code)
    )
    names = set(code.co_names).union(*[names for names, _ in nested])
    return tuple(sorted(names)), stores or any(stores for _, stores in nested)
