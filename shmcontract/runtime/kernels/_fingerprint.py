"""What a function computes, as a cache key: its code and every value that it can reach by name."""

from __future__ import annotations

import contextlib
import dis
import functools
import hashlib
import operator
import sys
from collections.abc import Hashable
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from shmcontract.runtime.kernels._kernel import Intrinsic, Kernel
from shmcontract.runtime.kernels._origins import is_users_module

# Their contents are covered by the versions in the cache's key.
_LIBRARIES = frozenset({"builtins", "cmath", "math", "numba", "numpy", "operator", "_operator", "random"})
_SELF_DESCRIBING = frozenset({bool, int, float, complex, str, bytes, type(None)})
_MOST_RECENT = 1024
_UNDEFINED = object()
_LARGEST_CONSTANT = 10**6  # numba compiles in arrays of up to this many bytes, if they are contiguous.


class Fingerprint(NamedTuple):
    key: Hashable
    portable: bool  # The key means the same in another process.
    immutable: bool  # Nothing it reaches can change without changing the key.
    has_loops: bool
    captured: tuple[tuple[str, np.ndarray], ...]  # By slot, the arrays that a loop is given at run time.


_recent: dict[Hashable, tuple[list[Any], Fingerprint]] = {}


def fingerprint(function: Kernel | FunctionType, *, compiled: bool = True) -> Fingerprint:
    """Most functions reach only a few constants. While those are the same objects, the walk is skipped."""
    if isinstance(function, Kernel):
        if function.settled_fingerprint:
            return function.settled_fingerprint
        plain, options = function.function, (function.boundscheck, function.counted, function.prefetch)
    else:
        plain, options = function, None
    site, reached = (plain.__code__, compiled, options), _reached_directly(plain)
    known = _recent.get(site)
    if known and reached and all(map(operator.is_, reached, known[0])):
        return known[1]

    walk = _Walk(compiled)
    key = walk.key(function), walk.module_members()
    result = Fingerprint(key, walk.portable, walk.immutable, walk.has_loops, tuple(walk.captured))
    if isinstance(function, Kernel) and _package(plain.__module__) == "shmcontract":
        # Our own kernels never change, so the hot path pays for neither the walk nor a deep hash.
        result = function.settled_fingerprint = result._replace(key=digest(result.key))
    elif reached and walk.saw_only_constants:
        if len(_recent) >= _MOST_RECENT:
            _recent.clear()
        _recent[site] = reached, result
    return result


def _reached_directly(function: FunctionType) -> list[Any] | None:
    """A list whose length depends on the code alone, or None if the function holds anything changeable."""
    if function.__kwdefaults__ or function.__dict__:
        return None
    scope = function.__globals__
    try:
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
    except ValueError:  # A cell not yet assigned.
        return None
    return [
        function.__defaults__,
        *cells,
        *[scope.get(name, _UNDEFINED) for name in _code_facts(function.__code__).globals],
    ]


def is_passed_by_address(value: object) -> bool:
    """Whether this is an array that numba would not compile in."""
    return isinstance(value, np.ndarray) and (value.nbytes > _LARGEST_CONSTANT or not value.flags.forc)


def capture_slot(code: CodeType, name: str) -> str:
    return f"{name}.{_code_facts(code).digest}"


def digest(key: Hashable) -> str:
    return hashlib.sha256(repr(key).encode()).hexdigest()[:40]


class _Same:
    """Compares an object by identity, and keeps it alive so that its id is not reused."""

    def __init__(self, value: object) -> None:
        self._value = value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and self._value is other._value

    def __hash__(self) -> int:
        return id(self._value)

    def __repr__(self) -> str:
        return f"<object {id(self._value)}>"


