"""Surface-wave dispersion, as the command line, the studies and the reports see it."""

from collections.abc import Mapping
from pathlib import Path
from typing import ClassVar

import numpy as np
from pydantic import Field

from geoopt.core.options import Numbers
from geoopt.core.problem import InverseProblem
from geoopt.core.results import Inversion
from geoopt.core.survey import Survey
from geoopt.io.options import ReadOptions
from geoopt.io.surveys.curves import read_curves
from geoopt.methods.base import Method
from geoopt.methods.dispersion.problem import DispersionProblem
from geoopt.models.layered import figures
from geoopt.models.layered.curve import curve_in
from geoopt.models.layered.options import EACH, LayerOptions, SyntheticCurve
from geoopt.models.layered.synthetic import synthetic_curve
from geoopt.report.blocks import Block


class DispersionOptions(LayerOptions):
    vp_vs: Numbers | None = Field(None, description=f"Tie Vp to Vs by this ratio: {EACH}.")
    poisson: Numbers | None = Field(None, description=f"Tie Vp by Poisson's ratio: {EACH}.")
    vp: Numbers | None = Field(None, description=f"Fix Vp, in m/s: {EACH}.")
    water_table: float | None = Field(
        None, ge=0, description="Depth in m below which Vp is at least 1500 m/s."
    )


class Dispersion(Method):
    """A shear-velocity profile and Vs30 from surface-wave dispersion curves."""

    name = "dispersion"
    title = "Surface-wave dispersion"
    references = (
        "Pamuk, Doğru & Dindar (2015). Sequential inversion of surface wave dispersion data.",
        *figures.REFERENCES,
    )
    options = DispersionOptions
    synthetic = SyntheticCurve
    demo = (
        {"thickness": [4, 10], "vs": [160, 280, 520], "spacing": "log", "noise": 2},
        {"layers": 3},
    )
    units: ClassVar = {"frequency": "Hz", "velocity": "m/s", "sigma": "m/s"}

    def read(self, files: Mapping[str, Path], options: ReadOptions) -> Survey:
        return read_curves(files["data"], options)

    def synthesize(self, spec: SyntheticCurve, rng: np.random.Generator) -> Survey:
        return synthetic_curve(spec, rng)

    def problems(self, survey: Survey, options: DispersionOptions) -> list[InverseProblem]:
        curve = curve_in(survey.table, options.errors, survey.notices)
        problem = DispersionProblem(**curve, **options.model_dump(exclude={"errors"}))
        problem.curve.errors_assumed = options.errors is None and "sigma" not in survey.table
        return [problem]

    def headline(self, inversion: Inversion) -> str:
        return figures.headline(inversion)

    def blocks(self, inversion: Inversion) -> list[Block]:
        return [
            *figures.profile_charts(inversion),
            figures.curve_chart(inversion.fit),
            figures.site_table(inversion),
        ]

    def exports(self, inversion: Inversion) -> dict[str, str]:
        return figures.geopsy_export(inversion)
