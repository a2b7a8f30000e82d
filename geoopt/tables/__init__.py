"""The released import paths of what a ``Method`` plug-in reads files with, now in ``geoopt.io``."""

import sys
from importlib import import_module

_NOW_IN = {
    "geoopt.io": ("options", "source", "units"),
    "geoopt.io.tables": ("columns", "geometry", "headers", "order", "reading", "strays"),
}

for _package, _names in _NOW_IN.items():
    for _name in _names:
        globals()[_name] = sys.modules[f"{__name__}.{_name}"] = import_module(f"{_package}.{_name}")
