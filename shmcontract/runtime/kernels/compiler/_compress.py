"""LLVM code that packs flagged rows together, without branches, and in vectors where the CPU can."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from shmcontract.runtime.kernels._machine_code import host
from shmcontract.runtime.kernels.compiler._emitter import Emitter
from shmcontract.runtime.kernels.compiler._loop_counting import WORD

_GROUP = 16
_VECTOR_BYTES = 32  # LLVM may split anything wider, and then spills it with a misaligned store.


def emit_compress(code: Emitter, flags: Any, sources: Any, count: Any, targets: Any, end: Any) -> Any:
    builder, rows = code.builder, code.cast(count, types.int64)
    columns = list(zip(code.items(sources), code.items(targets), strict=True))
    position = cgutils.alloca_once_value(builder, code.cast(end, types.int64))
    in_groups = WORD(0)
    if "+avx512vbmi2" in host()[2] and not any(isinstance(xs[0].dtype, types.Complex) for xs, _ in columns):
        in_groups = builder.and_(rows, WORD(-_GROUP))
        with cgutils.for_range_slice(builder, WORD(0), in_groups, WORD(_GROUP)) as (row, _):
            _advance(code, position, _copy_group(code, flags, columns, row, builder.load(position)))
    with cgutils.for_range_slice(builder, in_groups, rows, WORD(1)) as (row, _):
        for source, target in columns:
            value = builder.load(code.pointer(source, (types.int64, row)))
            builder.store(value, code.pointer(target, (types.int64, builder.load(position))))
        _advance(code, position, builder.zext(builder.load(code.pointer(flags, (types.int64, row))), WORD))
    return builder.load(position)


def _advance(code: Emitter, position: Any, kept: Any) -> None:
    code.builder.store(code.builder.add(code.builder.load(position), kept), position)


def _copy_group(code: Emitter, flags: Any, columns: list[Any], row: Any, end: Any) -> Any:
    builder = code.builder

    def vector_at(xs: Any, index: Any, lanes: int) -> Any:
        vector = ir.VectorType(ir.IntType(8 * code.item_size(xs[0].dtype)), lanes)
        return builder.bitcast(code.pointer(xs, (types.int64, index)), vector.as_pointer())

    def mask_at(index: Any, lanes: int) -> Any:
        flag_bytes = builder.load(vector_at(flags, index, lanes), align=1)
        return builder.icmp_unsigned("!=", flag_bytes, flag_bytes.type(None))

    def kept_by(mask: Any) -> Any:
        return builder.ctpop(builder.zext(builder.bitcast(mask, ir.IntType(mask.type.count)), WORD))

    for source, target in columns:
        lanes, position = min(_GROUP, _VECTOR_BYTES // code.item_size(source[0].dtype)), end
        for offset in range(0, _GROUP, lanes):
            index = builder.add(row, WORD(offset))
            values, mask = builder.load(vector_at(source, index, lanes), align=1), mask_at(index, lanes)
            name = f"llvm.experimental.vector.compress.v{lanes}{values.type.element}"
            signature = ir.FunctionType(values.type, [values.type, mask.type, values.type])
            compress = cgutils.get_or_insert_function(builder.module, signature, name)
            packed = builder.call(compress, [values, mask, values])
            builder.store(packed, vector_at(target, position, lanes), align=1)
            position = builder.add(position, kept_by(mask))
    return kept_by(mask_at(row, _GROUP))
