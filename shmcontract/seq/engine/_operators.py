"""The operators "add", "min" and "max", as kernels and as numpy ufuncs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from shmcontract.runtime.kernels._kernel import Kernel, kernel

UFUNCS: dict[str, np.ufunc] = {"add": np.add, "min": np.minimum, "max": np.maximum}


def checked_operator(op: Any, *others: str) -> str | Kernel:
    if isinstance(op, Kernel) or (isinstance(op, str) and op in (*UFUNCS, *others)):
        return op
    names = ", ".join(map(repr, (*others, *UFUNCS)))
    error = ValueError if isinstance(op, str) else TypeError
    raise error(f"the operator must be one of {names} or a function marked @kernel, not {op!r}")


def kernel_for(op: str | Kernel, dtype: np.dtype[Any]) -> Kernel:
    if isinstance(op, Kernel):
        return op
    floats = dtype.kind == "f"
    return {"add": _add, "min": _float_min if floats else _min, "max": _float_max if floats else _max}[op]


def identity_of(op: str, dtype: np.dtype[Any]) -> Any:
    if op == "add":
        return dtype.type(0)
    if dtype.kind == "b":
        return np.bool_(op == "min")
    if dtype.kind in "iu":
        return dtype.type(np.iinfo(dtype).max if op == "min" else np.iinfo(dtype).min)
    extreme = math.inf if op == "min" else -math.inf
    return dtype.type(complex(extreme, extreme) if dtype.kind == "c" else extreme)


@kernel
def itself(x: Any) -> Any:
    return x


@kernel
def _add(a: Any, b: Any) -> Any:
    return a + b


@kernel
def _min(a: Any, b: Any) -> Any:
    return b if b < a else a


@kernel
def _max(a: Any, b: Any) -> Any:
    return b if b > a else a


# NaN wins, as in numpy, and -0.0 is below 0.0, so that the order of updates cannot show.
@kernel
def _float_min(a: float, b: float) -> float:
    return b if (b < a) | (b != b) | ((b == a) & (math.copysign(1.0, b) < 0)) else a


@kernel
def _float_max(a: float, b: float) -> float:
    return b if (b > a) | (b != b) | ((b == a) & (math.copysign(1.0, b) > 0)) else a
