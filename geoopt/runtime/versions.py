"""The versions of the libraries that a result depends on."""

from functools import cache
from importlib.metadata import version


@cache
def library_versions() -> dict[str, str]:
    return {name: version(name) for name in ("numpy", "scipy", "pymoo", "numba", "disba")}
