"""Synthetic lines: uniform layers whose interfaces undulate under rolling ground."""

from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from geoopt.core import limits
from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError
from geoopt.core.options import Numbers, Options
from geoopt.core.survey import Survey

_FINE_POINTS = 600


class SyntheticLine(Options):
    velocity: Numbers = Field(description="Velocities (m/s), one more than the thicknesses.")
    thickness: Numbers = Field(min_length=1, description="Mean thicknesses (m), as 3,8.")
    undulation: float = Field(
        0.3, ge=0, lt=1, description="How far each thickness swings, as a share of its mean."
    )
    relief: float = Field(0.0, ge=0, description="Height of the hills above their mean (m).")
    slope: float = Field(0.0, gt=-60, lt=60, description="Rise of the ground with x (degrees).")
    wavelength: float = Field(60.0, gt=0, description="Of the deepest undulation (m).")
    offsets: Numbers = Field(
        "0:94:2",  # type: ignore[assignment]
        validate_default=True,
        min_length=1,
        description="Geophone positions (m), as a list or FIRST:LAST:STEP.",
    )
    shots: Numbers = Field(
        "-1:95:12",  # type: ignore[assignment]
        validate_default=True,
        min_length=1,
        description="Shot positions (m), likewise.",
    )
    shot_depth: float = Field(0.0, ge=0, description="Depth of the shots (m).")
    noise: float = Field(0.0, ge=0, description="Deviation of the noise on the times (s).")
    errors: bool = Field(False, description="State the noise as the data's errors.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.velocity) != len(self.thickness) + 1:
            raise ValueError("Give one velocity more than there are thicknesses")
        if min(self.velocity + self.thickness) <= 0 or (np.diff(self.velocity) <= 0).any():
            raise ValueError("Thicknesses must be positive, and velocities must rise with depth")
        return self

    def elevation(self, x: Floats) -> Floats:
        hills = self.relief * np.cos(2 * np.pi * x / (1.4 * self.wavelength))
        return np.tan(np.radians(self.slope)) * x + hills

    def depths(self, x: Floats) -> Floats:
        """Of each layer's top below the ground, (layers, x). Shallower swings are shorter."""
        order = np.arange(len(self.thickness), 0, -1)[:, None]
        swings = 1 + self.undulation * np.sin(2 * np.pi * x * order**0.5 / self.wavelength)
        return np.cumsum([np.zeros(len(x)), *(np.array(self.thickness)[:, None] * swings)], axis=0)

    def ground(self, x: Floats, z: Floats) -> Floats:
        """The true velocity at each x and depth."""
        return np.array(self.velocity)[(self.depths(x)[1:] < z).sum(axis=0)]


def synthesize(spec: SyntheticLine, rng: np.random.Generator) -> Survey:
    from geoopt.physics import refractors

    limits.check_count("The number of picks", len(spec.shots) * len(spec.offsets), limits.ROWS)
    shot, receiver = np.array(np.meshgrid(spec.shots, spec.offsets, indexing="ij")).reshape(2, -1)
    shot, receiver = shot[shot != receiver], receiver[shot != receiver]
    if not len(shot):
        raise InputError("Every geophone is at the shot; give other offsets.")
    depth = np.full(len(shot), spec.shot_depth)
    step = (np.ptp([shot, receiver]) + 2 * sum(spec.thickness)) / _FINE_POINTS
    line = refractors.lay_out(shot, depth, receiver, step, sum(spec.thickness))
    delay = np.outer(1 / np.array(spec.velocity), line.edges - line.edges[0])
    top = spec.depths(line.x) - spec.elevation(line.x)
    ground = refractors.Layers(top, delay, np.zeros(len(top)))
    clean = refractors.picked(line, refractors.flood(line, ground)[0])
    table = pd.DataFrame({"shot": shot, "receiver": receiver})
    table["time"] = np.abs(clean + spec.noise * rng.standard_normal(len(clean)))
    if spec.errors and spec.noise:
        table["sigma"] = spec.noise
    table["shot_elevation"], table["receiver_elevation"] = map(spec.elevation, (shot, receiver))
    table = table.assign(shot_depth=depth, clean=clean)
    truth = {f"v{layer}": velocity for layer, velocity in enumerate(spec.velocity, 1)}
    return Survey(table, truth=truth | {"line": spec.model_dump()})
