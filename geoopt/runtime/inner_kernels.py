"""A kernel as other kernels call it: code to link, and not to run.

numba optimises every function and turns it into machine code, then does both again within each of
its callers, so a chain of five calls costs five times its last link. Here that is left to the one
function that Python calls. It leans on numba's internals, and stands aside if they have changed.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba
from numba.core import codegen, compiler, types
from numba.core.registry import CPUDispatcher

_HOOKS = ("_optimize_final_module", "_finalize_final_module", "get_pointer_to_function")
_Library: Any = getattr(codegen, "JITCodeLibrary", object)


class _ForLinking(_Library):
    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        # The caller goes on to write into machine code, of which there is none.
        self._codegen = SimpleNamespace(set_env=lambda *_: None)
        return 0


class _Unoptimised(_ForLinking):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass


class _Pipeline(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        # A loop goes onto the vector units only if what it inlines has been simplified already.
        library = _ForLinking if self.state.flags.fastmath else _Unoptimised
        self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _Inner(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Or there would be a copy for each constant that a caller passes."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


def inner_kernel(function: Callable[..., Any], **flags: Any) -> Any:
    """A dispatcher for compiled callers alone. Called from Python, it would crash."""
    if all(hasattr(_Library, hook) for hook in _HOOKS):
        flags["pipeline_class"] = _Pipeline
    flags["no_cpython_wrapper"] = True
    kernel = numba.njit(**flags)(function)
    kernel.__class__ = _Inner
    return kernel
