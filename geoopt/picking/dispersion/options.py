"""Where to pick a dispersion curve."""

from typing import Literal, Self

from pydantic import Field, model_validator

from geoopt.core.options import Numbers
from geoopt.picking.base import GatherOptions


class PickOptions(GatherOptions):
    fmin: float | None = Field(None, ge=0, description="Lowest frequency to pick (Hz).")
    fmax: float | None = Field(None, gt=0, description="Highest frequency to pick (Hz).")
    vmin: float | None = Field(None, ge=0, description="Ignore ridges slower than this (m/s).")
    vmax: float | None = Field(None, gt=0, description="Ignore ridges faster than this (m/s).")
    modes: int = Field(1, ge=1, le=6, description="Modes to pick, the fundamental among them.")
    wave: Literal["rayleigh", "love"] = Field("rayleigh", description="The wave recorded.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for low, high in (("fmin", "fmax"), ("vmin", "vmax")):
            least, most = getattr(self, low), getattr(self, high)
            if least is not None and most is not None and least >= most:
                raise ValueError(f"--{low} {least:g} must be below --{high} {most:g}")
        return self


class LinePickOptions(PickOptions):
    window: float | None = Field(
        None, gt=0, description="With --line: cut the spreads into windows of this length."
    )
    roll: Numbers | None = Field(
        None,
        description="With --line: how far each record is beyond the last; or each one's shift.",
    )
