"""The one place for numba's flags, and the notice that a first run is compiling."""

import gc
import os
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
from numba.core import event
from numba.core.dispatcher import Dispatcher
from numba.core.registry import CPUDispatcher

from geoopt.runtime.cache_folder import spare_cache_folder
from geoopt.runtime.inner_kernels import inner_kernel

_config: Any = numba.config
if not _config.CACHE_DIR and (_spare := spare_cache_folder()):
    _config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = str(_spare)


class _Kernel(CPUDispatcher):
    """Python calls this one, and other kernels call its ``inner`` twin."""

    inner: Any

    @property
    def _numba_type_(self) -> Any:
        return self.inner._numba_type_


def compiled(
    function: Callable[..., Any] | None = None, *, allocates: bool = False, **flags: Any
) -> Any:
    """``numba.njit``, cached on disk and free of the GIL. Use bare, or with further flags.

    A kernel that other kernels call may make or return an array only if it ``allocates``. The
    others count no references, which threads that share an array would wait on each other to do.
    """
    if function is None:
        return partial(compiled, allocates=allocates, **flags)
    flags |= {"error_model": "numpy", "no_cfunc_wrapper": True}
    kernel: Any = numba.njit(cache=True, nogil=True, **flags)(function)
    if isinstance(kernel, CPUDispatcher):  # which it is not under NUMBA_DISABLE_JIT
        kernel.__class__ = _Kernel
        vars(kernel)["inner"] = inner_kernel(function, _nrt=allocates, **flags)
    # numba watches a function's own file alone, and would keep the old code of what it calls.
    if index := _cache_index(kernel):
        imported = [one for one in function.__globals__.values() if _cache_index(one)]
        others = {one.__module__: one for one in imported if one.__module__ != function.__module__}
        index._source_stamp = [index._source_stamp] + [
            _cache_index(one)._source_stamp for one in others.values()
        ]
    return kernel


def _cache_index(kernel: Any) -> Any:
    cache = isinstance(kernel, Dispatcher) and kernel._cache  # type: ignore[attr-defined]
    return getattr(cache, "_cache_file", None)


class _FirstUse(event.Listener):
    """Says that the wait is for compiling, and keeps the garbage collector out of it."""

    said, depth, collecting = False, 0, False

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.depth and not module.startswith(("geoopt.", "disba.")):
            return
        if not self.depth:
            self.collecting = gc.isenabled()
            gc.disable()
        self.depth += 1
        if not self.said:
            self.said = True
            print("Compiling for this machine: once only, up to a minute.", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        if self.depth == 1 and self.collecting:
            gc.enable()
        self.depth = max(self.depth - 1, 0)


event.register("numba:compile", _FirstUse())
