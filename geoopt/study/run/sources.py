"""Finding a module's file and what it imports, without running it."""

import ast
import hashlib
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, lru_cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path

OURS = ("geoopt", "geoopt_adapters")
#: Parts of geoopt that only show results.
_DISPLAY = {"cli", "report"}


def locate(name: str) -> ModuleSpec | None:
    parent, _, _ = name.rpartition(".")
    with suppress(ImportError, ValueError, KeyError):
        if not parent:
            return find_spec(name)
        if (package := locate(parent)) and package.submodule_search_locations:
            return PathFinder.find_spec(name, list(package.submodule_search_locations))
    return None


def is_on_the_path(package: str) -> bool:
    """False for one that was loaded from its file by hand."""
    return any(finder.find_spec(package, None) for finder in sys.meta_path)


def imported_by(file: Path, package: str) -> tuple[str, ...]:
    """Every name that ``file`` may import as a module, inside its functions too."""
    return _imports(file.read_bytes(), package)


@lru_cache(maxsize=2000)
def _imports(source: bytes, package: str) -> tuple[str, ...]:
    names: list[str] = []
    with suppress(SyntaxError, ValueError):  # not Python, as with an extension module
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names += (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                with suppress(ImportError):
                    base = resolve_name("." * node.level + (node.module or ""), package)
                    names += [base, *(f"{base}.{alias.name}" for alias in node.names)]
    return tuple(names)


def files_of(package: str) -> list[Path]:
    spec = locate(package)
    folders = (spec and spec.submodule_search_locations) or ()
    return sorted(file for folder in folders for file in Path(folder).rglob("*.py"))


def hash_files(files: Iterable[Path]) -> str:
    """Of their content, whichever line ends it was checked out with."""
    digest = hashlib.sha256()
    for file in files:
        with suppress(OSError):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@cache
def geoopt_hash() -> str:
    """Of all of geoopt that can decide a run. Cached, as the imported code is."""
    root = Path(__file__).parents[2]
    own = [f for f in root.rglob("*.py") if not _DISPLAY & set(f.relative_to(root).parts)]
    return hash_files([*sorted(own), *files_of(OURS[1])])
