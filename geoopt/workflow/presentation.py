"""How a result is shown and handed on, which changes nothing that was fitted."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, field_validator

from geoopt.core.errors import InputError
from geoopt.core.options import Numbers, Options
from geoopt.methods.base import Method

_PLAUSIBLE = 10.0


class Presentation(Options):
    contours: Numbers = Field(
        [], max_length=20, description="On a section: give the depth to these velocities (m/s)."
    )

    @field_validator("contours")
    @classmethod
    def _in_metres_a_second(cls, values: list[float]) -> list[float]:
        if min(values, default=_PLAUSIBLE) < _PLAUSIBLE:
            raise ValueError("give velocities in m/s, as 800,2000")
        return sorted(set(values))

    @classmethod
    def among(cls, settings: Mapping[str, Any]) -> Self:
        return cls.parse({name: settings[name] for name in cls.model_fields if name in settings})

    def check(self, method: Method) -> None:
        """Refuse, before any work, what this method cannot give."""
        if self.contours and not method.has_section:
            raise InputError(
                f"--contours needs a section, which {method.name} does not give; use "
                "refraction-2d, dispersion-2d or crosshole, or drop it."
            )
