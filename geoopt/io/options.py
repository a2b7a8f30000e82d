"""What a user can say about a file that the file does not say itself."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from geoopt.core.errors import InputError
from geoopt.core.options import Options, Words


def _as_list(value: Any) -> Any:
    """A site's name may hold commas."""
    return [str(value)] if isinstance(value, str | int) else value


class ReadOptions(Options):
    columns: Words | None = Field(
        None, description="The file's columns in order, as a,b,c, with _ for one to skip."
    )
    time_unit: Literal["s", "ms", "us", "ns"] | None = Field(None, description="Unit of times.")
    length_unit: Literal["m", "km", "ft"] | None = Field(None, description="Unit of positions.")
    velocity_unit: Literal["m/s", "km/s", "ft/s"] | None = Field(
        None, description="Unit of a dispersion curve's velocities."
    )
    gravity_unit: Literal["mGal", "uGal", "gu"] | None = Field(
        None, description="Unit of gravity anomalies."
    )
    decimal: Literal["point", "comma"] | None = Field(None, description="The decimal mark.")
    encoding: str | None = Field(None, description="The text encoding, such as cp1254.")
    sheet: str | None = Field(None, description="The worksheet of an .xlsx file.")
    wave: Words | None = Field(
        None, description="rayleigh or love, for curves that do not say: one, or one a file."
    )
    mode: Words | None = Field(
        None, description="0, 1... or unknown, for curves that do not say: one, or one a file."
    )
    curve: str | None = Field(
        None, description="One of a file's dispersion curves: a model's id or a source position."
    )
    site: Annotated[list[str] | None, BeforeValidator(_as_list)] = Field(
        None, description="Read only this site of a table: its NAME, or COLUMN=NAME."
    )
    as_given: bool = Field(
        False, description="Keep stations and data that look mistyped, mixed or unreduced."
    )


def one_each(options: Options, name: str, count: int, things: str) -> list[Any]:
    """The option ``name`` for each of so many files or shots; None where it was not given."""
    values = getattr(options, name) or [None]
    if len(values) not in (1, count):
        raise InputError(
            f"--{name.replace('_', '-')} has {len(values)} values for {count} {things}; "
            "give one for all, or one for each in order."
        )
    return values * (count // len(values))
