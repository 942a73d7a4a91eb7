"""The outside of every compiled loop: it unpacks a frame, and calls the body on blocks."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types

from shmcontract.runtime.kernels import _operands as slot
from shmcontract.runtime.kernels._operands import Kind, Operands
from shmcontract.runtime.kernels.compiler._emitter import Emitter
from shmcontract.runtime.kernels.compiler._loop_counting import WORD, counter


def drive(code: Emitter, address: Any, operands: Operands, kinds: list[Any], call: Any) -> None:
    """Do the next block and claim another, until the blocks or the budget run out."""
    builder = code.builder
    frame = builder.inttoptr(address, WORD.as_pointer())

    def word(index: int) -> Any:
        return builder.gep(frame, [WORD(index)])

    words = (builder.load(word(slot.HEADER_WORDS + index)) for index in range(len(operands.words)))
    values = [_unpack(code, *pair, words) for pair in zip(operands.kind[1:], kinds, strict=True)]
    for name, data in zip(operands.captured, words, strict=True):
        builder.store(data, counter(builder, name))
    n, size, count = (builder.load(word(index)) for index in (slot.N, slot.BLOCK_SIZE, slot.BLOCK_COUNT))
    claims = builder.inttoptr(builder.load(word(slot.COUNTER_ADDRESS)), WORD.as_pointer())
    counters = {"total": slot.LOOP_STEPS, "longest": slot.LONGEST_LOOP} if operands.has_loops else {}
    for name, index in counters.items():
        builder.store(builder.load(word(index)), counter(builder, name))
    if operands.has_loops:
        builder.store(builder.load(word(slot.LOOP_STEPS)), counter(builder, "checked"))

    again, done = builder.append_basic_block("block"), builder.append_basic_block("done")
    builder.branch(again)
    builder.position_at_end(again)
    block = builder.load(word(slot.NEXT_BLOCK))
    lo = builder.mul(block, size)
    end = builder.add(lo, size)
    hi = builder.select(builder.icmp_signed("<", end, n), end, n)
    code.context.get_function(kinds[0], call)(builder, [block, lo, hi, *values[1:]])
    claimed = builder.atomic_rmw("add", claims, WORD(1), "monotonic")
    budget = builder.sub(builder.load(word(slot.BUDGET)), WORD(1))
    builder.store(claimed, word(slot.NEXT_BLOCK))
    builder.store(budget, word(slot.BUDGET))
    more = builder.and_(builder.icmp_signed("<", claimed, count), builder.icmp_signed(">", budget, WORD(0)))
    builder.cbranch(more, again, done)

    builder.position_at_end(done)
    for name, index in counters.items():
        builder.store(builder.load(counter(builder, name)), word(index))


def _unpack(code: Emitter, kind: Kind, wanted: Any, words: Iterator[Any]) -> Any:
    context, builder = code.context, code.builder
    match kind:
        case ("array", _, ndim, _):
            data = builder.inttoptr(next(words), WORD.as_pointer())
            return code.array(wanted, data, [next(words) for _ in range(ndim)])
        case ("tuple", *items):
            return context.make_tuple(
                builder, wanted, [_unpack(code, *pair, words) for pair in zip(items, wanted, strict=True)]
            )
        case ("range",):
            return context.make_tuple(builder, wanted, [next(words), next(words)])
        case ("scalar", dtype) if dtype.kind == "c":
            number = context.make_complex(builder, types.complex128)
            number.real, number.imag = (builder.bitcast(next(words), ir.DoubleType()) for _ in range(2))
            return code.cast((types.complex128, number._getvalue()), wanted)
        case ("scalar", dtype) if dtype.kind == "f":
            return code.cast((types.float64, builder.bitcast(next(words), ir.DoubleType())), wanted)
        case ("scalar", _):
            return code.cast((types.int64, next(words)), wanted)
    return context.get_constant_null(wanted)
