"""Carries an exception from a worker to the caller."""

from __future__ import annotations

import contextlib
import copy
import io
import os
import pickle
import pkgutil
import traceback
from collections.abc import Iterator
from typing import Any, NamedTuple


class WorkerTraceback(Exception):
    """The cause attached to an exception from a worker; its text is the traceback there."""


class Failure(NamedTuple):
    summary: str
    traceback: str
    pickles: tuple[bytes, ...]  # The most faithful first.

    @staticmethod
    def of(error: BaseException) -> Failure:
        text = f"in worker process {os.getpid()}\n{''.join(traceback.format_exception(error))}"
        summary = traceback.format_exception_only(error)[0].rstrip()
        return Failure(summary, text.rstrip(), tuple(_pickles(error)))

    def exception(self) -> BaseException:
        error: BaseException = RuntimeError(f"a worker raised {self.summary}, which cannot be pickled")
        for data in self.pickles:
            with contextlib.suppress(Exception):
                error = _Unpickler(io.BytesIO(data)).load()
                break
        error.__cause__ = WorkerTraceback(self.traceback)
        return error


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, name: str) -> Any:
        return pkgutil.resolve_name(name)


class _WithoutInit:
    """Pickles an exception whose constructor does not take its own `args` back."""

    def __init__(self, kind: type[BaseException], args: tuple[Any, ...], state: dict[str, Any]) -> None:
        self._parts = kind, args, state

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, self._parts


def _rebuild(kind: type[BaseException], args: tuple[Any, ...], state: dict[str, Any]) -> BaseException:
    error = kind.__new__(kind)
    error.args = args
    vars(error).update(state)
    return error


def _pickles(error: BaseException) -> Iterator[bytes]:
    """A worker may hold only a copy of the caller's class, so the class goes by name before it goes whole."""
    import cloudpickle

    kind = type(error)

    class NamingTheClass(cloudpickle.Pickler):
        def persistent_id(self, item: object) -> str | None:
            return f"{kind.__module__}:{kind.__qualname__}" if item is kind else None

    for form in _forms(error):
        for pickler in (NamingTheClass, cloudpickle.Pickler):
            with contextlib.suppress(Exception):
                pickler(buffer := io.BytesIO()).dump(form)
                yield buffer.getvalue()


def _forms(error: BaseException) -> Iterator[object]:
    with contextlib.suppress(Exception):
        if str(copy.copy(error)) == str(error):  # Copying calls the constructor as unpickling would.
            yield error
    yield _WithoutInit(type(error), error.args, vars(error))
    with contextlib.suppress(Exception):
        yield _WithoutInit(type(error), (str(error),), {})
