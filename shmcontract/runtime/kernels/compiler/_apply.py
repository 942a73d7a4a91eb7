"""Calling a kernel on one row, with its prefetches and the count of its loops."""

from __future__ import annotations

from typing import Any

from numba import types
from numba.extending import intrinsic

from shmcontract.runtime.kernels.compiler._emitter import Emitter, typed
from shmcontract.runtime.kernels.compiler._loop_counting import WORD, counter
from shmcontract.runtime.kernels.compiler._prefetch import prefetch_ahead


def element_type(column: Any) -> Any:
    return column.dtype if isinstance(column, types.Array) else types.int64


@intrinsic
def apply(typing: Any, f: Any, columns: Any, index: Any, hi: Any, args: Any) -> Any:
    signature = f.get_call_type(typing, (*map(element_type, columns), *args), {})

    def emit(code: Emitter, _: Any, row_source: Any, position: Any, end: Any, extras: Any) -> Any:
        sources, builder = code.items(row_source), code.builder
        values = [code.element(column, position) for column in sources] + code.items(extras)
        for *tables, column in f.dispatcher.prefetch:
            if all(column < len(sources) <= table < len(values) for table in tables):
                prefetch_ahead(code, [values[table] for table in tables], sources[column], position, end)
        if f.dispatcher.has_loops:
            builder.store(WORD(0), counter(builder, "element"))
        result = code.context.get_function(f, signature)(builder, _folded(code, f, signature, values))
        if f.dispatcher.has_loops:
            steps, total, longest = (counter(builder, name) for name in ("element", "total", "longest"))
            taken, most = builder.load(steps), builder.load(longest)
            builder.store(builder.add(builder.load(total), taken), total)
            builder.store(builder.select(builder.icmp_signed(">", taken, most), taken, most), longest)
        return result

    return typed(signature.return_type, (f, columns, index, hi, args), emit)


def _folded(code: Emitter, f: Any, signature: Any, values: list[Any]) -> list[Any]:
    """One LLVM value for each parameter, allowing for defaults and a `*rest`."""
    folded = []
    for position, wanted in enumerate(signature.args):
        if isinstance(wanted, types.Omitted):
            folded.append(code.context.get_constant_null(wanted))
        elif position == f.dispatcher.rest_position:
            folded.append(code.context.make_tuple(code.builder, wanted, [v for _, v in values[position:]]))
        else:
            folded.append(code.cast(values[position], wanted))
    return folded
