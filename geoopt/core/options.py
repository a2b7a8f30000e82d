"""Declared options: one definition gives the flags, the study keys and the checks."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from geoopt.core.errors import InputError, unknown


def _split(value: Any) -> Any:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return [value] if isinstance(value, int | float) else value


def _expand(value: Any) -> Any:
    if not (isinstance(value, str) and value.count(":") == 2):
        return _split(value)
    first, last, step = (float(part) for part in value.split(":"))
    steps = (last - first) / step if step else -1
    if not 0 <= steps < 1e6:
        raise ValueError("FIRST:LAST:STEP must lead from FIRST to LAST in under a million steps")
    return [first + step * index for index in range(int(steps + 1e-9) + 1)]


#: A list, or text such as ``8,20`` or ``10:120:10`` (first, last and step).
Numbers = Annotated[list[float], BeforeValidator(_expand)]
#: A list, or text such as ``a,b,c``.
Words = Annotated[list[str], BeforeValidator(_split)]


class Options(BaseModel):
    """Each field is a ``--flag`` (its description is the help) and a key of study files."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        """Check ``values``, turning the first fault into a one-line ``InputError``."""
        try:
            return cls.model_validate(dict(values))
        except ValidationError as error:
            # A misspelt key also leaves the right one missing: report the misspelling.
            fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        name = str(fault["loc"][0]) if fault["loc"] else ""
        reason = fault["msg"].removeprefix("Value error, ").rstrip(".")
        if fault["type"] == "extra_forbidden":
            raise unknown("option", name, cls.model_fields)
        if fault["type"] == "missing" and len(fault["loc"]) == 1:
            raise InputError(f"{name} is required. {cls.model_fields[name].description or ''}")
        if not name:
            raise InputError(f"{reason}.")
        raise InputError(f"{name} cannot be {values[name]!r}: {reason[0].lower()}{reason[1:]}.")

    def beside(self, folder: Path) -> Self:
        """With the files that the options name found from ``folder``."""
        return self.model_copy(
            update={name: folder / one for name, one in self if isinstance(one, Path)}
        )


class ProblemOptions(Options):
    """Options that every method takes. A method's own extend these."""

    bounds: dict[str, tuple[float, float]] = Field(default_factory=dict)
    fixed: dict[str, float] = Field(default_factory=dict)
    robust: bool = Field(False, description="Use a misfit that stray data cannot drag.")
