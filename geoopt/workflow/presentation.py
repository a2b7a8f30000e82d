"""How a result is shown and handed on, which changes nothing that was fitted."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator

from geoopt.core.errors import InputError, unknown
from geoopt.core.options import Numbers, Options, Words
from geoopt.io.formats.geojson import Grid
from geoopt.methods.base import Method
from geoopt.report.blocks import Chart, Section, Text
from geoopt.report.feet import InFeet
from geoopt.report.page import render_page
from geoopt.workflow.project import Project

_PLAUSIBLE = 10.0
#: Each export's file.
EXPORTS = {"dxf": "section.dxf", "geojson": "survey.geojson", "grd": "section.grd"}


class Presentation(Options):
    contours: Numbers = Field(
        [], max_length=20, description="On a section: give the depth to these velocities (m/s)."
    )
    project: Project | None = Field(
        None, title="FILE", description="A TOML file of the client, author, logo and remarks."
    )
    units: Literal["m", "ft"] = Field("m", description="Those shown; stored files stay in SI.")
    export: Words = Field([], description="Further files to write: any of dxf, geojson and grd.")
    crs: str | None = Field(None, description="The grid of the eastings and northings: EPSG:27700.")

    @field_validator("contours")
    @classmethod
    def _in_metres_a_second(cls, values: list[float]) -> list[float]:
        if min(values, default=_PLAUSIBLE) < _PLAUSIBLE:
            raise ValueError("give velocities in m/s, as 800,2000")
        return sorted(set(values))

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        if isinstance(path := values.get("project"), str | PathLike):
            values = {**values, "project": Project.read(Path(path))}
        found = super().parse(values)
        kinds = sorted({kind.lower() for kind in found.export})
        for kind in set(kinds) - EXPORTS.keys():
            raise unknown("export", kind, EXPORTS)
        return found.model_copy(update={"export": kinds})

    @classmethod
    def among(cls, settings: Mapping[str, Any], method: Method | None = None) -> Self:
        """A plug-in that already had an option of one of these names keeps it."""
        names = cls.model_fields.keys() - (method.options.model_fields.keys() if method else set())
        return cls.parse({name: settings[name] for name in names if name in settings})

    @property
    def files(self) -> tuple[Path, ...]:
        return self.project.files if self.project else ()

    def check(self, method: Method) -> None:
        """Refuse, before any work, what this method or this installation cannot give."""
        asked = ["--contours"] * bool(self.contours)
        for flag in asked + [f"--export {kind}" for kind in self.export if kind != "geojson"]:
            if not method.has_section:
                raise InputError(
                    f"{flag} needs a section, which {method.name} does not give; use "
                    "refraction-2d, dispersion-2d or crosshole, or drop it."
                )
        if "geojson" in self.export and not self.crs:
            raise InputError(
                "GeoJSON is in longitude and latitude; name the grid of the eastings and "
                "northings with --crs, as in EPSG:27700."
            )
        for library in ["ezdxf"] * ("dxf" in self.export) + ["pyproj"] * bool(self.crs):
            if find_spec(library) is None:
                raise InputError(f"That needs {library}: pip install 'geoopt-inversion[export]'.")
        if self.crs:
            Grid(self.crs)

    def shown(self, sections: Sequence[Section], kept: Iterable[str] = ()) -> list[Section]:
        """In the user's units and style. ``kept`` are the user's own names for things."""
        if self.units == "ft":
            convert = InFeet(kept).block
            sections = [replace(one, blocks=list(map(convert, one.blocks))) for one in sections]
        for block in (block for one in sections for block in one.blocks):
            if self.project and isinstance(block, Chart):
                self.project.restyle(block)
        return list(sections)

    def page(self, title: str, subtitle: str, sections: Sequence[Section]) -> str:
        project = self.project or Project.parse({})
        remarks = [Text(project.remarks.strip(), style="verbatim")] * bool(project.remarks.strip())
        sections = [*sections[:1], Section("Remarks", [*remarks]), *sections[1:]]
        return render_page(title, subtitle, sections, project.credits, project.logo)
