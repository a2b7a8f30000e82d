"""Synthetic crosshole surveys, traced on a far finer grid than any inversion uses."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError
from geoopt.core.options import Numbers, Options
from geoopt.core.survey import Survey
from geoopt.models.tomogram.options import Counts, counts
from geoopt.physics.rays.grid import Grid

_FINE_CELLS = 20_000
_ANOMALY_VALUES = 5


class CrossholeSynthetic(Options):
    """Two upright holes, with every source in the first heard by every receiver in the second."""

    velocity: Numbers = Field(
        description="Velocity of each layer in m/s; with a checkerboard, of its two colours."
    )
    thickness: Numbers = Field([], description="Thickness in m of each layer but the last.")
    gradient: float = Field(0.0, description="Rise of the velocity with depth, in m/s per m.")
    anomaly: Numbers = Field(
        [], description="Ellipses, each as x,z,width,height in m and then its velocity in m/s."
    )
    checkerboard: Counts | None = Field(None, description="Squares in place of layers, as 6x6.")
    separation: float = Field(50.0, ge=0.01, le=1e4, description="Distance between holes in m.")
    top: float = Field(0.1, ge=0, description="Depth of the first source and receiver in m.")
    bottom: float = Field(99.9, le=1e4, description="Depth of the last source and receiver in m.")
    sources: int = Field(10, ge=2, le=500, description="Sources, evenly spaced, at x = 0.")
    receivers: int = Field(10, ge=2, le=500, description="Receivers, evenly spaced.")
    noise: float = Field(0.0, ge=0, description="Deviation of the noise on the times (s).")
    errors: bool = Field(True, description="State the noise as the data's errors.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.checkerboard and (len(self.velocity) != 2 or self.thickness):
            raise ValueError("A checkerboard takes two velocities and no thickness")
        if not self.checkerboard and len(self.velocity) != len(self.thickness) + 1:
            raise ValueError("Give one velocity more than there are thicknesses")
        if len(self.anomaly) % _ANOMALY_VALUES:
            raise ValueError("Give each anomaly as x,z,width,height,velocity")
        sizes = np.reshape(self.anomaly, (-1, _ANOMALY_VALUES))[:, 2:].ravel()
        if min([*self.velocity, *self.thickness, *sizes]) <= 0:
            raise ValueError("Velocities, thicknesses and an anomaly's sizes must be positive")
        if min(self.velocity) + self.gradient * self.bottom <= 0:
            raise ValueError("The gradient takes the velocity below zero; make it smaller")
        if not 0.01 <= (self.bottom - self.top) / self.separation <= 100:
            raise ValueError("bottom must lie below top, by 0.01 to 100 times the separation")
        return self

    def ground(self, x: Floats, z: Floats) -> Floats:
        """The true velocity at each point."""
        if self.checkerboard:
            section = Grid(
                0, self.top, self.separation, self.bottom - self.top, *counts(self.checkerboard)
            )
            kind = section.colour(x, z)
        else:
            kind = np.searchsorted(np.cumsum(self.thickness), z)
        velocity = np.array(self.velocity)[kind] + self.gradient * z
        for at, depth, width, height, inside in np.reshape(self.anomaly, (-1, _ANOMALY_VALUES)):
            velocity[np.hypot((x - at) / width, (z - depth) / height) < 0.5] = inside
        return velocity


def synthesize(spec: CrossholeSynthetic, rng: np.random.Generator) -> Survey:
    from geoopt.physics.rays.tracer import Tracer

    sz, rz = (np.linspace(spec.top, spec.bottom, n) for n in (spec.sources, spec.receivers))
    rays = np.array([(0.0, source, spec.separation, receiver) for source in sz for receiver in rz])
    grid = _fine_grid(spec)
    clean = Tracer(grid, rays).times(grid.average(spec.ground, 3)[None])[0]
    table = pd.DataFrame(rays, columns=["sx", "sz", "rx", "rz"])
    table["time"] = clean + spec.noise * rng.standard_normal(len(clean))
    if (table["time"] <= 0).any():
        raise InputError(f"noise of {spec.noise:g} s makes some times negative; lower it.")
    if spec.errors and spec.noise:
        table["sigma"] = spec.noise
    return Survey(table.assign(clean=clean), truth={"ground": spec.model_dump()})


def _fine_grid(spec: CrossholeSynthetic) -> Grid:
    """Rays may leave the instrumented depths for faster ground, so the grid reaches further."""
    margin = spec.separation / 2
    interfaces = np.cumsum(spec.thickness)
    above = spec.gradient < 0 or (interfaces < spec.top).any()
    below = spec.gradient > 0 or (spec.gradient == 0 and (interfaces > spec.bottom).any())
    top, bottom = max(spec.top - margin * above, 0.0), spec.bottom + margin * below
    size = np.sqrt(spec.separation * (bottom - top) / _FINE_CELLS)
    nx, nz = (max(round(length / size), 2) for length in (spec.separation, bottom - top))
    return Grid(0.0, top, spec.separation, bottom - top, nx, nz)


def true_cells(truth: Mapping[str, Any], grid: Grid) -> Floats | None:
    """A synthetic survey's ``truth`` averaged over each cell; None if it describes no ground."""
    if "ground" not in truth:
        return None
    return grid.average(CrossholeSynthetic.parse(truth["ground"]).ground, 8)
