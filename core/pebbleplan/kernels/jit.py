"""The decorator that makes a function a Numba kernel, and a prefetch instruction for kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils, config
from numba.extending import intrinsic

from pebbleplan.kernels.cache import KernelCache
from pebbleplan.kernels.compiler import KernelCompiler, SubkernelCompiler, widen_arguments
from pebbleplan.kernels.interpreted import interpreted

Function = TypeVar("Function", bound=Callable[..., Any])

AHEAD = 64
"""How many items ahead a loop should prefetch to hide the latency of main memory."""


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first use, and cache on disk. A kernel frees the GIL and checks no bounds.

    Allocate its large arrays outside it: NumPy asks Linux for huge pages, and Numba does not.
    """
    if config.DISABLE_JIT:
        return cast(Function, interpreted(function))
    compiled: Any = _compile(function, **options)
    compiled._cache = KernelCache(compiled)
    return cast(Function, compiled)


def in_place(function: Function) -> Function:
    """A kernel that neither allocates nor returns an array, and so compiles a third faster."""
    return kernel(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A kernel's helper, pasted into each caller so that passing arrays to it costs nothing."""
    return _compile(function, inline="always")


def subkernel(function: Function) -> Function:
    """A function that only kernels call, and that is cached inside them. It may not allocate.

    It counts no references, so calls are cheap, and it has no Python wrapper, so it compiles fast.
    """
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def fused(function: Function) -> Function:
    """A subkernel that LLVM builds into each caller, for a short step that takes many arrays."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiler = SubkernelCompiler if options.get("no_cpython_wrapper") else KernelCompiler
    compiled = njit(pipeline_class=compiler, **options)(function)
    if not config.DISABLE_JIT:
        widen_arguments(compiled)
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


prefetch: Callable[[Any, Any], None] = (
    (lambda *_: None) if config.DISABLE_JIT else intrinsic(_prefetch)
)
"""In a kernel, start loading `array.flat[index]` into the cache. Any index is safe."""
