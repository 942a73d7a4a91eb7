"""Indexing that differs from numba's: quicker in unchecked kernels, and checked where numba forgets to."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils, ir
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.extending import lower_builtin
from numba.np import arrayobj


@register_pass(mutates_CFG=False, analysis_only=False)
class UnsignedIndices(FunctionPass):
    """An index is taken as it is, never from the end.

    Testing each index for a minus sign is a third of the instructions in a typical loop over edges.
    """

    _name = "shmcontract_unsigned_indices"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for node, signature in list(state.calltypes.items()):
            if isinstance(node, ir.SetItem) or (isinstance(node, ir.Expr) and node.op == "getitem"):
                array, index, *value = signature.args
                if isinstance(array, types.Array) and isinstance(index, types.Integer):
                    del state.calltypes[node]
                    state.calltypes[node] = signature.replace(args=(array, types.uint64, *value))
        return True


def with_checked_output(lower: Any, context: Any, builder: Any, signature: Any, args: Any, *rest: Any) -> Any:
    """For ``a += b`` or a ufunc's `out`, numba reads as much of each input as the output has room for."""
    ufunc, _ = rest
    shapes: list[Any] = [
        cgutils.unpack_tuple(builder, context.make_array(kind)(context, builder, value).shape)
        if context.enable_boundscheck and isinstance(kind, types.Array)
        else []
        for kind, value in zip(signature.args, args, strict=True)
    ]
    for given, output in itertools.product(shapes[: ufunc.nin], shapes[ufunc.nin :]):
        for extent, wanted in zip(reversed(given), reversed(output), strict=False):
            fits = [builder.icmp_signed("==", extent, other) for other in (wanted, extent.type(1))]
            with cgutils.if_unlikely(builder, builder.not_(builder.or_(*fits))):
                message = "an operand cannot be broadcast to the shape of the output"
                context.call_conv.return_user_exc(builder, ValueError, (message,))
    return lower(context, builder, signature, args, *rest)


def _with_checked_flat_index(unchecked: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        flat, index, *value = args
        if context.enable_boundscheck:
            size = context.get_function(len, types.intp(signature.args[0]))(builder, [flat])
            index = builder.select(cgutils.is_neg_int(builder, index), builder.add(index, size), index)
            cgutils.do_boundscheck(context, builder, index, size)
            if value and not signature.args[0].array_type.mutable:
                with builder.if_then(cgutils.true_bit):
                    message = "a kernel cannot write to an array that was not passed as seq.mutable(array)"
                    context.call_conv.return_user_exc(builder, ValueError, (message,))
        return unchecked(context, builder, signature, [flat, index, *value])

    return generate


# These match more closely than numba's own, which are for any integer.
lower_builtin(operator.getitem, types.NumpyFlatType, types.intp)(
    _with_checked_flat_index(arrayobj.iternext_numpy_getitem)
)
lower_builtin(operator.setitem, types.NumpyFlatType, types.intp, types.Any)(
    _with_checked_flat_index(arrayobj.iternext_numpy_getitem_any)
)
