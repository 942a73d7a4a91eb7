"""The code with which a kernel counts its steps: the passes through its loops, and calls in a recursion.

The counters are LLVM globals. With the kernel inlined into its loop, the optimiser keeps them in registers.

A kernel that checks bounds also stops at a checkpoint every so many steps, so that it can be interrupted. A
`for` loop of ordinary length looks for one only before it starts, since a test inside would stop it from
vectorising.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir as llvm_ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from shmcontract.runtime.kernels._checkpoints import CHECKPOINT
from shmcontract.runtime.kernels._machine_code import STACK_ROOM, publish_symbols
from shmcontract.runtime.kernels.compiler._optimizer import COUNTER_PREFIX

WORD = llvm_ir.IntType(64)
_STEPS_PER_CHECKPOINT = WORD(1 << 22)


def counter(builder: Any, name: str) -> Any:
    """One of "element" (the current element's steps), "total", "longest", "checked", "stack" or a slot."""
    variable = builder.module.globals.get(COUNTER_PREFIX + name)
    if variable is None:
        variable = llvm_ir.GlobalVariable(builder.module, WORD, COUNTER_PREFIX + name)
        variable.linkage, variable.initializer = "linkonce", WORD(0)
    return variable


def mark_stack(builder: Any) -> None:
    """Note where the stack stands, for `check_depth`."""
    builder.store(_frame_address(builder), counter(builder, "stack"))


def begin_element(builder: Any) -> None:
    builder.store(WORD(0), counter(builder, "element"))


def end_element(builder: Any) -> None:
    steps, total, longest = (counter(builder, name) for name in ("element", "total", "longest"))
    taken, most = builder.load(steps), builder.load(longest)
    builder.store(builder.add(builder.load(total), taken), total)
    builder.store(builder.select(builder.icmp_signed(">", taken, most), taken, most), longest)


@intrinsic
def begin_for(typing: Any, iterator: Any) -> Any:
    """True if the loop is so long that it needs checkpoints inside."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _checkpoint_if_due(context, builder)
        if not isinstance(iterator, types.RangeIteratorType):
            return cgutils.false_bit
        length = builder.load(context.make_helper(builder, iterator, args[0]).count)
        return builder.icmp_unsigned(">", length, length.type(_STEPS_PER_CHECKPOINT.constant))

    return types.boolean(iterator), generate


@intrinsic
def count_step(typing: Any, is_long: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        steps = counter(builder, "element")
        builder.store(builder.add(builder.load(steps), WORD(1)), steps)
        with builder.if_then(args[0]):
            _checkpoint_if_due(context, builder)
        return context.get_dummy_value()

    return types.none(types.boolean), generate


@intrinsic
def check_depth(typing: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        publish_symbols()
        room = builder.module.globals.get(STACK_ROOM) or llvm_ir.GlobalVariable(
            builder.module, WORD, STACK_ROOM
        )
        start = builder.load(counter(builder, "stack"))
        used = builder.sub(start, _frame_address(builder))
        with cgutils.if_unlikely(builder, builder.icmp_signed(">", used, builder.ptrtoint(room, WORD))):
            message = "a kernel's recursion is too deep for the stack; write it as a loop"
            context.call_conv.return_user_exc(builder, RecursionError, (message,))
        return context.get_dummy_value()

    return types.none(), generate


def _frame_address(builder: Any) -> Any:
    signature = llvm_ir.FunctionType(cgutils.voidptr_t, [cgutils.int32_t])
    function = cgutils.get_or_insert_function(builder.module, signature, "llvm.frameaddress.p0")
    return builder.ptrtoint(builder.call(function, [cgutils.int32_t(0)]), WORD)


def _checkpoint_if_due(context: Any, builder: Any) -> None:
    if not context.enable_boundscheck:
        return
    publish_symbols()
    function = cgutils.get_or_insert_function(builder.module, llvm_ir.FunctionType(WORD, []), CHECKPOINT)
    for promise in ("inaccessiblememonly", "norecurse", "nounwind"):  # So the counters stay in registers.
        function.attributes.add(promise)
    total, element, checked = (
        builder.load(counter(builder, name)) for name in ("total", "element", "checked")
    )
    steps = builder.add(total, element)
    due = builder.icmp_unsigned(">", builder.sub(steps, checked), _STEPS_PER_CHECKPOINT)
    with cgutils.if_unlikely(builder, due):
        builder.store(steps, counter(builder, "checked"))
        with cgutils.if_unlikely(builder, builder.icmp_unsigned("!=", builder.call(function, []), WORD(0))):
            context.call_conv.return_exc(builder)
