"""The outside of every compiled loop: it unpacks a frame, and calls the body on blocks."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

from shmcontract.runtime.kernels import _frame
from shmcontract.runtime.kernels._operands import SCALAR_WORDS, Kind, Operands
from shmcontract.runtime.kernels.compiler._emitter import Emitter
from shmcontract.runtime.kernels.compiler._loop_counting import WORD, counter


def drive(code: Emitter, address: Any, operands: Operands, kinds: list[Any], call: Any) -> None:
    """Run the body on the blocks that the frame names, which are never none."""
    builder = code.builder
    frame = builder.inttoptr(address, WORD.as_pointer())

    def word(index: int) -> Any:
        return builder.gep(frame, [WORD(index)])

    words = map(word, itertools.count(_frame.HEADER_WORDS))
    values = [_unpack(code, *pair, words) for pair in zip(operands.kind[1:], kinds, strict=True)]
    for name, array in operands.captured.items():
        data, *_shape = itertools.islice(words, 1 + array.ndim)
        builder.store(builder.load(data), counter(builder, name))
    counters = {"total": _frame.LOOP_STEPS, "longest": _frame.LONGEST_LOOP} if operands.has_loops else {}
    for name, index in counters.items():
        builder.store(builder.load(word(index)), counter(builder, name))
    if operands.has_loops:
        builder.store(builder.load(word(_frame.LOOP_STEPS)), counter(builder, "checked"))

    again, done = builder.append_basic_block("block"), builder.append_basic_block("done")
    builder.branch(again)
    builder.position_at_end(again)
    block, lo, last, stride = (
        builder.load(word(index)) for index in (_frame.FIRST_BLOCK, _frame.LO, _frame.HI, _frame.STRIDE)
    )
    more = builder.icmp_signed("<", builder.add(lo, stride), last)
    hi = builder.select(more, builder.add(lo, stride), last)
    code.context.get_function(kinds[0], call)(builder, [block, lo, hi, *values[1:]])
    builder.store(builder.add(block, WORD(1)), word(_frame.FIRST_BLOCK))
    builder.store(hi, word(_frame.LO))
    builder.cbranch(more, again, done)

    builder.position_at_end(done)
    for name, index in counters.items():
        builder.store(builder.load(counter(builder, name)), word(index))


def _unpack(code: Emitter, kind: Kind, wanted: Any, words: Iterator[Any]) -> Any:
    context, builder = code.context, code.builder
    match kind:
        case ("array", _, ndim, _):
            data, *shape = map(builder.load, itertools.islice(words, 1 + ndim))
            return code.array(wanted, builder.inttoptr(data, WORD.as_pointer()), shape)
        case ("tuple", *items):
            parts = [_unpack(code, *pair, words) for pair in zip(items, wanted, strict=True)]
            return context.make_tuple(builder, wanted, parts)
        case ("range",):
            return context.make_tuple(builder, wanted, [builder.load(next(words)) for _ in range(2)])
        case ("scalar", dtype):
            first, *_rest = itertools.islice(words, SCALAR_WORDS[dtype.type])
            pointer = builder.bitcast(first, context.get_data_type(wanted).as_pointer())
            return context.unpack_value(builder, wanted, pointer)
    return context.get_constant_null(wanted)
