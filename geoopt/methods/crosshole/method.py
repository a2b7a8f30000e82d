"""Crosshole tomography, as the command line, the studies and the reports see it."""

from collections.abc import Mapping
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
from geoopt.methods.crosshole.synthetic import CrossholeSynthetic, synthesize
from geoopt.models.tomogram import figures, fit_figures
from geoopt.models.tomogram.options import TomogramOptions
from geoopt.physics.rays.grid import Grid
from geoopt.report.blocks import Block
from geoopt.report.numbers import rounded


class Crosshole(Method):
    """A velocity tomogram between boreholes, from seismic or radar first arrivals."""

    name = "crosshole"
    title = "Crosshole tomography"
    references = (
        "Ebrahimi, Riahi & Saniee Abadeh (2018), doi:10.22044/JRAG.2017.6077.1146.",
        "Um & Thurber (1987), A fast algorithm for two-point seismic ray tracing, BSSA 77.",
        "Moser (1991), Shortest path calculation of seismic rays, Geophysics 56.",
    )
    options = TomogramOptions
    synthetic = CrossholeSynthetic
    demo = (
        {
            **{"separation": 12, "top": 2, "bottom": 30, "sources": 20, "receivers": 20},
            **{"thickness": [9, 9, 4], "velocity": [1400, 1900, 1550, 2300], "noise": 5e-5},
        },
        {},
    )
    units: ClassVar = dict.fromkeys(["sx", "sz", "rx", "rz"], "m") | {"time": "s", "sigma": "s"}

    def read(self, files: Mapping[str, Path], options: ReadOptions) -> Survey:
        return read_crosshole(files["data"], options)

    def synthesize(self, spec: Any, rng: np.random.Generator) -> Survey:
        return synthesize(spec, rng)

    def problems(self, survey: Survey, options: Any) -> list[InverseProblem]:
        # Imported here, so that redrawing a report does not load numba.
        from geoopt.methods.crosshole.problem import CrossholeProblem

        table = survey.table
        axes = "xyz" if "sy" in table else "xz"
        ends = [table[[end + axis for axis in axes]] for end in "sr"]
        problem = CrossholeProblem(
            ends[0], ends[1], table["time"], survey.optional("sigma"), **options.model_dump()
        )
        problem.truth = survey.truth
        return [problem]

    def headline(self, inversion: Inversion) -> str:
        grid, model = Grid(**inversion.details["grid"]), inversion.model
        factor, unit = figures.velocity_unit(inversion)
        seen = model[model["coverage"] > 0]
        slowest, fastest = (
            seen.loc[i] for i in (seen["velocity"].idxmin(), seen["velocity"].idxmax())
        )
        low, high = (
            f"{rounded(factor * cell['velocity'], 3)} {unit} at {rounded(cell['z'], 3)} m"
            for cell in (slowest, fastest)
        )
        return f"Over {grid.nx} by {grid.nz} cells, the velocity runs from {low} depth to {high}."

    def blocks(self, inversion: Inversion) -> list[Block]:
        return [
            figures.tomogram(inversion),
            *figures.truth(inversion),
            figures.vertical_slice(inversion),
            *figures.uncertainty(inversion),
            *figures.spread(inversion),
            figures.coverage(inversion),
            fit_figures.fit_by_source(inversion),
            fit_figures.residual_map(inversion),
            *figures.checkerboard(inversion),
            *fit_figures.l_curve(inversion),
        ]

    def exports(self, inversion: Inversion) -> dict[str, str]:
        return {"model.vtk": vtk_text(Grid(**inversion.details["grid"]), inversion.model)}