class _Walk:
    def __init__(self, compiled: bool) -> None:
        self.portable = self.immutable = True
        self.has_loops = False
        self.captured: list[tuple[str, np.ndarray]] = []
        self._compiled = compiled
        self._visited: dict[int, int] = {}
        self._modules: dict[int, ModuleType] = {}
        self._names: set[str] = set()

    @property
    def saw_only_constants(self) -> bool:
        return self.immutable and len(self._visited) == 1 and not (self._modules or self.captured)

    def key(self, value: Any) -> Hashable:
        if type(value) in _SELF_DESCRIBING:
            return repr(value)
        if isinstance(value, Kernel):
            self.has_loops |= value.counted and _code_facts(value.function.__code__).has_loops
            function = self._function(value.function, captures=value.counted and self._compiled)
            return "kernel", value.boundscheck, value.counted, value.prefetch, function
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, tuple):
            return getattr(value, "_fields", None), *(self.key(item) for item in value)
        if isinstance(value, np.generic):
            return str(value.dtype), value.tobytes()
        if isinstance(value, np.ndarray):
            self.immutable = False
            content = hashlib.sha256(value.tobytes()).hexdigest() if self._compiled else None
            return str(value.dtype), value.shape, content
        if isinstance(value, Intrinsic):
            return "intrinsic", value.name
        if isinstance(value, np.dtype) or type(value).__module__.startswith("numba.core.types"):
            return repr(value)
        if name := _library_name(value):
            return name
        # numba keeps its own compiled copy of anything else, which may be older than what we would see.
        self.portable = False
        if isinstance(value, FunctionType):
            return self._function(value)
        self.immutable = False
        return _Same(value)

    def module_members(self) -> Hashable:
        """Those that any code walked so far names, since one function may hand a module to another."""
        keys: dict[tuple[int, str], Hashable] = {}
        while unseen := [
            (position, name, vars(module)[name])
            for position, module in enumerate(self._modules.values())
            for name in sorted(self._names & vars(module).keys())
            if (position, name) not in keys
        ]:
            keys |= {(position, name): self.key(value) for position, name, value in unseen}
        return tuple(keys.items())

    def _function(self, function: FunctionType, *, captures: bool = False) -> Hashable:
        if id(function) in self._visited:
            return self._visited[id(function)]
        self._visited[id(function)] = len(self._visited)
        facts, scope = _code_facts(function.__code__), function.__globals__
        self._names.update(facts.names)
        reached = [(name, scope[name]) for name in facts.globals if name in scope]
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # A cell not yet assigned.
                reached.append((name, cell.cell_contents))
        keys = [
            (name, self._captured(capture_slot(function.__code__, name), value))
            if captures and is_passed_by_address(value)
            else (name, self.key(value))
            for name, value in reached
        ]
        settings = {"defaults": function.__defaults__, **(function.__kwdefaults__ or {}), **vars(function)}
        return facts.digest, *keys, *[(name, self.key(value)) for name, value in settings.items()]

    def _captured(self, slot: str, array: np.ndarray) -> Hashable:
        self.captured.append((slot, array))
        return "captured", str(array.dtype), array.shape

    def _module(self, module: ModuleType) -> Hashable:
        if not self._compiled:  # An installed module is sent by name, and any other as it is at the time.
            self.immutable &= not is_users_module(module)
        elif _package(module.__name__) not in _LIBRARIES:
            self._modules[id(module)] = module
        return module.__name__


class _CodeFacts(NamedTuple):
    digest: str
    names: tuple[str, ...]
    globals: tuple[str, ...]
    has_loops: bool


@functools.lru_cache(maxsize=4096)
def _code_facts(code: CodeType) -> _CodeFacts:
    """The facts of a code object together with those nested in it."""
    nested = [_code_facts(constant) for constant in code.co_consts if isinstance(constant, CodeType)]
    constants = [
        sorted(map(repr, constant)) if isinstance(constant, frozenset) else repr(constant)
        for constant in code.co_consts
        if not isinstance(constant, CodeType)
    ]
    instructions = list(dis.get_instructions(code))
    loaded = {step.argval for step in instructions if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    shape = code.co_argcount, code.co_kwonlyargcount, code.co_flags, code.co_varnames, code.co_freevars
    text = code.co_name, code.co_code, code.co_exceptiontable, code.co_names, repr(constants)
    return _CodeFacts(
        digest((shape, text, *[facts.digest for facts in nested])),
        tuple(sorted(set(code.co_names).union(*[facts.names for facts in nested]))),
        tuple(sorted(loaded.union(*[facts.globals for facts in nested]))),
        any("BACKWARD" in step.opname for step in instructions) or any(facts.has_loops for facts in nested),
    )


def _library_name(value: object) -> str | None:
    module = "numpy" if isinstance(value, np.ufunc) else getattr(value, "__module__", None)
    name = getattr(value, "__name__", None)
    if not (isinstance(module, str) and isinstance(name, str) and _package(module) in _LIBRARIES):
        return None
    return f"{module}.{name}" if getattr(sys.modules.get(module), name, None) is value else None


def _package(module: str | None) -> str:
    return (module or "").partition(".")[0]
