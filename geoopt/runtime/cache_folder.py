"""Somewhere for compiled code, where the install is read-only and there is no writable home."""

import atexit
import os
import shutil
import sys
import tempfile
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path


def spare_cache_folder() -> Path | None:
    """None if numba has a place of its own, for our code and for disba's."""
    packages = [Path(__file__).parent]
    packages += map(Path, getattr(find_spec("disba"), "submodule_search_locations", ()))
    if all(_is_writable(package / "__pycache__") for package in packages) or _has_user_cache():
        return None
    if hasattr(os, "getuid"):
        # The cache holds pickles, so it must be one that no other user can have written.
        folder = Path(tempfile.gettempdir()) / f"geoopt-numba-{os.getuid()}"
        with suppress(OSError):
            folder.mkdir(mode=0o700, exist_ok=True)
            found = folder.lstat()
            if found.st_uid == os.getuid() and found.st_mode == 0o40700:
                return folder
    folder = Path(tempfile.mkdtemp(prefix="geoopt-numba-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _has_user_cache() -> bool:
    if sys.platform == "win32":
        return _is_writable(Path(os.environ.get("LOCALAPPDATA", "~"), "numba"))
    if sys.platform == "darwin":
        return _is_writable(Path("~/Library/Caches/numba"))
    return _is_writable(Path(os.environ.get("XDG_CACHE_HOME", "~/.cache"), "numba"))


def _is_writable(folder: Path) -> bool:
    with suppress(OSError, RuntimeError):  # the second where there is no home at all
        folder.expanduser().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder.expanduser()).close()
        return True
    return False
