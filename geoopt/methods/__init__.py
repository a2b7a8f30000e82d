"""One folder per geophysical method, found by name."""

from pathlib import Path
from typing import TYPE_CHECKING

from geoopt.core.errors import InputError
from geoopt.runtime.registry import Registry, load_object

if TYPE_CHECKING:
    from geoopt.methods.base import Method

METHODS = Registry(
    "method",
    "geoopt.methods",
    {
        "refraction": "geoopt.methods.refraction.method:Refraction",
        "refraction-2d": "geoopt.methods.refraction_2d.method:Refraction2D",
        "dispersion": "geoopt.methods.dispersion.method:Dispersion",
        "dispersion-2d": "geoopt.methods.dispersion.line:Dispersion2D",
        "crosshole": "geoopt.methods.crosshole.method:Crosshole",
        "downhole": "geoopt.methods.downhole.method:Downhole",
        "gravity": "geoopt.methods.gravity.method:Gravity",
        "joint": "geoopt.methods.joint.method:Joint",
    },
)


def get_method(name: str, *folders: Path) -> "Method":
    """By its name, or as ``module:Class`` from the working folder or else one of ``folders``."""
    from geoopt.methods.base import Method

    if ":" not in name:
        return METHODS.load(name)()
    made = load_object(name.replace(".py:", ":"), Path.cwd(), *folders)
    if not (isinstance(made, type) and issubclass(made, Method)) or made.__abstractmethods__:
        raise InputError(f"{name} is not a Method that writes problems; name one that is.")
    return made()


def drawing_method(name: str | None) -> "Method":
    """What draws a saved result. No file is ever imported because a result names it."""
    from geoopt.methods.base import Unknown

    return get_method(name) if name and name in METHODS.targets() else Unknown()
