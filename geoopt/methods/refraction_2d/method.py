"""Refraction lines, as the command line, the studies and the reports see them."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from geoopt.core.errors import Notice
from geoopt.core.problem import InverseProblem
from geoopt.core.results import Inversion
from geoopt.core.survey import Survey
from geoopt.io.formats.vtk import vtk_lines, vtk_text
from geoopt.io.options import ReadOptions
from geoopt.io.surveys.picks import read_picks
from geoopt.methods.base import Method
from geoopt.methods.refraction_2d import figures
from geoopt.methods.refraction_2d.agreement import disagreements
from geoopt.methods.refraction_2d.readings import rivals, told
from geoopt.methods.refraction_2d.synthetic import SyntheticLine, synthesize
from geoopt.models.line import Line, line_arguments
from geoopt.models.line_figures import line_chart
from geoopt.models.ties import END, LOG_VP, ROCK, TIE_OPTIONS, WATER, TieOptions, Ties, holes_of
from geoopt.models.timing import TimingOptions, checked_line
from geoopt.models.tomogram import figures as cell_figures
from geoopt.models.tomogram.by_depth import depth_table
from geoopt.models.tomogram.fit_figures import l_curve
from geoopt.models.tomogram.options import TomogramOptions
from geoopt.models.tomogram.stored import grid_of
from geoopt.report.blocks import Block, Table
from geoopt.report.ground_section import GroundSection
from geoopt.report.layers import layer_table
from geoopt.report.numbers import roughly, rounded, with_interval

_OF_CELLS = re.compile(r"velocity|v\d+_\d+")
_OF_LAYERS = {"layers", "nodes"}


class LineOptions(TieOptions, TimingOptions, TomogramOptions):
    section: Literal["both", "tomogram", "layers"] = Field("both", description="What to fit.")
    layers: int | None = Field(
        None, ge=2, le=4, description="Layers, with the half-space; chosen if not given."
    )
    nodes: int | None = Field(
        None, ge=2, description="Places along the line at which each thickness is a parameter."
    )


class Refraction2D(Method):
    """One section under a line of shots: depth to the refractor along it, and a tomogram."""

    name = "refraction-2d"
    title = "Seismic refraction section"
    references = (
        "Moser (1991), Shortest path calculation of seismic rays, Geophysics 56.",
        "MacKay (1992), Bayesian interpolation, Neural Computation 4.",
    )
    statement = (
        "The times at which the first waves reached the geophones were fitted with layers that "
        "vary along the line, and with a smooth section that assumes no layers. Both take the "
        "ground to be the same to either side of the line. The method cannot see a soft layer "
        "under a stiffer one, and sees least near the ends and at depth. A refractor is a rise in "
        "velocity: it may be rock, or the water table."
    )
    options = LineOptions
    synthetic = SyntheticLine
    demo = ({"velocity": [500, 2400], "thickness": [7], "relief": 2, "noise": 4e-4}, {})
    units: ClassVar = {"time": "s", "sigma": "s"} | dict.fromkeys(
        ["shot", "receiver", "shot_elevation", "receiver_elevation", "shot_depth"], "m"
    )
    one_ground = has_section = True
    key_values = ("bedrock_depth",)

    def read(self, files: Mapping[str, Path], options: ReadOptions) -> Survey:
        survey = read_picks(files["data"], options)
        survey.source |= options.model_dump(include={"as_given"}, exclude_defaults=True)
        return survey

    def synthesize(self, spec: SyntheticLine, rng: np.random.Generator) -> Survey:
        return synthesize(spec, rng)

    def problems(self, survey: Survey, options: LineOptions) -> list[InverseProblem]:
        # Imported here, so that redrawing a report does not load numba.
        from geoopt.methods.refraction_2d.mispicks import screened
        from geoopt.methods.refraction_2d.problem import RefractorProblem
        from geoopt.methods.refraction_2d.tomogram import RefractionTomogramProblem

        picks, delays = survey.table, np.zeros(len(survey.table))
        if not survey.source.get("as_given"):
            picks, delays = screened(picks, survey.notices)
        picks = checked_line(picks, options.errors, survey.notices, delays)
        survey.notices += Line.in_table(picks).buried()
        problems: list[Any] = []
        if options.section != "layers":
            own = options.model_dump(exclude={"errors", "section", *_OF_LAYERS, *TIE_OPTIONS})
            own |= line_arguments(picks) | _limits(options, of_cells=True)
            problems.append(RefractionTomogramProblem(**own))
        if options.section != "tomogram":
            own = options.model_dump(include={"robust", *_OF_LAYERS})
            own |= line_arguments(picks) | _limits(options, of_cells=False)
            problems.append(RefractorProblem(**own))
        x = picks[["shot", "receiver"]].to_numpy()
        if holes := holes_of(survey, options, x, placed=True):
            for problem in problems:  # a tomogram has no rockhead, and so only shows the holes
                met = (ROCK, END, WATER, LOG_VP) if isinstance(problem, RefractorProblem) else ()
                problem.ties = Ties.of(holes, met, (x.min(), x.max()))
            if options.section == "tomogram":
                message = "Boreholes tie the layers, so on a tomogram alone they are only drawn."
                survey.notices.append(Notice("borehole-unused", message))
        return problems

    def headline(self, inversion: Inversion) -> str:
        if "grid" in inversion.details:
            seen = inversion.model[inversion.model["coverage"] > 0]
            slow, fast = (roughly(end) for end in seen["velocity"].quantile([0.02, 0.98]))
            depth = rounded(seen["z"].max(), 2)
            return (
                f"The tomogram runs from {slow} to {fast} m/s, and its rays reach {depth} m down."
            )
        count, found = inversion.details["refractors"], inversion.derived
        if not count:
            return (
                "No refractor shows: the ground is a gradient, from "
                f"{with_interval(found['surface_velocity'])} at the surface."
            )
        table = inversion.model[inversion.model["x"].isin(inversion.fit["receiver"])]
        ends = (table.loc[at] for at in table[f"depth{count}"].agg(["idxmin", "idxmax"]))
        least, most = (
            f"{rounded(row[f'depth{count}'], 2)} m at x = {row['x']:g} m" for row in ends
        )
        which = "The refractor" if count == 1 else f"The deepest of {count} refractors"
        return (
            f"{which} is {with_interval(found['bedrock_depth'])} down on average, from {least} to "
            f"{most}, with velocity {with_interval(found[f'velocity{count}'])}."
        ) + "".join(f" The picks also fit {told(one)}." for one in rivals(inversion))

    def answer_table(self, inversions: Sequence[Inversion]) -> Table:
        found = inversions[-1].derived
        numbers = range(1, inversions[-1].details.get("refractors", 0) + 1)
        if not numbers and "grid" in inversions[0].details:
            return depth_table(inversions[0])
        speeds = [found["surface_velocity"], *(found[f"velocity{k}"] for k in numbers)]
        caption = "Means along the line, with each layer's velocity at its top."
        bottoms = [found["bedrock_depth" if k == numbers[-1] else f"depth{k}"] for k in numbers]
        return layer_table(bottoms, {"Velocity": speeds}, caption)

    def blocks(self, inversion: Inversion) -> list[Block]:
        if "grid" not in inversion.details:
            return [figures.layers_chart(inversion), line_chart(inversion.fit)]
        return [
            figures.tomogram_chart(inversion),
            cell_figures.coverage(inversion),
            *cell_figures.uncertainty(inversion),
            *cell_figures.repeatability(inversion),
            *cell_figures.checkerboard(inversion),
            line_chart(inversion.fit),
            *l_curve(inversion),
        ]

    def overview(self, inversions: Sequence[Inversion]) -> list[Block]:
        return [figures.tomogram_chart(*inversions)]

    def section(self, inversions: Sequence[Inversion]) -> GroundSection:
        return figures.ground_section(inversions)

    def compare(self, inversions: Sequence[Inversion]) -> list[Notice]:
        return list(disagreements(*inversions)) if len(inversions) == 2 else []

    def exports(self, inversion: Inversion) -> dict[str, Any]:
        if "grid" in inversion.details:
            return {"model.vtk": vtk_text(grid_of(inversion), inversion.model)}
        table = inversion.model
        levels = [
            table["elevation"] - table[f"depth{k + 1}"]
            for k in range(inversion.details["refractors"])
        ]
        lines = vtk_lines(table["x"].to_numpy(), np.array([table["elevation"], *levels]))
        return {"refractors.csv": table, "refractors.vtk": lines}


def _limits(options: LineOptions, *, of_cells: bool) -> dict[str, Any]:
    """The bounds and fixed values that are meant for the cells, or for the layers."""
    return {
        kind: {
            name: value
            for name, value in getattr(options, kind).items()
            if options.section != "both" or bool(_OF_CELLS.fullmatch(name)) == of_cells
        }
        for kind in ("bounds", "fixed")
    }
