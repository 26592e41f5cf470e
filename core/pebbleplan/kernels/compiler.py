"""Numba's compiler, without the work that a kernel's first use would wait for in vain."""

import gc
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class KernelCompiler(Compiler):  # type: ignore[misc]
    """Pauses the garbage collector, which would take a tenth of the time and free little.

    Where no references are counted, it also leaves all optimising to the passes over the whole.
    """

    def compile_extra(self, function: Any) -> Any:
        was_enabled, codegen = gc.isenabled(), self.state.targetctx.codegen()
        usual = codegen._library_class
        codegen._library_class = JITCodeLibrary if self.state.flags.nrt else _OptimisedOnce
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            codegen._library_class = usual
            if was_enabled:
                gc.enable()


class SubkernelCompiler(KernelCompiler):
    """Stops at LLVM's input. Each caller optimises its own copy and makes machine code of that."""

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.flags.no_compile = True
        state.library = _Unoptimised(state.targetctx.codegen(), function.__qualname__)
        key = object().__dir__  # Numba files the code under a built-in, which is never called.
        compiled = super().compile_extra(function)._replace(entry_point=key)
        state.targetctx.insert_user_function(key, compiled.fndesc, [state.library])
        return compiled


class _OptimisedOnce(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _Unoptimised(_OptimisedOnce):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def widen_arguments(compiled: Any) -> None:
    """Have kernels pass it every signed integer as an int64, or each mix would compile it again."""
    template_for = compiled.get_call_template

    def widened(kind: Any) -> Any:
        kind = types.unliteral(kind)
        return types.int64 if isinstance(kind, types.Integer) and kind.signed else kind

    compiled.get_call_template = lambda kinds, named: template_for([*map(widened, kinds)], named)
