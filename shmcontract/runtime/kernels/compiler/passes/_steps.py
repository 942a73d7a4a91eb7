"""Where a kernel counts a step: once for each pass through a loop, and for each call in a recursion.

Loops are found as the bytecode is first read, since numba later inlines inner functions and merges blocks.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator
from types import CodeType
from typing import Any

from numba.core import ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions

from shmcontract.runtime.kernels._code_facts import with_nested
from shmcontract.runtime.kernels.compiler._loop_counting import begin_for, check_depth, count_step

Edge = tuple[int, int]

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
    whiles = []
    for head, loop in graph.loops().items():
        if any(blocks[head].find_exprs("iternext")):
            _count_for(blocks, head, loop.entries)
        else:
            whiles.append(head)
    for edge, checkpoints in _ends_of_passes(graph, whiles, instructions).items():
        block = _block_on(blocks, edge)
        block.body[-1:-1] = [statement for due in checkpoints for statement in _step(block, due)]
    function._definitions = build_definitions(blocks)
    return function


def _count_for(blocks: dict[int, Any], head: int, entries: set[int]) -> None:
    """The head also runs for the test that ends the loop, so count in the body."""
    entry, body, is_long = blocks[min(entries)], blocks[blocks[head].terminator.truebr], True
    made = [step.target for step in entry.find_insts(ir.Assign) if getattr(step.value, "op", "") == "getiter"]
    if made and len(entries) == 1:
        is_long = _variable(entry, "$is_long")
        entry.body[-1:-1] = call_into(is_long, begin_for, made[-1])
    body.body[-1:-1] = _step(body, is_long)


def _ends_of_passes(graph: Any, heads: list[int], instructions: dict[int, Any]) -> dict[Edge, list[bool]]:
    """For each edge, the passes of `while` loops that end on it: True for one whose loop goes on.

    Where a pass begins differs between versions of Python. One statement can have two heads, and two can
    share one, so cycles are told apart by their first line, which is the statement's.
    """
    back_edges: dict[int, dict[Edge, set[int]]] = defaultdict(dict)
    for head in heads:
        for source, _ in graph.predecessors(head):
            if head in graph.dominators()[source]:
                cycle = _cycle(graph, source, head)
                line = min(step.lineno for label in cycle for step in instructions.get(label, ()))
                back_edges[line][source, head] = cycle
    ends: dict[Edge, list[bool]] = defaultdict(list)
    for line, cycles in back_edges.items():
        own = set().union(*cycles.values())
        inner = [each for later, each in back_edges.items() if later > line]
        body = sorted(
            own.union(*[cycle for each in inner for (_, head), cycle in each.items() if head in own])
        )
        exits = [(a, b) for a in body for b, _ in graph.successors(a) if b not in body]
        for edge in sorted({*cycles, *exits} - set(_test_exits(line, body, exits, instructions))):
            ends[edge].append(edge in cycles)
    return ends


def _cycle(graph: Any, source: int, head: int) -> set[int]:
    """The blocks on the ways from the head to the source of one of its back edges."""
    inside = {head, source}
    while more := {before for label in inside - {head} for before, _ in graph.predecessors(label)} - inside:
        inside |= more
    return inside


def _test_exits(
    line: int, body: list[int], exits: list[Edge], instructions: dict[int, Any]
) -> Iterator[Edge]:
    """The exits by which a `while` ends before a pass has begun: those of the test that its cycle opens with.

    Up to Python 3.13 that test is outside the cycle, unless the loop has a `continue`, and a copy of it ends
    each pass. Nothing marks where a test ends, but it holds no statement and all its exits go to one place.
    """
    opening = instructions[body[0]]
    if all(step.lineno != line for step in opening) or opening[0].opname == "NOP":  # That is `while True`.
        return
    place = None
    for label in body:
        steps = instructions.get(label, ())
        if any(
            step.opname.startswith(("STORE_", "POP_TOP")) and before.opname != "COPY"
            for before, step in itertools.pairwise(steps)
        ):
            return
        for target in [target for source, target in exits if source == label]:
            here = steps[-1].lineno
            there = next((step.lineno for step in instructions[target] if step.opname != "NOT_TAKEN"), here)
            there *= there > here  # 0 for a jump or a return that nobody wrote.
            if here != line and place not in (None, there):
                return
            place = there
            yield label, target
        if any("BACKWARD" in step.opname for step in steps):
            return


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
