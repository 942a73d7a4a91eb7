"""Turns numba's LLVM module for a loop into a self-contained object file."""

from __future__ import annotations

import ctypes
import re

import llvmlite.binding as llvm

from shmcontract.runtime.kernels._checkpoints import CHECKPOINT
from shmcontract.runtime.kernels._machine_code import ENVIRONMENT, MachineCode, target_machine

COUNTER_PREFIX = "shmcontract.counter."

_REFERENCE_COUNTING = re.compile(r"^(define [^\n]*@NRT_(?:inc|dec)ref\([^\n]*\))[^\n(){]*\{", re.MULTILINE)
_ENVIRONMENTS = re.compile(r"^(@\S*NumbaEnv\S*) = common .*$", re.MULTILINE)


class ProcessBound(Exception):
    """The code holds an address that means nothing in another process."""


def to_machine_code(assembly: str, entry: str, symbol: str) -> MachineCode:
    # Our arrays have no reference count, so once inlined these calls fold away and loops can vectorise.
    assembly = _REFERENCE_COUNTING.sub(r"\1 alwaysinline {", assembly)
    # Turning an exception's run-time arguments into objects needs some environment; any will do.
    assembly = _ENVIRONMENTS.sub(rf"\1 = internal constant ptr @{ENVIRONMENT}", assembly)
    module = llvm.parse_assembly(f"{assembly}\n@{ENVIRONMENT} = external global i8\n")
    for value in (*module.functions, *module.global_variables):
        # Looked for now, since the optimiser would fold the address into the code.
        if value.name.startswith("numba.dynamic.globals"):
            raise ProcessBound
        if value.name == entry:
            value.name, value.linkage = symbol, "external"
        elif not value.is_declaration and not value.name.startswith("llvm."):
            value.linkage = "internal"
    machine = target_machine()
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = True
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)

    variables = [variable.name for variable in module.global_variables]
    imported = [value.name for value in (*module.functions, *module.global_variables) if value.is_declaration]
    process = ctypes.CDLL(None)
    return MachineCode(
        symbol,
        machine.emit_object(module),
        needs_numba=any(
            not name.startswith(("llvm.", CHECKPOINT)) and not hasattr(process, name) for name in imported
        ),
        reentrant=not any(name.startswith(COUNTER_PREFIX) for name in variables),
        has_checkpoints=CHECKPOINT in imported,
    )
