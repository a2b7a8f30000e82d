"""A line of dispersion curves, as the command line, the studies and the reports see it."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from geoopt.core.errors import InputError, Notice
from geoopt.core.options import Numbers, ProblemOptions
from geoopt.core.problem import InverseProblem
from geoopt.core.results import Inversion
from geoopt.core.survey import Survey
from geoopt.io.options import ReadOptions
from geoopt.io.surveys.curves import read_curves
from geoopt.methods.base import Method
from geoopt.methods.dispersion import line_figures
from geoopt.methods.dispersion.problem import DispersionProblem
from geoopt.models.lateral.problem import MOST_LAYERS, LateralProblem
from geoopt.models.layered.curve import curve_in
from geoopt.models.layered.elastic import POISSON_LIMITS, SOIL_DENSITY
from geoopt.models.layered.options import SyntheticCurve
from geoopt.models.layered.synthetic import synthetic_curve
from geoopt.models.ties import END, LOG_VS, ROCK, TieOptions, Ties, holes_of, water_table_in
from geoopt.report import lateral
from geoopt.report.blocks import Block, Table

_OF_EACH_CURVE = {"vp_vs", "poisson", "vp", "poisson_limits", "density", "water_table", "robust"}


class LineOptions(TieOptions, ProblemOptions):
    layers: int | None = Field(
        None, ge=2, le=MOST_LAYERS, description="Layers with the half-space; chosen if not given."
    )
    errors: float | None = Field(
        None, ge=0, le=100, description="The curves' errors in percent, in place of the file's."
    )
    vp_vs: float | None = Field(None, description="Tie Vp to Vs by this ratio.")
    poisson: float | None = Field(None, description="Tie Vp by Poisson's ratio.")
    vp: float | None = Field(None, description="Fix Vp, in m/s.")
    poisson_limits: Numbers = Field(
        list(POISSON_LIMITS), description="Lowest and highest Poisson's ratio, as LOW,HIGH."
    )
    density: float = Field(SOIL_DENSITY, description="Density in kg/m3.")
    water_table: float | None = Field(
        None, ge=0, description="Depth in m below which Vp is at least 1500 m/s."
    )


class SyntheticCurves(SyntheticCurve):
    stations: Numbers = Field(
        "0:90:10",  # type: ignore[assignment]
        validate_default=True,
        min_length=2,
        description="Positions of the curves (m), as a list or FIRST:LAST:STEP.",
    )
    undulation: float = Field(
        0.3, ge=0, lt=1, description="How far each thickness swings, as a share of its mean."
    )
    wavelength: float = Field(120.0, gt=0, description="Of that swing (m).")


class Dispersion2D(Method):
    """A shear-velocity section, and Vs30 along it, from a line of dispersion curves."""

    name = "dispersion-2d"
    title = "Surface-wave section"
    references = (
        "Auken & Christiansen (2004). Layered and laterally constrained 2D inversion of "
        "resistivity data. Geophysics 69.",
        "Socco, Boiero, Foti & Wisén (2009). Laterally constrained inversion of ground roll from "
        "seismic reflection records. Geophysics 74.",
    )
    statement = (
        "Surface waves of longer wavelength reach deeper, so their speeds under each spread of "
        "geophones were fitted with layers of shear velocity (Vs), tied to those of the spreads "
        "on either side. Each spread averages the ground beneath it, so anything shorter than a "
        "spread is blurred, and detail is lost with depth. Vs30 is the mean Vs of the top 30 m, "
        "by travel time. Site classes here come from velocities alone."
    )
    options = LineOptions
    synthetic = SyntheticCurves
    demo = ({"thickness": [4, 8], "vs": [160, 260, 650], "spacing": "log", "noise": 2}, {})
    units: ClassVar = {"x": "m", "frequency": "Hz", "velocity": "m/s", "sigma": "m/s"}
    key_values = ("vs30", "bedrock_depth")
    has_section = True

    def read(self, files: Mapping[str, Any], options: ReadOptions) -> Survey:
        return read_curves(files["data"], options, along_line=True)

    def synthesize(self, spec: SyntheticCurves, rng: np.random.Generator) -> Survey:
        tables, notices = [], []
        for x in spec.stations:
            swing = 1 + spec.undulation * np.sin(2 * np.pi * x / spec.wavelength)
            own = spec.model_copy(update={"thickness": [swing * one for one in spec.thickness]})
            curve = synthetic_curve(own, rng)
            curve.table.insert(0, "x", x)
            tables.append(curve.table)
            notices += curve.notices
        return Survey(pd.concat(tables, ignore_index=True), notices[:1])

    def problems(self, survey: Survey, options: LineOptions) -> list[InverseProblem]:
        table, given, said = (
            survey.table,
            options.model_dump(include=_OF_EACH_CURVE),
            list[Notice](),
        )
        holes = holes_of(survey, options, table["x"], placed=True)
        span = table["x"].min(), table["x"].max()
        if options.water_table is None:
            given["water_table"] = water_table_in(holes, span)
        soundings, faults = {}, {}
        for x, rows in table.groupby("x"):
            try:
                soundings[x] = one = DispersionProblem(
                    **curve_in(rows, options.errors, said), **given
                )
                one.curve.errors_assumed |= options.errors is None and "sigma" not in table
            except InputError as error:
                faults[x] = error
        if len(soundings) < 2:
            cause = (
                f"at x = {min(faults):g} m: {faults[min(faults)]}" if faults else "give a column x."
            )
            raise InputError(f"A line needs curves at two places or more; {cause}")
        survey.notices += dict.fromkeys(said)
        survey.notices += [
            Notice("left-out", f"Left out x = {x:g} m: {why}") for x, why in faults.items()
        ]
        x = list(soundings)
        problem = LateralProblem(
            list(soundings.values()),
            x,
            elevation=table.groupby("x")["elevation"].mean()[x] if "elevation" in table else None,
            **options.model_dump(include={"layers", "bounds", "fixed"}),
        )
        problem.ties = Ties.of(holes, (ROCK, END, LOG_VS), span) if holes else None
        return [problem]

    def headline(self, inversion: Inversion) -> str:
        return line_figures.headline(inversion)

    def answer_table(self, inversions: Sequence[Inversion]) -> Table:
        return line_figures.stretches(inversions[0])

    def blocks(self, inversion: Inversion) -> list[Block]:
        section, *doubt = lateral.section_charts(inversion, "Vs")
        return [
            section,
            line_figures.vs30_chart(inversion),
            *doubt,
            *line_figures.fit_charts(inversion),
        ]

    def exports(self, inversion: Inversion) -> dict[str, Any]:
        return {"stations.csv": lateral.stations_of(inversion)}
