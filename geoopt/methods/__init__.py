"""One folder per geophysical method, found by name."""

from typing import TYPE_CHECKING

from geoopt.runtime.registry import Registry

if TYPE_CHECKING:
    from geoopt.methods.base import Method

METHODS = Registry(
    "method",
    "geoopt.methods",
    {
        "refraction": "geoopt.methods.refraction.method:Refraction",
        "refraction-2d": "geoopt.methods.refraction_2d.method:Refraction2D",
        "dispersion": "geoopt.methods.dispersion.method:Dispersion",
        "crosshole": "geoopt.methods.crosshole.method:Crosshole",
        "gravity": "geoopt.methods.gravity.method:Gravity",
        "joint": "geoopt.methods.joint.method:Joint",
    },
)


def get_method(name: str) -> "Method":
    return METHODS.load(name)()
