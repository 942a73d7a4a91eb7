"""Where a kernel counts a step: once for each pass through a loop, and for each call in a recursion.

Loops are found as the bytecode is first read, since numba later inlines inner functions and merges blocks.
"""

from __future__ import annotations

from types import CodeType
from typing import Any

from numba.core import ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions

from shmcontract.runtime.kernels._code_facts import with_nested
from shmcontract.runtime.kernels.compiler._loop_counting import begin_for, check_depth, count_step
from shmcontract.runtime.kernels.compiler.passes._while_loops import Edge, ends_of_passes

_counted: set[CodeType] = set()


def count_loops_of(code: CodeType) -> None:
    _counted.update(with_nested(code))


def call_into(target: Any, function: Any, *args: Any) -> list[Any]:
    """The statements of `target = function(*args)`."""
    callee = _variable(target, "$callee")
    return [
        ir.Assign(ir.Global(function.__name__, function, target.loc), callee, target.loc),
        ir.Assign(ir.Expr.call(callee, args, (), target.loc), target, target.loc),
    ]


@register_pass(mutates_CFG=False, analysis_only=False)
class CountCalls(FunctionPass):
    _name = "shmcontract_count_calls"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        first, start = state.func_ir.blocks[min(state.func_ir.blocks)], state.func_ir.arg_count
        first.body[start:start] = call_into(_variable(first, "$depth"), check_depth) + _step(first, True)
        return True


def with_loop_steps(interpret: Any, interpreter: Any, bytecode: Any) -> Any:
    """What the interpreter makes of the bytecode, with the counting added if it is a kernel's."""
    function = interpret(interpreter, bytecode)
    if bytecode.func_id.code not in _counted:
        return function
    blocks, graph = function.blocks, compute_cfg_from_blocks(function.blocks)
    instructions = {
        label: [bytecode[at] for at in range(label, max(block.body, default=label) + 1) if at in bytecode]
        for label, block in interpreter.cfa.blocks.items()
    }
    # What a `with numba.objmode` holds is run by Python.
    withs = [
        range(step.begin, step.end) for block in blocks.values() for step in block.find_insts(ir.EnterWith)
    ]
    loops, whiles = graph.loops(), []
    for head, loop in loops.items():
        if any(head in offsets for offsets in withs):
            continue
        # In a long `for`, the prefix of a wide argument is a block of its own.
        following = getattr(blocks[head].terminator, "target", head)
        test = head if following in loops else following
        if any(blocks[test].find_exprs("iternext")):
            _count_for(blocks, test, loop.entries)
        else:
            whiles.append(head)
    for edge, checkpoints in ends_of_passes(graph, whiles, instructions).items():
        block = _block_on(blocks, edge)
        block.body[-1:-1] = [statement for due in checkpoints for statement in _step(block, due)]
    function._definitions = build_definitions(blocks)
    return function


def _count_for(blocks: dict[int, Any], test: int, entries: set[int]) -> None:
    """The test also runs to end the loop, so count in the body."""
    entry, body, is_long = blocks[min(entries)], blocks[blocks[test].terminator.truebr], True
    made = [step.target for step in entry.find_insts(ir.Assign) if getattr(step.value, "op", "") == "getiter"]
    if made and len(entries) == 1:
        is_long = _variable(entry, "$is_long")
        entry.body[-1:-1] = call_into(is_long, begin_for, made[-1])
    body.body[-1:-1] = _step(body, is_long)


def _block_on(blocks: dict[int, Any], edge: Edge) -> Any:
    """A block whose end is reached exactly when the edge is taken."""
    source, target = blocks[edge[0]], edge[1]
    if not isinstance(branch := source.terminator, ir.Branch):
        return source
    label = max(blocks) + 1
    blocks[label] = ir.Block(source.scope, branch.loc)
    blocks[label].append(ir.Jump(target, branch.loc))
    branch.truebr, branch.falsebr = (label if to == target else to for to in (branch.truebr, branch.falsebr))
    return blocks[label]


def _step(block: Any, checkpoint: Any) -> list[Any]:
    """The statements that count a step. A constant or a variable says whether it looks for a checkpoint."""
    flag = _variable(block, "$checkpoint")
    value = checkpoint if isinstance(checkpoint, ir.Var) else ir.Const(checkpoint, block.loc)
    return [ir.Assign(value, flag, block.loc), *call_into(_variable(block, "$step"), count_step, flag)]


def _variable(near: Any, name: str) -> Any:
    return near.scope.redefine(name, near.loc)
