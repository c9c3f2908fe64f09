"""Ways to wait less for memory, which can take longer than a step's arithmetic."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from ..utils.arrays import Array

_LINE = 64  # the bytes that the processor's cache fetches at a time


def aligned_zeros(shape: int | tuple[int, ...], dtype: Any = float) -> Array:
    """`np.zeros`, starting on a line of the cache, so that no vector straddles two lines."""
    size = math.prod(np.atleast_1d(shape).tolist()) * np.dtype(dtype).itemsize
    room = np.zeros(size + _LINE, dtype=np.uint8)
    start = -room.ctypes.data % _LINE
    entries: Array = room[start : start + size].view(dtype)
    return entries.reshape(shape)


def prefetch(array: Array, index: Any) -> None:
    """Ask for the line with this entry of a flattened array, and go on without waiting for it.

    It is only a hint: it changes nothing, and the index may lie outside the array.
    """


@intrinsic
def _ask_for_a_line(_context, array, index):  # type: ignore[no-untyped-def]
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        entries = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(entries, [arguments[1]]), cgutils.voidptr_t)
        to_read, into_every_cache, as_data = (cgutils.int32_t(flag) for flag in (0, 3, 1))
        flags = [to_read, into_every_cache, as_data]
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(flag.type for flag in flags)])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(hint, [address, *flags])

    return types.void(array, types.uint64), generate


@overload(prefetch)
def _prefetch_in_a_kernel(array, index):  # type: ignore[no-untyped-def]
    """What numba compiles in place of `prefetch`, which does nothing in plain Python."""
    return lambda array, index: _ask_for_a_line(array, index)
