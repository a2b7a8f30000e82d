"""A job's own particulars, from a TOML file: who it is for and by, and how its figures are set."""

import datetime
import re
import tomllib
from base64 import b64encode
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator

from geoopt.core.errors import InputError, located
from geoopt.core.options import Options
from geoopt.report.blocks import Chart

_SPELLINGS = {"job_number": "job", "number": "job", "color_limits": "colour_limits"}
_CREDITS = ("client", "job", "author", "checked_by", "date")
_IMAGES = {"png": rb"\x89PNG", "jpeg": rb"\xff\xd8\xff", "svg+xml": rb"[^\0]{0,2000}?<svg\b"}
_LARGEST_LOGO = 2_000_000
_OF_SCALE = re.compile(
    r"The vertical scale is stretched\.|At true aspect\.|Depth and position differ in scale\."
)


def _as_text(value: Any) -> Any:
    """TOML reads a bare date or job number as one, and remarks may be a list of paragraphs."""
    if isinstance(value, list) and all(isinstance(one, str) for one in value):
        return "\n\n".join(value)
    return str(value) if isinstance(value, int | datetime.date) else value


Words = Annotated[str, BeforeValidator(_as_text)]


class Project(Options):
    """Lengths and velocities are in the units that the report shows."""

    title: Words = ""
    client: Words = ""
    job: Words = ""
    author: Words = ""
    checked_by: Words = ""
    date: Words = ""
    remarks: Words = ""
    #: The image itself, since a report is drawn from the saved result alone.
    logo: str | None = Field(None, pattern=r"^data:image/[a-z+]+;base64,[\w+/=]+$")
    colour_limits: tuple[float, float] | None = None
    depth_range: tuple[float, float] | None = None
    vertical_exaggeration: float | None = Field(None, ge=0.01, le=100)
    #: What it was read from, which no output may replace.
    files: tuple[Path, ...] = Field((), exclude=True)

    @field_validator("colour_limits", "depth_range")
    @classmethod
    def _rising(cls, ends: tuple[float, float] | None) -> tuple[float, float] | None:
        if ends and not ends[0] < ends[1]:
            raise ValueError("give the lesser number first, as in [0, 30]")
        return ends

    @classmethod
    def read(cls, path: Path) -> Self:
        """Its keys may stand under any headings."""
        with located(path.name):
            try:
                given = tomllib.loads(path.read_text(encoding="utf-8-sig"))
            except OSError as error:
                raise InputError(f"it cannot be read ({error.strerror}); check its name.") from None
            except ValueError as error:
                raise InputError(
                    f"it is not TOML in UTF-8 ({error}); write lines such as client = 'A name'."
                ) from None
            tables = [one if isinstance(one, dict) else {key: one} for key, one in given.items()]
            values = {_SPELLINGS.get(key, key): one for own in tables for key, one in own.items()}
            if len(values) < sum(map(len, tables)):
                raise InputError("it sets one thing twice, under two headings or names; keep one.")
            logo = [path.parent / str(values.pop("logo"))] if "logo" in values else []
            image = _image(*logo) if logo else None
            return cls.parse(values | {"files": [path, *logo], "logo": image})

    @property
    def credits(self) -> dict[str, str]:
        return {
            name.replace("_", " ").capitalize(): getattr(self, name)
            for name in _CREDITS
            if getattr(self, name)
        }

    def restyle(self, chart: Chart) -> None:
        """Set a picture of the ground, in place, to the colours, depths and scale asked for."""
        figure = chart.figure
        across, down = (figure.layout[f"{axis}axis"].title.text or "" for axis in "xy")
        is_section = across.startswith(("Position", "x (")) and down.startswith(("Dep", "Elev"))
        if self.colour_limits and is_section and (chart.section or figure.data[0].type == "bar"):
            (low, high), first = self.colour_limits, figure.data[0]
            first.update(
                {"zmin": low, "zmax": high}
                if chart.section
                else {"marker": {"cmin": low, "cmax": high}}
            )
        if self.depth_range and down.startswith("Depth"):
            figure.layout.yaxis.update(range=self.depth_range[::-1], autorange=False)
        elif self.depth_range and is_section:
            ground = next(figure.select_traces({"name": "Ground"}), None)
            levels, (top, bottom) = np.array((ground or figure.data[0]).y, float), self.depth_range
            levels = levels if ground else levels[: len(levels) // 2]
            figure.layout.yaxis.range = levels.min() - bottom, levels.max() - top + bottom / 20
        if self.vertical_exaggeration and is_section:
            _exaggerate(chart, self.vertical_exaggeration)


def _exaggerate(chart: Chart, times: float) -> None:
    layout = chart.figure.layout
    layout.xaxis.constrain = "domain"
    layout.yaxis.update(scaleanchor="x", scaleratio=times, constrain="domain")
    if chart.wide and layout.xaxis.range and layout.yaxis.range:
        aspect = times * np.ptp(layout.yaxis.range) / np.ptp(layout.xaxis.range)
        layout.height = int(np.clip(110 + 980 * aspect, 260, 480))
        chart.least_width = 720
    chart.caption = f"{_OF_SCALE.sub('', chart.caption)} Vertical exaggeration: {times:g}."


def _image(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_LOGO + 1)
    except (OSError, ValueError):
        raise InputError(
            f"its logo {path} cannot be read; name it from this file's folder."
        ) from None
    kind = next((kind for kind, start in _IMAGES.items() if re.match(start, content)), None)
    if kind is None or len(content) > _LARGEST_LOGO:
        raise InputError(f"its logo {path.name} must be a PNG, JPEG or SVG image, under 2 MB.")
    return f"data:image/{kind};base64,{b64encode(content).decode()}"
