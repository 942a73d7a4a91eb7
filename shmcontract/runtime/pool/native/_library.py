"""Loads the native functions as Python builtins, which cost a tenth of a call through ctypes."""

from __future__ import annotations

import ctypes
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm

from shmcontract.runtime._one_offs import one_off
from shmcontract.runtime.kernels import _cache, _frame
from shmcontract.runtime.kernels._machine_code import target_machine
from shmcontract.runtime.pool.native import _board, _flattening, _language, _running
from shmcontract.runtime.system._forks import lock_held_across_forks
from shmcontract.runtime.system._interrupts import interrupts_deferred

_METH_FASTCALL = 0x80
_loading = lock_held_across_forks()


class _MethodDefinition(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


class _Library:
    """Has each exported function under its name, from the first use of any."""

    def __getattr__(self, name: str) -> Any:
        with _loading:
            if not vars(self):
                code = _object_file()
                with one_off("loading"), interrupts_deferred():
                    vars(self).update(_linked(code))
        return object.__getattribute__(self, name)


library = _Library()


def _linked(code: bytes) -> dict[str, Any]:
    for symbol, value in _language.objects.items():
        llvm.add_symbol(symbol, id(value))
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    new_builtin = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)(
        ("PyCFunction_NewEx", ctypes.pythonapi)
    )
    builtins = {}
    for name in [function.__name__ for function, is_exported in _language.functions.items() if is_exported]:
        address = engine.get_function_address(f"shmcontract_{name}")
        definition = _MethodDefinition(name.encode(), address, _METH_FASTCALL)
        # Never freed, since a daemon thread may still be in the code while the interpreter exits.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object((definition, engine)))
        builtins[name] = new_builtin(ctypes.addressof(definition), None, None)
    return builtins


def _object_file() -> bytes:
    files = [Path(str(module.__file__)) for module in (_board, _flattening, _frame, _language, _running)]
    key = "native", *[file.read_bytes() for file in (*files, Path(__file__).with_name("_translator.py"))]
    if (code := _cache.read(key)) is None:
        with one_off("compilation"):
            from shmcontract.runtime.pool.native._translator import object_file

            _cache.write(key, code := object_file())
    return code
