"""Pickles users' own code as the caller has it now.

By name, a worker would import the file on disk, which may be edited, out of reach, or set up differently.
"""

from __future__ import annotations

import contextlib
import functools
import importlib
import io
import pickle
import sys
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from shmcontract.runtime.kernels._kernel import Kernel
from shmcontract.runtime.kernels._origins import is_users_module
from shmcontract.runtime.system._forks import lock_held_across_forks

_CHEAP = (bool, int, float, complex, type(None))
_MEMOISED = type(functools.cache(len))

_registry_lock = lock_held_across_forks()

ReduceArray = Callable[[np.ndarray], Any]


def dumps(value: object, reduce_array: ReduceArray) -> bytes:
    # Code that holds something unpicklable, such as a lock in a global, can still be imported by name.
    with contextlib.suppress(Exception):
        names: set[str] = set()
        while True:
            pickler = _ByValue(reduce_array, names)
            data = pickler.dumps(value)
            if pickler.sent_every_named_member():
                return data
    return _ByName(reduce_array).dumps(value)


class _ByName(cloudpickle.Pickler):
    def __init__(self, reduce_array: ReduceArray) -> None:
        self._buffer, self._reduce_array = io.BytesIO(), reduce_array
        super().__init__(self._buffer, pickle.HIGHEST_PROTOCOL)

    def dumps(self, value: object) -> bytes:
        self.dump(value)
        return self._buffer.getvalue()

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, Kernel):  # Its own reduction would send its function by other rules.
            return item.parts()
        return self._reduce_array(item) if type(item) is np.ndarray else super().reducer_override(item)


class _ByValue(_ByName):
    """Of a module it sends the members that the pickled code names, since the rest may be large."""

    def __init__(self, reduce_array: ReduceArray, names: set[str]) -> None:
        super().__init__(reduce_array)
        self._names = names
        self._unsent: set[str] = set()

    def sent_every_named_member(self) -> bool:
        return self._unsent.isdisjoint(self._names)

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, CodeType):
            self._names.update(item.co_names, [text for text in item.co_consts if type(text) is str])
        elif isinstance(item, ModuleType) and is_users_module(item):
            return self._reduce_module(item)
        elif isinstance(item, FunctionType | type | _MEMOISED):
            module = sys.modules.get(getattr(item, "__module__", None) or "")
            if module is None or is_users_module(module):
                if isinstance(item, _MEMOISED):
                    return _memoised, (item.__wrapped__, item.cache_parameters())
                with _registered(module):
                    return super().reducer_override(item)
        return super().reducer_override(item)

    def _reduce_module(self, module: ModuleType) -> Any:
        members = {name: value for name, value in vars(module).items() if not name.startswith("__")}
        sent = {
            name: value for name, value in members.items() if name in self._names or type(value) in _CHEAP
        }
        self._unsent |= members.keys() - sent.keys()
        return _SentModule, (module.__name__,), sent


class _SentModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        """A member that no code spells out can only come from the file."""
        if name.startswith("__") and name != "__file__":
            raise AttributeError(name)
        return getattr(importlib.import_module(self.__name__), name)


def _memoised(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


@contextlib.contextmanager
def _registered(module: ModuleType | None) -> Iterator[None]:
    """cloudpickle's registry serves the whole process, so a module is in it for one decision only."""
    with _registry_lock:
        if module is None or module.__name__ in cloudpickle.list_registry_pickle_by_value():
            yield
            return
        try:
            cloudpickle.register_pickle_by_value(module)
            yield
        finally:
            cloudpickle.unregister_pickle_by_value(module)
