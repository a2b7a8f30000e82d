"""What the command line needs from a picker, and what a user can say about any gather."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from geoopt.core.options import Numbers, Options
from geoopt.runtime.progress import Progress


class GatherOptions(Options):
    """Geometry and sampling, in place of the headers'. A picker's own options extend these."""

    spacing: float | None = Field(
        None, gt=0, description="Distance between receivers; channel 1 is then at 0."
    )
    receivers: Numbers | None = Field(
        None, description="Each channel's position: 0,2,5,... or FIRST:LAST:STEP."
    )
    offset: Numbers | None = Field(
        None, description="Source's distance before channel 1; or one a shot: 5,10."
    )
    source: Numbers | None = Field(
        None, description="Source's position along the line; or one a shot: -5,51."
    )
    geometry: Path | None = Field(None, description="A Sardine file of sources and receivers.")
    length_unit: Literal["m", "km", "ft"] | None = Field(None, description="Unit of positions.")
    sample_rate: float | None = Field(None, gt=0, description="Samples a second.")
    channels: Numbers | None = Field(
        None, description="Channels to use, from 1: 1,2,5,... or FIRST:LAST:STEP."
    )

    @model_validator(mode="after")
    def _one_source_of_positions(self) -> Self:
        for names in (("spacing", "receivers", "geometry"), ("offset", "source")):
            given = [f"--{name}" for name in names if getattr(self, name) is not None]
            if len(given) > 1:
                raise ValueError(f"{' and '.join(given)} set the same positions; give only one")
        return self


class Picker(NamedTuple):
    """``pick(paths, options, progress)`` gives a picking, with ``summary`` and ``notices``, of
    which ``files`` makes the text to save, by name. The first file is the data to invert."""

    options: type[GatherOptions]
    pick: Callable[[Sequence[Path], Any, Progress], Any]
    files: Callable[[Any], dict[str, str]]
