"""What a user can say about the gathers, and about where to pick."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from geoopt.core.options import Numbers, Options


class PickOptions(Options):
    """Positions are in ``length_unit``; frequencies in Hz; velocities in m/s."""

    spacing: float | None = Field(None, gt=0)
    receivers: Numbers | None = None
    offset: Numbers | None = None
    source: Numbers | None = None
    geometry: Path | None = None
    length_unit: Literal["m", "km", "ft"] | None = None
    sample_rate: float | None = Field(None, gt=0)
    channels: Numbers | None = None
    fmin: float | None = Field(None, ge=0)
    fmax: float | None = Field(None, gt=0)
    vmin: float | None = Field(None, ge=0)
    vmax: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _agree(self) -> Self:
        for low, high in (("fmin", "fmax"), ("vmin", "vmax")):
            least, most = getattr(self, low), getattr(self, high)
            if least is not None and most is not None and least >= most:
                raise ValueError(f"--{low} {least:g} must be below --{high} {most:g}")
        for rivals in (("spacing", "receivers", "geometry"), ("offset", "source")):
            given = [f"--{name}" for name in rivals if getattr(self, name) is not None]
            if len(given) > 1:
                raise ValueError(f"{' and '.join(given)} set the same positions; give only one")
        return self
