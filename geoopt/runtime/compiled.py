"""The one place for numba's flags, and the notice that a first run is compiling."""

import os
import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from geoopt.runtime.cache_folder import spare_cache_folder

_config: Any = numba.config
if not _config.CACHE_DIR and (_spare := spare_cache_folder()):
    _config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = str(_spare)


def compiled(function: Callable[..., Any] | None = None, **flags: Any) -> Any:
    """``numba.njit``, cached on disk and free of the GIL. Use bare, or with further flags."""
    decorate = numba.njit(cache=True, nogil=True, error_model="numpy", **flags)
    return decorate if function is None else decorate(function)


class _FirstUse(event.Listener):
    said = False

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.said and module.startswith(("geoopt.", "disba.")):
            self.said = True
            print("Compiling for this machine: once only, up to a minute.", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _FirstUse())
