"""A tomogram's grid, as a result keeps it."""

from dataclasses import fields

import numpy as np

from geoopt.core.results import Inversion
from geoopt.physics.rays.grid import Grid
from geoopt.physics.rays.surface import Surface


def keep_grid(inversion: Inversion, grid: Grid) -> None:
    sizes = {one.name: getattr(grid, one.name) for one in fields(grid)}
    if sizes.pop("surface") is None:
        del sizes["growth"]
    else:
        inversion.arrays["surface"] = np.array(grid.surface)
    inversion.details["grid"] = sizes


def grid_of(inversion: Inversion) -> Grid:
    surface = inversion.arrays.get("surface")
    return Grid(**inversion.details["grid"], surface=None if surface is None else Surface(*surface))
