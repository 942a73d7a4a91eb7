"""How Python values reach a compiled loop: as a kind, fixed at compile time, and as words in a frame.

==========================  ==============================  =======================
value                       kind                            words
==========================  ==============================  =======================
array, ``Mutable``          ("array", dtype, ndim, mutable)  address, then the shape
number                      ("scalar", dtype)               one; two if complex
range                       ("range",)                      start, step
tuple                       ("tuple", kind, ...)            those of its items
kernel                      ("kernel", fingerprint key)     none
None                        ("none",)                       none
==========================  ==============================  =======================

Last come the addresses of the large arrays that the kernels capture.
"""

from __future__ import annotations

import struct
from collections.abc import Hashable
from typing import Any

import numpy as np

from shmcontract._errors import KernelError
from shmcontract.runtime._mutable import Mutable
from shmcontract.runtime.kernels._fingerprint import fingerprint
from shmcontract.runtime.kernels._kernel import Kernel

Kind = tuple[Any, ...]

# The frame opens with these words, and the operands follow.
N, BLOCK_SIZE, BLOCK_COUNT, COUNTER_ADDRESS, NEXT_BLOCK, BUDGET, LOOP_STEPS, LONGEST_LOOP, OWN_COUNTER = (
    range(9)
)
HEADER_WORDS = 9

COMPILABLE = frozenset(np.dtype(code) for code in "?bhiqBHIQfdFD")

_INT64 = "scalar", np.dtype(np.int64)
_AS_DOUBLE, _AS_WORD = struct.Struct("d"), struct.Struct("q")


class Operands:
    """The flattened form of a tuple of values. The words of array addresses are filled in later."""

    __slots__ = ("arrays", "captured", "has_loops", "kernels", "kind", "portable", "words")

    def __init__(self, values: tuple[Any, ...]) -> None:
        self.words: list[int] = []
        self.arrays: list[tuple[int, np.ndarray, bool]] = []
        self.kernels: dict[Hashable, Kernel] = {}
        self.portable = True
        self.has_loops = False
        self.captured: dict[str, np.ndarray] = {}
        self.kind = self._add(values)
        for array in self.captured.values():
            self.arrays.append((len(self.words), np.require(array, requirements=["C", "A"]), False))
            self.words.append(0)

    def _add(self, values: tuple[Any, ...]) -> Kind:
        """One flat loop, since every step of every algorithm comes through here."""
        words, kinds = self.words, ["tuple"]
        for value in values:
            kind: Any = type(value)
            if kind is np.ndarray or kind is Mutable:
                array = value.array if kind is Mutable else value
                self.arrays.append((len(words), array, kind is Mutable))
                words += 0, *array.shape
                kind = "array", array.dtype, array.ndim, kind is Mutable
            elif kind is Kernel:
                kind = self._add_kernel(value)
            elif isinstance(value, tuple):
                kind = self._add(value) if value else ("tuple",)
            elif kind is range:
                words += value.start, value.step
                kind = ("range",)
            elif kind is int and -(2**63) <= value < 2**63:
                words.append(value)
                kind = _INT64
            else:
                kind = ("none",) if value is None else self._add_scalar(value)
            kinds.append(kind)
        return tuple(kinds)

    def _add_kernel(self, kernel: Kernel) -> Kind:
        key, portable, _, has_loops, captured = kernel.settled_fingerprint or fingerprint(kernel)
        self.kernels[key] = kernel
        self.portable &= portable
        self.has_loops |= has_loops
        for slot, array in captured:
            self._capture(slot, array, kernel)
        return "kernel", key

    def _capture(self, slot: str, array: np.ndarray, kernel: Kernel) -> None:
        if self.captured.setdefault(slot, array) is not array:
            raise KernelError(
                f"{kernel!r} cannot be compiled: two closures of one function capture different large arrays "
                f"as {slot.partition('.')[0]!r}. Pass arrays through args=."
            )

    def _add_scalar(self, value: Any) -> Kind:
        dtype = np.asarray(value).dtype if isinstance(value, int | float | complex | np.generic) else None
        if dtype is None or dtype not in COMPILABLE:
            raise TypeError(
                f"a kernel's args can be numbers of at most 64 bits, arrays, kernels and tuples of those, "
                f"not {value!r:.80} of type {type(value).__name__}"
            )
        if dtype.kind in "fc":
            parts = (value.real, value.imag) if dtype.kind == "c" else (value,)
            self.words += [_AS_WORD.unpack(_AS_DOUBLE.pack(part))[0] for part in parts]
        else:
            self.words.append(_signed(int(value)))
        return "scalar", dtype


def _signed(value: int) -> int:
    return value - 2**64 if value >= 2**63 else value
