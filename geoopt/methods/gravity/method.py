"""Gravity, as the command line and the studies see it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from geoopt.core import limits
from geoopt.core.arrays import vector
from geoopt.core.errors import InputError
from geoopt.core.options import Numbers, Options, ProblemOptions
from geoopt.core.problem import InverseProblem
from geoopt.core.results import Inversion
from geoopt.core.survey import Survey
from geoopt.io.options import ReadOptions
from geoopt.io.surveys.gravity import read_gravity
from geoopt.methods.base import Method
from geoopt.methods.gravity import answer, figures
from geoopt.methods.gravity.problem import GravityProblem
from geoopt.models.ties import END, ROCK, TIE_OPTIONS, TieOptions, Ties, holes_of
from geoopt.physics.gravity import SHAPES, anomaly
from geoopt.report.blocks import Block, Table

Simple = Literal["sphere", "horizontal-cylinder", "vertical-cylinder"]
_COLUMNS = ("x", "y", "elevation", "gravity", "sigma")


def _count(value: Any) -> int | str:
    if str(value).lower() == "auto":
        return "auto"
    if not (str(value).removesuffix(".0").isdecimal() and 1 <= float(value) <= limits.BODIES):
        raise ValueError(f"give a whole number from 1 to {limits.BODIES}, or auto")
    return int(float(value))


class GravityOptions(TieOptions, ProblemOptions):
    shape: Literal["auto", Simple, "general", "fault", "sheet", "trapezoid", "basin"] = Field(
        "auto",
        description="The body's shape; auto keeps to the first three unless they fit poorly.",
    )
    regional: Literal["auto", "none", "constant", "linear"] = Field(
        "auto", description="A background field to fit along with the body."
    )
    bodies: Annotated[int | str, BeforeValidator(_count)] = Field(
        1, description="How many bodies to fit, or auto."
    )
    density_contrast: float | None = Field(
        None, description="Body minus host (kg/m3), from which sizes follow."
    )


class SyntheticGravity(Options):
    A: Numbers = Field(description="Amplitude of each body, in mGal and metres, as 500.")
    z0: Numbers = Field(description="Depth of each body (m).")
    x0: Numbers = Field(description="Position of each body (m).")
    shape: Simple = Field("sphere", description="Sets q and eta, unless they are given.")
    q: float | None = Field(None, description="The shape factor.")
    eta: float | None = Field(None, description="The exponent of depth.")
    stations: Numbers = Field(
        "0:80:1",  # type: ignore[assignment]
        validate_default=True,
        description="Positions (m), as a list or FIRST:LAST:STEP.",
    )
    regional: float = Field(0.0, description="Background level (mGal) at the middle.")
    gradient: float = Field(0.0, description="Background gradient (mGal/m).")
    noise: float = Field(0.0, ge=0, description="Deviation of the noise (mGal).")
    errors: bool = Field(False, description="State the noise as the data's errors.")


class Gravity(Method):
    """Position, depth and size of buried bodies, faults and basins from gravity."""

    name = "gravity"
    title = "Gravity profile"
    references = (
        "Turan-Karaoğlan & Göktürkler (2022), gravity by cuckoo search. "
        "doi:10.21205/deufmd.2022247210",
    )
    statement = (
        "Small differences in gravity were fitted with a simple, uniform body on a smooth "
        "background. Many bodies give the same anomaly: a wide, shallow one can pass for a "
        "compact, deep one, so read a depth as the greatest likely. A profile is taken to cross "
        "the middle of the body, and a size is only as true as the density contrast that was "
        "given."
    )
    options = GravityOptions
    synthetic = SyntheticGravity
    demo = ({"A": -8, "z0": 10, "x0": 35, "noise": 0.002}, {"density_contrast": -2200})
    units: ClassVar = {"x": "m", "gravity": "mGal", "sigma": "mGal"}
    key_values = ("z0", "x0", "y0", "greatest_depth", "centre_depth", "radius")

    def read(self, files: Mapping[str, Path], options: ReadOptions) -> Survey:
        return read_gravity(files["data"], options)

    def synthesize(self, spec: SyntheticGravity, rng: np.random.Generator) -> Survey:
        x, shape = vector("stations", spec.stations), SHAPES[spec.shape]
        limits.check_count("The number of stations", len(x), limits.ROWS)
        count = limits.check_count("The number of bodies", len(spec.A), limits.BODIES)
        bodies = {
            "A": vector("A", spec.A),
            "z0": vector("z0", spec.z0, size=count, positive=True),
            "q": np.full(count, shape.q if spec.q is None else spec.q),
            "eta": np.full(count, shape.eta if spec.eta is None else spec.eta),
            "x0": vector("x0", spec.x0, size=count),
        }
        clean = anomaly(x[:, None], **bodies).sum(axis=1)
        clean += spec.regional + spec.gradient * (x - (x.min() + x.max()) / 2)
        gravity = clean + spec.noise * rng.standard_normal(len(x))
        table = pd.DataFrame({"x": x, "gravity": gravity, "clean": clean})
        if spec.errors and spec.noise:
            table["sigma"] = spec.noise
        truth = {
            name if count == 1 else f"{name}_{n}": float(values[body])
            for n, body in enumerate(np.argsort(bodies["x0"]), 1)
            for name, values in bodies.items()
        }
        trend = {"regional": spec.regional, "gradient": spec.gradient}
        return Survey(table, truth=truth | {name: value for name, value in trend.items() if value})

    def problems(self, survey: Survey, options: GravityOptions) -> list[InverseProblem]:
        columns = {name: survey.table.get(name) for name in _COLUMNS}
        problem = GravityProblem(**columns, **options.model_dump(exclude=TIE_OPTIONS))
        if options.boreholes and options.shape != "basin":
            raise InputError("Boreholes tie the floor of a basin; give --shape basin.")
        if holes := holes_of(survey, options, problem.x, placed=True):
            problem.ties = Ties.of(holes, (ROCK, END), (problem.x.min(), problem.x.max()))
        return [problem]

    def headline(self, inversion: Inversion) -> str:
        return answer.headline(inversion)

    def answer_table(self, inversions: Sequence[Inversion]) -> Table:
        return answer.body_table(inversions[0])

    def blocks(self, inversion: Inversion) -> list[Block]:
        ground = figures.hidden_chart if "hidden" in inversion.details else figures.body_chart
        if "y" in inversion.fit:
            return [*figures.map_charts(inversion), ground(inversion)]
        return [ground(inversion), figures.profile_chart(inversion)]
