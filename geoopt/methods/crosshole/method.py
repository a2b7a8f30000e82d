"""Crosshole tomography, as the command line, the studies and the reports see it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from geoopt.core.problem import InverseProblem
from geoopt.core.results import Inversion
from geoopt.core.survey import Survey
from geoopt.io.formats.vtk import vtk_text
from geoopt.io.options import ReadOptions
from geoopt.io.surveys.crosshole import read_crosshole
from geoopt.methods.base import Method
from geoopt.methods.crosshole.figures import levels_table, log_chart, tomogram_headline
from geoopt.methods.crosshole.log import LogProblem
from geoopt.methods.crosshole.options import CrossholeOptions
from geoopt.methods.crosshole.synthetic import CrossholeSynthetic, synthesize
from geoopt.models.layered import site_words
from geoopt.models.layered.stiffness import stiffness_blocks, stiffness_export
from geoopt.models.timing import checked_holes
from geoopt.models.tomogram import figures, fit_figures
from geoopt.models.tomogram.by_depth import depth_table
from geoopt.models.tomogram.stored import grid_of
from geoopt.report.blocks import Block, Table
from geoopt.report.ground_section import GroundSection


class Crosshole(Method):
    """A velocity tomogram between boreholes, from seismic or radar first arrivals."""

    name = "crosshole"
    title = "Crosshole tomography"
    references = (
        "Ebrahimi, Riahi & Saniee Abadeh (2018), doi:10.22044/JRAG.2017.6077.1146.",
        "Um & Thurber (1987), A fast algorithm for two-point seismic ray tracing, BSSA 77.",
        "Moser (1991), Shortest path calculation of seismic rays, Geophysics 56.",
    )
    statement = (
        "The travel times between the boreholes were fitted with a smooth section of velocities, "
        "or for level shots with one velocity at each depth. A section blurs sharp boundaries and "
        "weakens small bodies. It resolves depth better than distance between the holes, and its "
        "top and bottom least. Holes that deviate from their stated positions give false "
        "features."
    )
    options = CrossholeOptions
    synthetic = CrossholeSynthetic
    demo = (
        {
            **{"separation": 12, "top": 2, "bottom": 30, "sources": 20, "receivers": 20},
            **{"thickness": [9, 9, 4], "velocity": [1400, 1900, 1550, 2300], "noise": 5e-5},
        },
        {},
    )
    units: ClassVar = dict.fromkeys(["sx", "sz", "rx", "rz"], "m") | {"time": "s", "sigma": "s"}
    has_section = True
    key_values = ("vs30",)

    def read(self, files: Mapping[str, Path], options: ReadOptions) -> Survey:
        return read_crosshole(files["data"], options)

    def synthesize(self, spec: Any, rng: np.random.Generator) -> Survey:
        return synthesize(spec, rng)

    def problems(self, survey: Survey, options: Any) -> list[InverseProblem]:
        # Imported here, so that redrawing a report does not load numba.
        from geoopt.methods.crosshole.elastic_log import ElasticLogProblem
        from geoopt.methods.crosshole.problem import CrossholeProblem

        if "ts" in survey.table:
            return [ElasticLogProblem(survey.table, options)]
        table = checked_holes(survey.table, options.errors, survey.notices)
        if "distance" in table:
            return [LogProblem(table, options)]
        axes = "xyz" if "sy" in table else "xz"
        sources, receivers = (table[[end + axis for axis in axes]] for end in "sr")
        own = options.model_dump(exclude={"errors", "density"})
        problem = CrossholeProblem(sources, receivers, table["time"], table.get("sigma"), **own)
        problem.truth = survey.truth
        return [problem]

    def headline(self, inversion: Inversion) -> str:
        if "site" in inversion.details:
            return site_words.headline(inversion)
        return tomogram_headline(inversion)

    def answer_table(self, inversions: Sequence[Inversion]) -> Table:
        one = inversions[0]
        return levels_table(one) if "site" in one.details else depth_table(one)

    def blocks(self, inversion: Inversion) -> list[Block]:
        if "site" in inversion.details:
            site = site_words.site_table(inversion)
            return [log_chart(inversion), *stiffness_blocks(inversion), site]
        if "grid" not in inversion.details:
            return [log_chart(inversion)]
        return [
            figures.tomogram(inversion),
            *figures.truth(inversion),
            figures.vertical_slice(inversion),
            *figures.uncertainty(inversion),
            *figures.repeatability(inversion),
            figures.coverage(inversion),
            fit_figures.fit_by_source(inversion),
            fit_figures.residual_map(inversion),
            *figures.checkerboard(inversion),
            *fit_figures.l_curve(inversion),
        ]

    def section(self, inversions: Sequence[Inversion]) -> GroundSection | None:
        one = inversions[0]
        return GroundSection.of_cells(one.model) if "grid" in one.details else None

    def exports(self, inversion: Inversion) -> dict[str, str]:
        if "grid" not in inversion.details:
            return stiffness_export(inversion)
        return {"model.vtk": vtk_text(grid_of(inversion), inversion.model)}
