"""Runs a broad sample of numba's documented features as kernels, and compares them with `numba.njit`.

Each runs on a real worker: in one process on an empty kernel cache, and in another on what that one left.
Give names to run only those. The whole sample takes a few minutes, nearly all of it compilation.
"""

import cmath
import collections
import ctypes
import enum
import heapq
import math
import operator
import os
import pickle
import random
import subprocess
import sys
import tempfile
import warnings
from functools import reduce
from pathlib import Path

import numba
import numpy as np
from numba import literal_unroll, typed
from numba.experimental import jitclass
from numba.extending import overload, register_jitable

import shmcontract as sc
from shmcontract import seq

TABLE = np.array([3.0, 1.0, 4.0, 1.5, 9.0, 2.0, 6.0, 5.0, 3.5])
RECORDS = np.array([(1, 2.5), (2, 0.5)], dtype=[("key", "i4"), ("value", "f8")])
DATE, DAY, HOUR = np.datetime64("2020-02-28"), np.timedelta64(1, "D"), np.timedelta64(1, "h")
Point = collections.namedtuple("Point", "x y")
Colour = enum.IntEnum("Colour", "RED GREEN")
INPUTS = np.arange(1, 9)

jitted = numba.njit(lambda x, scale=2: x * scale)
jitable = register_jitable(lambda x: x + 1)
vectorized = numba.vectorize(["float64(float64, float64)"])(lambda a, b: a * b + 1)
lazily_vectorized = numba.vectorize(lambda a, b: a - b)
smoothed = numba.stencil(lambda a: a[-1] + a[1])
callback = numba.cfunc("float64(float64)")(lambda x: x + 1)
c_abs = ctypes.CDLL(None).labs
c_abs.argtypes, c_abs.restype = [ctypes.c_long], ctypes.c_long
external_cbrt = numba.types.ExternalFunction("cbrt", numba.float64(numba.float64))


@jitclass([("total", numba.int64)])
class Tally:
    def __init__(self):
        self.total = 0

    def add(self, amount):
        self.total += amount
        return self.total


@numba.guvectorize(["void(float64[:], float64[:])"], "(n)->(n)")
def reversed_into(xs, out):
    out[:] = xs[::-1]


@numba.njit(parallel=True)
def in_parallel(n):
    squares = np.empty(n)
    for k in numba.prange(n):
        squares[k] = k * k
    return squares.sum() + (np.ones(n) * 2).max()


@numba.njit
def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)


@numba.njit
def squares_below(n):
    for k in range(n):
        yield k * k


def size_of(x):
    raise NotImplementedError("only compiled code calls this")


@overload(size_of)
def _size_of(x):
    return (lambda x: len(x)) if isinstance(x, numba.types.Array) else (lambda x: 1)


def guvectorize(i):
    out = np.empty(9)
    reversed_into(TABLE.copy(), out)
    return out[i]


def exceptions(i):
    try:
        return 12 // (i - 2)
    except Exception:
        return -1


def object_mode(i):
    xs = np.arange(i)
    with numba.objmode(total="float64"):
        total = 0.0
        for x in xs.tolist():
            total += math.fsum([x, 0.5])
    return total


def unrolling(i):
    total = 0.0
    for item in literal_unroll((1, 2.5, i)):
        total += item
    return total


def heaps(i):
    heap = [5, i, 7]
    heapq.heapify(heap)
    heapq.heappush(heap, 4)
    return heapq.heappop(heap) + heapq.nlargest(2, heap)[1]


def typed_containers(i):
    items, places = typed.List.empty_list(numba.int64), typed.Dict.empty(numba.int64, numba.float64)
    for k in range(i):
        items.append(k)
        places[k % 3] = k / 2
    return items[-1] + places.get(2, -1.0) + len(places)


def seeded_numpy(i):
    np.random.seed(i)
    return np.random.normal() + np.random.binomial(9, 0.5) + np.random.permutation(5)[0]


def seeded_random(i):
    random.seed(i)
    return random.random() + random.randrange(9) + random.gauss(0, 1)


def closures(i):
    total = 0

    def add(amount):
        nonlocal total
        total += amount

    add(i)
    add(2)
    return total


def iterators(i):
    total = 0.0
    for (row, column), x in np.ndenumerate(TABLE.reshape(3, 3)):
        total += row * x + column
    for a, b in zip(TABLE, TABLE[::-1]):  # noqa: B905
        total += a * b
    for x in np.nditer(TABLE):
        total += x.item()
    for index in np.ndindex(2, i):
        total += index[1]
    return total


