"""The decorator that makes a function a Numba kernel, and a prefetch instruction for kernels."""

import logging
import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils, event
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

AHEAD = 64
"""How many items ahead a loop should prefetch to hide the latency of main memory."""


def kernel(function: Function) -> Function:
    """Compile on first use, and cache on disk. A kernel frees the GIL and checks no bounds.

    Allocate its large arrays outside it: NumPy asks Linux for huge pages, and Numba does not.
    """
    return _compile(function)


def inlined(function: Function) -> Function:
    """A kernel's helper, pasted into each caller so that passing arrays to it costs nothing.

    Numba's cache notices edits to the caller's file only, so keep both in one file.
    """
    return _compile(function, inline="always")


def subkernel(function: Function) -> Function:
    """A function that only kernels call, and that is cached inside them. It may not allocate.

    It counts no references, so calls are cheap, and it has no Python wrapper, so it compiles fast.
    After editing one, delete the caches of its callers in other files.
    """
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(nogil=True, error_model="numpy", **options)(function))


def _compile(function: Function, **options: str) -> Function:
    try:
        compiled = njit(cache=True, nogil=True, error_model="numpy", **options)(function)
    except RuntimeError:  # No folder is writable: compile in every process instead.
        compiled = njit(nogil=True, error_model="numpy", **options)(function)
    return cast(Function, compiled)


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], index, types.intp)
        address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
        word = ir.IntType(32)
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        instruction = cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
        builder.call(instruction, [address, word(0), word(3), word(1)])
        return context.get_dummy_value()

    return types.void(array, index), generate


prefetch: Callable[[Any, Any], None] = intrinsic(_prefetch)
"""In a kernel, start loading `array.flat[index]` into the cache. Any index is safe."""


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Says why the first run is slow, once for this process and the workers that it starts."""

    TOLD = "_PEBBLEPLAN_COMPILE_NOTICE"

    def on_start(self, started: Any) -> None:
        log = logging.getLogger("pebbleplan")
        is_ours = started.data["dispatcher"].__module__.startswith("pebbleplan")
        if is_ours and log.isEnabledFor(logging.INFO) and self.TOLD not in os.environ:
            os.environ[self.TOLD] = "given"
            log.info("Compiling kernels on their first use. They are cached for later runs.")

    def on_end(self, _: Any) -> None:
        """Numba requires this method."""


event.register("numba:compile", _CompileNotice())
