"""Python files beside a study file: importing them, noticing edits, and sending them away."""

import hashlib
import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

_OURS = {"geoopt", "geoopt_adapters", "__main__"}


@contextmanager
def importable(folder: Path) -> Iterator[None]:
    """Modules in ``folder`` can be imported meanwhile, and are read afresh by the next study."""
    before, path, cached = set(sys.modules), str(folder), sys.dont_write_bytecode
    sys.path.append(path)
    sys.dont_write_bytecode = True  # a cached copy can hide an edit made within the same second
    importlib.invalidate_caches()
    try:
        yield
    finally:
        for name in local_modules(folder).keys() - before:
            del sys.modules[name]
        sys.path.reverse()
        sys.path.remove(path)
        sys.path.reverse()
        sys.dont_write_bytecode = cached


def local_modules(folder: Path) -> dict[str, ModuleType]:
    """The imported modules and packages that lie directly in ``folder``."""
    found = {}
    for name, module in list(sys.modules.items()):
        top, file = name.partition(".")[0], getattr(module, "__dict__", {}).get("__file__")
        if top not in _OURS and isinstance(file, str) and file.startswith(str(folder / top)):
            found[name] = module
    return found


def source_hashes(module_name: str, folder: Path) -> dict[str, str]:
    """The hash of a module's file, and of every module in ``folder`` that it draws on."""
    local, hashes, waiting = local_modules(folder), {}, [module_name]
    while waiting:
        name = waiting.pop()
        file = getattr(sys.modules.get(name), "__file__", None)
        if name in hashes or not file or not Path(file).is_file():
            continue
        hashes[name] = hashlib.sha256(Path(file).read_bytes()).hexdigest()
        waiting += [other for other in local if _mentions(Path(file), other)]
    return hashes


def _mentions(file: Path, module_name: str) -> bool:
    last = module_name.rpartition(".")[2].encode()
    return any(b"import" in line and last in line for line in file.read_bytes().splitlines())
