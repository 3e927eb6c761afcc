"""How kernels are compiled: on first use, free of the GIL, and cached on disk."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import caching, cgutils, event, types
from numba.core.runtime import rtsys
from numba.extending import intrinsic

from mim_neo4j import progress
from mim_neo4j.build_id import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Passing a literal 0 from one kernel to another would compile the second a second time.
ZERO: Any = np.int64(0)


class _KernelFiles(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """numba sees a change only in a kernel's own file, and pip leaves its cache behind.

    So the cache's files are named after a digest of this whole folder, which holds every kernel
    and all that they inline. Another version's are then never even opened.
    """

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        digest = source_digest("diffusion")
        return f"{super().get_filename_base(fullname, abiflags)}.{digest}"


class _KernelCache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _KernelFiles

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load a kernel without numba's registries, which only the compiler needs.

        They take longer to import than numba itself, and bring in scipy.linalg. numba still loads
        them before it compiles anything. Machine code only needs the runtime's symbols.
        """
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, data: Any) -> None:
        super().save_overload(signature, data)
        function = self._impl.filename_base.partition("-")[0]
        for path in Path(self.cache_path).glob(f"{function}-*.nb[ic]"):
            if source_digest("diffusion") not in path.name:
                with suppress(OSError):
                    path.unlink()


def kernel(function: Function) -> Function:
    """Compile `function`. It may not allocate: callers own every buffer.

    Without numba's runtime there is no reference counting, whose atomic updates on shared arrays
    would make threads wait for each other.
    """
    compiled = numba.njit(nogil=True, _nrt=False, error_model="numpy")(function)
    with suppress(RuntimeError):  # no folder that numba could cache in is writable
        compiled._cache = _KernelCache(function)
    return cast(Function, compiled)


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
