"""Surface-wave dispersion, as the command line, the studies and the reports see it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from geoopt.core.options import Numbers
from geoopt.core.problem import InverseProblem
from geoopt.core.results import Inversion
from geoopt.core.survey import Survey
from geoopt.io.options import ReadOptions
from geoopt.io.surveys.curves import read_curves
from geoopt.io.surveys.ellipticity import peak_option, read_ellipticity, read_peak
from geoopt.methods.base import Method
from geoopt.methods.dispersion.problem import DispersionProblem
from geoopt.models.layered import figures, site_words
from geoopt.models.layered.curve import curve_in
from geoopt.models.layered.options import EACH, LayerOptions, SyntheticCurve
from geoopt.models.layered.synthetic import synthetic_curve
from geoopt.models.ties import TIE_OPTIONS, holes_of
from geoopt.report.blocks import Block, Table
from geoopt.report.layers import flat_layers


class DispersionOptions(LayerOptions):
    vp_vs: Numbers | None = Field(None, description=f"Tie Vp to Vs by this ratio: {EACH}.")
    poisson: Numbers | None = Field(None, description=f"Tie Vp by Poisson's ratio: {EACH}.")
    vp: Numbers | None = Field(None, description=f"Fix Vp, in m/s: {EACH}.")
    water_table: float | None = Field(
        None, ge=0, description="Depth in m below which Vp is at least 1500 m/s."
    )
    f0: Annotated[list[float] | Path | None, BeforeValidator(peak_option)] = Field(
        None, description="The H/V peak: HZ, HZ,DEVIATION, or Geopsy's or hvsrpy's file."
    )
    ellipticity: Path | None = Field(
        None, description="A table of frequency, ellipticity (H over V) and any sigma."
    )
    solver: Literal["counted", "disba"] = Field(
        "counted", description="What computes the search's curves; disba is several times slower."
    )


class Dispersion(Method):
    """A shear-velocity profile and Vs30 from surface-wave dispersion curves."""

    name = "dispersion"
    title = "Surface-wave dispersion"
    references = (
        "Pamuk, Doğru & Dindar (2015). Sequential inversion of surface wave dispersion data.",
        *figures.REFERENCES,
    )
    statement = (
        "Surface waves of longer wavelength reach deeper, so their speeds were fitted with level "
        "layers of shear velocity (Vs). Vs30 is the mean Vs of the top 30 m, by travel time. The "
        "result is an average under the whole array, and loses detail with depth. Site classes "
        "here come from velocities alone; the special classes need soil data."
    )
    options = DispersionOptions
    synthetic = SyntheticCurve
    demo = (
        {"thickness": [4, 10], "vs": [160, 280, 520], "spacing": "log", "noise": 2},
        {"layers": 3},
    )
    units: ClassVar = {"frequency": "Hz", "velocity": "m/s", "sigma": "m/s"}
    several_files = True
    key_values = ("vs30", "site_period", "bedrock_depth")

    def read(self, files: Mapping[str, Any], options: ReadOptions) -> Survey:
        return read_curves(files["data"], options)

    def synthesize(self, spec: SyntheticCurve, rng: np.random.Generator) -> Survey:
        return synthetic_curve(spec, rng)

    def problems(self, survey: Survey, options: DispersionOptions) -> list[InverseProblem]:
        curve = curve_in(survey.table, options.errors, survey.notices)
        given = options.model_dump(exclude={"errors", *TIE_OPTIONS})
        if isinstance(options.f0, Path):
            given["f0"], remarks, survey.source["f0"] = read_peak(options.f0)
            survey.notices += remarks
        if options.ellipticity is not None:
            ratios = read_ellipticity(options.ellipticity)
            survey.notices += ratios.notices
            survey.source["ellipticity"] = ratios.source
            given["ellipticity"] = [
                ratios.table.get(name) for name in ("frequency", "ellipticity", "sigma")
            ]
        problem = DispersionProblem(**curve, **given)
        problem.curve.errors_assumed |= options.errors is None and "sigma" not in survey.table
        if "file" in survey.table:
            files = survey.table["file"].tolist()
            problem.positions["file"] = np.array(files + [""] * (problem.n_data - len(files)))
        if holes := holes_of(survey, options):
            problem.tie_to(holes)
        return [problem]

    def headline(self, inversion: Inversion) -> str:
        return site_words.headline(inversion)

    def answer_table(self, inversions: Sequence[Inversion]) -> Table:
        return flat_layers(inversions[0], {"Vs": "vs"})

    def blocks(self, inversion: Inversion) -> list[Block]:
        return [
            *figures.profile_charts(inversion),
            figures.curve_chart(inversion),
            *figures.h_over_v_charts(inversion),
            site_words.site_table(inversion),
        ]

    def exports(self, inversion: Inversion) -> dict[str, str]:
        return figures.geopsy_export(inversion)
