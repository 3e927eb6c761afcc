"""How kernels are compiled: on first use, free of the GIL, and cached on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event, types
from numba.extending import intrinsic

from mim_neo4j import progress

Function = TypeVar("Function", bound=Callable[..., Any])

# Passing a literal 0 from one kernel to another would compile the second a second time.
ZERO: Any = np.int64(0)


def kernel(function: Function) -> Function:
    """Compile `function`. It may not allocate: callers own every buffer.

    Without numba's runtime there is no reference counting, whose atomic updates on shared arrays
    would make threads wait for each other.
    """
    options = {"nogil": True, "_nrt": False, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder that numba could cache in is writable
        return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """Compile `function` into each kernel that calls it."""
    return cast(Function, numba.njit(_nrt=False, error_model="numpy", forceinline=True)(function))


@intrinsic
def prefetch(context: Any, array: Any, index: Any) -> Any:
    """In a kernel, `prefetch(array, index)` starts loading that element into the cache."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], signature.args[1], types.intp)
        address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        read, keep_close, as_data = (cgutils.int32_t(flag) for flag in (0, 3, 1))
        builder.call(function, [address, read, keep_close, as_data])

    return types.void(array, index), generate


class _FirstCompileNotice(event.Listener):  # type: ignore[misc]
    told = False

    def on_start(self, happening: Any) -> None:
        module = happening.data["dispatcher"].py_func.__module__
        if not self.told and module.startswith("mim_neo4j."):
            self.told = True
            progress.status("Compiling kernels for this machine; later runs reuse them.")

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _FirstCompileNotice())