def printing(i):
    print(TABLE[:1], i, "text", (1.5, None))
    return i


def assertions(i):
    assert i > 0, "positive"
    return i


FEATURES = {
    "integers": lambda i: (i**3 // 2 % 5 << 2 | 1) ^ ~i + divmod(-i, 3)[1] + abs(-i) + math.gcd(i, 12),
    "powers": lambda i: 1.5**i + i**-0.5 + pow(2.0, np.int32(i)) + (i + 0.5) ** 7,
    "floats": lambda i: round(i / 3, 2) + round(i / 2) + (i / 3) % 0.4 + i // 0.7 + int(i / 3) + float(i),
    "narrow": lambda i: np.float32(i) ** np.float32(0.3) + np.uint8(i * 99) + np.int16(-i),
    "complex": lambda i: abs(complex(i, 2) ** 1.5 / (1j + i).conjugate()),
    "math": lambda i: math.sin(i) * math.cos(i) + math.erf(i / 9) + math.gamma(i / 2) + math.lgamma(i),
    "math bits": lambda i: math.frexp(i / 3)[0] + math.ldexp(0.5, i) + math.hypot(i, 2) + math.atan2(i, 3),
    "exponentials": lambda i: (
        10.0 ** (i / 3) + np.exp2(i / 3) + np.log1p(i) + np.cbrt(i) + np.logaddexp(i, 2)
    ),
    "cmath": lambda i: cmath.polar(cmath.sqrt(-i) + cmath.exp(1j * i) + cmath.acos(i + 0j))[0],
    "operator": lambda i: operator.add(i, operator.mul(i, 3)) + operator.truediv(i, 2),
    "builtins": lambda i: max(i, 3) + min(TABLE) + sum(range(i)) + (i in (2, 3)) + bool(i - 1),
    "introspection": lambda i: isinstance(i, int) + hasattr(TABLE, "size") + getattr(TABLE, "size") * i,  # noqa: B009
    "map and filter": lambda i: sum(list(map(lambda x: x * x, filter(lambda x: x % 2, range(i))))),  # noqa: C417
    "reduce": lambda i: reduce(lambda a, b: a * 2 + b, np.arange(i), 1),
    "sorted": lambda i: sorted([5, i, 3], key=lambda x: -x)[1],
    "hashes": lambda i: hash(i / 3) % 1000 + hash((i, 2)) % 1000,
    "tuples": lambda i: ((i, 2) + (3,))[i % 3] + ((i, 1) < (4, 0)) + (1, 2, i).index(i),  # noqa: RUF005
    "named tuples": lambda i: Point(i, 2.5).x * Point(x=1, y=i).y,
    "enums": lambda i: Colour.GREEN.value * i + (i == Colour.RED),
    "optionals": lambda i: 0 if (None if i % 2 else i) is None else i,
    "lists": lambda i: ([k * k for k in range(i)] + [7] * 2)[::-1][2] + [1, i].count(1),
    "sets": lambda i: len({1, 2, i} | set(range(0, i, 3))),
    "dicts": lambda i: {k: k * k for k in range(9)}[i] + {"a": 1, "b": i}["b"],
    "strings": lambda i: len(("ab, " * i).upper().strip().split(",")) + "héllo".find("l") + ord(str(i)),
    "f-strings": lambda i: len(f"{i * 37} items".zfill(12).replace("0", "")),
    "bytes": lambda i: b"0123456789"[i],
    "dates": lambda i: (DATE + DAY * i - DATE) / HOUR,
    "records": lambda i: RECORDS[i % 2].value + RECORDS["key"].sum(),
    "creation": lambda i: np.linspace(0, 1, i + 1)[1] + np.eye(3)[1, 1] + np.full((2, i), 2).size,
    "array expressions": lambda i: (np.sin(TABLE * i) + TABLE**2)[i],
    "array comprehensions": lambda i: np.array([[a * b for a in range(3)] for b in range(i)]).sum(),
    "reductions": lambda i: TABLE[:i].mean() + TABLE[:i].std() + TABLE.cumsum()[i] + TABLE[:i].argmax(),
    "order statistics": lambda i: np.median(TABLE[:i]) + np.percentile(TABLE, 10 * i),
    "sorting": lambda i: np.sort(TABLE)[i] + TABLE.argsort()[i] + np.searchsorted(np.unique(TABLE), i),
    "indexing": lambda i: TABLE[i < TABLE].size + TABLE[np.array([0, i])][1] + np.where(i < TABLE)[0][0],
    "shapes": lambda i: np.concatenate((TABLE.reshape(3, 3).T.ravel(), TABLE)).astype(np.int32).flat[i],
    "views": lambda i: TABLE.view(np.int64)[i] % 1001 + np.float64(i).view(np.int64) % 1001,
    "histograms": lambda i: np.histogram(TABLE, i)[0][0] + np.bincount(np.arange(i) % 3)[0],
    "interpolation": lambda i: np.interp(i / 3, np.arange(9.0), TABLE) + np.convolve(TABLE, TABLE)[i],
    "matrix products": lambda i: (TABLE.reshape(3, 3) @ TABLE[:3])[1] + np.dot(TABLE[:i], TABLE[:i]),
    "linear algebra": lambda i: (
        np.linalg.solve(TABLE.reshape(3, 3) + i, TABLE[:3])[0] + np.linalg.norm(TABLE)
    ),
    "machine limits": lambda i: np.iinfo(np.int8).max * i + np.finfo(np.float32).eps,
    "njit": lambda i: jitted(i) + jitted(i, scale=0.5),
    "recursion": lambda i: fibonacci(np.int32(i)),
    "generators": lambda i: sum(list(squares_below(i))),
    "parallel": lambda i: in_parallel(i),
    "overloads": lambda i: size_of(i) + size_of(TABLE) + jitable(i),
    "vectorize": lambda i: vectorized(TABLE, i)[1] + lazily_vectorized(i, 2),
    "stencil": lambda i: smoothed(TABLE)[i],
    "jitclass": lambda i: Tally().add(i),
    "external functions": lambda i: external_cbrt(float(i)),
    "ctypes": lambda i: c_abs(-i),
    "cfunc": lambda i: callback(i),
}
for function in (
    *(exceptions, object_mode, unrolling, heaps, typed_containers, seeded_numpy, seeded_random),
    *(closures, guvectorize, iterators, printing, assertions),
):
    FEATURES[function.__name__.replace("_", " ")] = function
#: They hold the address of a function in one process.
REFUSED = {"ctypes", "cfunc"}
#: They need the caller's Python objects, so no worker takes part.
IN_THE_CALLER = {"object mode"}


def on_a_worker(f):
    """The results, from a step that the caller is held in until a worker has done some of it."""
    feature, getpid = sc.kernel(f), numba.types.ExternalFunction("getpid", numba.int32())

    @sc.kernel
    def step(i, caller, done):
        while getpid() == caller and not seq.atomic_load(done, 0):
            pass
        result = feature(i)
        seq.atomic_store(done, 0, 1)
        return result

    return seq.map(step, INPUTS, args=(os.getpid(), seq.mutable(seq.full(1, 0))))


def run(names, answers):
    """The first run leaves numba's answers in the file. Returns the number of failures."""
    if not answers.exists():
        expected = {}
        for name in names:
            try:
                expected[name] = list(map(numba.njit(FEATURES[name]), INPUTS.tolist()))
            except Exception:  # numba refuses code with many kinds of exception.
                print(f"{name}: this numba cannot compile it", file=sys.stderr)
        answers.write_bytes(pickle.dumps(expected))
    failures = 0
    warnings.filterwarnings("ignore", ".*keeps being compiled")
    with sc.Runtime(2, grain=1):
        for name, expected in pickle.loads(answers.read_bytes()).items():
            try:
                f = FEATURES[name]
                results = seq.map(sc.kernel(f), INPUTS) if name in IN_THE_CALLER else on_a_worker(f)
                same = np.allclose(results, expected, rtol=1e-12, atol=0)
                outcome = "right" if same else "WRONG"
            except sc.KernelError as error:
                outcome = "refused" if name in REFUSED else f"FAILED: {error}"
            failures += outcome not in ("right", "refused")
            print(f"{name}: {outcome}", file=sys.stderr, flush=True)
    return failures


def main(names):
    if answers := os.environ.get("FEATURE_ANSWERS"):
        return run(names, Path(answers))
    with tempfile.TemporaryDirectory() as folder:
        env = os.environ | {"SHMCONTRACT_CACHE_DIR": folder, "FEATURE_ANSWERS": f"{folder}/answers"}
        command = [sys.executable, __file__, *names]
        statuses = [subprocess.run(command, env=env, stdout=subprocess.DEVNULL).returncode for _ in range(2)]
    return any(statuses)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or list(FEATURES)))
