"""A numba pass that makes a kernel count every pass through its loops, so that it is charged truly.

The counters are LLVM globals. With the kernel inlined into its loop, the optimiser keeps them in registers.

A kernel that checks bounds also stops at a checkpoint every so many steps, so that it can be interrupted. A
`for` loop of ordinary length looks for one only before it starts, since a test inside would stop it from
vectorising.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir as llvm_ir
from numba import types
from numba.core import cgutils, ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.extending import intrinsic

from shmcontract.runtime.kernels._checkpoints import CHECKPOINT
from shmcontract.runtime.kernels._machine_code import link_checkpoints
from shmcontract.runtime.kernels.compiler._optimizer import COUNTER_PREFIX

WORD = llvm_ir.IntType(64)
_STEPS_PER_CHECKPOINT = WORD(1 << 22)


def counter(builder: Any, name: str) -> Any:
    """One of "element" (the current element's steps), "total", "longest", "checked", or a capture's slot."""
    variable = builder.module.globals.get(COUNTER_PREFIX + name)
    if variable is None:
        variable = llvm_ir.GlobalVariable(builder.module, WORD, COUNTER_PREFIX + name)
        variable.linkage, variable.initializer = "linkonce", WORD(0)
    return variable


def call_into(target: Any, function: Any, *args: Any) -> list[Any]:
    """The statements of `target = function(*args)`."""
    callee = target.scope.redefine("$callee", target.loc)
    return [
        ir.Assign(ir.Global(function.__name__, function, target.loc), callee, target.loc),
        ir.Assign(ir.Expr.call(callee, args, (), target.loc), target, target.loc),
    ]


@intrinsic
def _begin_for(typing: Any, iterator: Any) -> Any:
    """True if the loop is so long that it needs checkpoints inside."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _checkpoint_if_due(context, builder)
        if not isinstance(iterator, types.RangeIteratorType):
            return cgutils.false_bit
        length = builder.load(context.make_helper(builder, iterator, args[0]).count)
        return builder.icmp_unsigned(">", length, length.type(_STEPS_PER_CHECKPOINT.constant))

    return types.boolean(iterator), generate


@intrinsic
def _count_step(typing: Any, is_long: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        steps = counter(builder, "element")
        builder.store(builder.add(builder.load(steps), WORD(1)), steps)
        with builder.if_then(args[0]):
            _checkpoint_if_due(context, builder)
        return context.get_dummy_value()

    return types.none(types.boolean), generate


def _checkpoint_if_due(context: Any, builder: Any) -> None:
    if not context.enable_boundscheck:
        return
    link_checkpoints()  # numba links what it compiles, though we never run its copy.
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


@register_pass(mutates_CFG=False, analysis_only=False)
class CountLoopSteps(FunctionPass):
    _name = "shmcontract_count_loop_steps"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks
        loops = compute_cfg_from_blocks(blocks).loops()
        for head, loop in loops.items():
            block = blocks[head]
            is_long, result = (block.scope.redefine(name, block.loc) for name in ("$is_long", "$step"))
            prologue = [ir.Assign(ir.Const(True, block.loc), is_long, block.loc)]
            # The head of a `for` also runs for the test that ends it, so count in its body instead.
            if any(block.find_exprs("iternext")):
                block = blocks[block.terminator.truebr]
                entry = blocks[min(loop.entries)]
                if len(loop.entries) == 1 and (iterator := _last_iterator(entry)) is not None:
                    entry.body[-1:-1], prologue = call_into(is_long, _begin_for, iterator), []
            block.body[-1:-1] = prologue + call_into(result, _count_step, is_long)
        return bool(loops)


def _last_iterator(block: Any) -> Any:
    made = [step.target for step in block.find_insts(ir.Assign) if getattr(step.value, "op", "") == "getiter"]
    return made[-1] if made else None
