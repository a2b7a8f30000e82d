"""What a user can say about a file that the file does not say itself."""

from typing import Literal

from pydantic import Field

from geoopt.core.options import Options, Words


class ReadOptions(Options):
    columns: Words | None = Field(None, description="The file's columns in order, as a,b,c.")
    time_unit: Literal["s", "ms", "us", "ns"] | None = Field(None, description="Unit of times.")
    length_unit: Literal["m", "km", "ft"] | None = Field(None, description="Unit of positions.")
    sheet: str | None = Field(None, description="The worksheet of an .xlsx file.")
