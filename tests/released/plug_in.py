"""Another party's package, written against 5a721f4: a method, an algorithm and a family.

Its imports are the released ones, and must not follow the source when that moves.
"""

from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from geoopt.algorithms import PopulationAlgorithm
from geoopt.core import limits
from geoopt.core.arrays import Floats, vector
from geoopt.core.errors import InputError, Notice, unknown
from geoopt.core.options import Numbers, Options
from geoopt.core.parameters import Bounds, Fixed, Parameter
from geoopt.core.problem import InverseProblem
from geoopt.core.results import Inversion
from geoopt.core.search import Fit, Searcher
from geoopt.core.selection import choose
from geoopt.core.survey import Survey
from geoopt.methods.base import Method, ProblemOptions
from geoopt.report.blocks import Block, Chart, Table, Text
from geoopt.report.fit import fit_chart
from geoopt.report.numbers import rounded, with_interval
from geoopt.report.theme import BLUE, faded, figure, thinned
from geoopt.tables.columns import table_in, take_columns, text_lines
from geoopt.tables.headers import Column, error_column
from geoopt.tables.options import ReadOptions
from geoopt.tables.order import is_stepped
from geoopt.tables.reading import Reading
from geoopt.tables.source import load
from geoopt.tables.strays import find_strays, report_strays

SIDES = {"right": 1, "left": -1}
VOCABULARY = [
    Column("x", "length", "x|distance"),
    Column("gravity", "gravity", "gravity"),
    error_column("gravity"),
    Column("profile", "number", "profile"),
]


def edge(x: Floats, step: Floats, depth: Floats, side: str) -> Floats:
    """The gravity (mGal) of a thin sheet that ends under x = 0."""
    return step * (0.5 + np.arctan(SIDES[side] * x / depth) / np.pi)


class EdgeProblem(InverseProblem):
    method = "edge"
    rmse_unit = "mGal"
    key_values = ("depth",)
    default_budget = 400

    def __init__(
        self,
        x: Floats,
        gravity: Floats,
        side: str = "auto",
        bounds: Bounds | None = None,
        fixed: Fixed | None = None,
        robust: bool = False,
    ) -> None:
        if side not in ("auto", *SIDES):
            raise unknown("side", side, SIDES)
        self.x, self.side = vector("x", x), side
        self.given = {"bounds": bounds, "fixed": fixed, "robust": robust}
        parameters = [Parameter("step", 0, 10, "mGal"), Parameter("depth", 1, 100, "m", log=True)]
        super().__init__(parameters, gravity, series=[np.argsort(self.x)], **self.given)

    def forward(self, models: Floats) -> Floats:
        return edge(self.x, models[:, :1], models[:, 1:], self.side.replace("auto", "right"))

    def solve(self, search: Searcher) -> Fit:
        if self.side != "auto":
            return search(self)
        rivals = {side: EdgeProblem(self.x, self.observed, side, **self.given) for side in SIDES}
        for rival in rivals.values():
            rival.label = self.label
        return choose(rivals, search)

    def coordinates(self):
        return {"x": self.x}

    def describe(self, inversion: Inversion) -> None:
        inversion.model = pd.DataFrame(inversion.best_model, columns=["step", "depth"])
        inversion.details["side"] = self.side


class EdgeOptions(ProblemOptions):
    side: str = Field("auto", description="Where the sheet lies.")


class SyntheticEdge(Options):
    depth: float = Field(description="Depth of the sheet (m).")
    stations: Numbers = Field("-60:60:5", validate_default=True, description="Positions (m).")
    noise: float = Field(0.0, ge=0, description="Deviation of the noise (mGal).")


class Edge(Method):
    """The depth of a buried sheet's edge."""

    name = "edge"
    title = "Edge of a sheet"
    references = ("The thin-sheet formula.",)
    options = EdgeOptions
    synthetic = SyntheticEdge
    demo = ({"depth": 12}, {})
    units: ClassVar = {"x": "m", "gravity": "mGal"}

    def read(self, files, options: ReadOptions) -> Survey:
        reading = Reading(load(files["data"], encoding=options.encoding), options)
        table = table_in(reading, text_lines(reading), VOCABULARY)
        take_columns(reading, table, VOCABULARY, _guess)
        reading.require(["x", "gravity"])
        reading.leave_out_missing(["x", "gravity"])
        if reading.convert_lengths(["x"]) is None:
            reading.assume("Positions were read in metres.")
        reading.convert("gravity", "gravity", reading.stated_unit("gravity", "gravity") or "mGal")
        if "profile" not in reading:
            least = 0.1 * np.ptp(reading["gravity"])
            strays = find_strays(
                [], reading["x"], reading["gravity"], least=least, sigma=None, sharpness=12
            )
            report_strays(reading, strays)
        return reading.survey(["x", "gravity", "profile"], order=["x"])

    def synthesize(self, spec: SyntheticEdge, rng: np.random.Generator) -> Survey:
        x = vector("stations", spec.stations)
        limits.check_count("The number of stations", len(x), limits.ROWS)
        clean = edge(x, 2.0, spec.depth, "left")
        gravity = clean + spec.noise * rng.standard_normal(len(x))
        table = pd.DataFrame({"x": x, "gravity": gravity, "clean": clean})
        return Survey(table, truth={"step": 2.0, "depth": spec.depth})

    def problems(self, survey: Survey, options: EdgeOptions) -> list[InverseProblem]:
        if len(survey.table) < 4:
            raise InputError("An edge needs four stations.")
        problems = []
        for number, rows in survey.table.groupby(survey.table.get("profile", lambda row: 1)):
            problems.append(EdgeProblem(rows["x"], rows["gravity"], **options.model_dump()))
            problems[-1].label = f"profile {number:g}"
        return problems

    def headline(self, inversion: Inversion) -> str:
        depth = with_interval(inversion.parameters["depth"])
        return f"A sheet to the {inversion.details['side']}, at depth {depth}."

    def blocks(self, inversion: Inversion) -> list[Block]:
        tried = inversion.columns("tried", ["step", "depth"])
        step, depth = tried[thinned(len(tried), 50)].T
        made = figure("Step (mGal)", "Depth (m)", height=300)
        made.add_scatter(x=step, y=depth, mode="markers", marker_color=faded(BLUE, 0.5))
        fit = fit_chart(inversion.fit, inversion.fit["x"], "Position (m)", "Gravity", "mGal")
        return [Chart("Sheets tried", made, "A caption."), fit, Table("Sheet", inversion.model)]

    def overview(self, inversions) -> list[Block]:
        depths = (rounded(one.parameters["depth"].value, 2) for one in inversions)
        return [Text(f"Depths along strike: {', '.join(depths)}.")]

    def compare(self, inversions) -> list[Notice]:
        return [Notice("plunging", "The depth changes along strike.")] * (len(inversions) > 1)

    def exports(self, inversion: Inversion) -> dict[str, str]:
        return {"side.txt": inversion.details["side"]}


def _guess(columns):
    return ["x", "gravity"] if len(columns) == 2 and is_stepped(columns[0]) else None


class Shrink(PopulationAlgorithm):
    """Scatter round the best member ever more closely, then redraw the worst one."""

    def __init__(self, pop_size=10, *, reach=0.3, **kwargs):
        super().__init__(pop_size, **kwargs)
        self.reach = reach

    def moves(self):
        return self.gather, self.redraw

    def gather(self):
        steps = self.random_state.standard_normal(self.points.shape)
        return np.clip(self.best + self.reach * (1 - self.progress) ** 3 * steps, 0, 1)

    def redraw(self):
        self.movers = np.array([self.values.argmax()])
        return self.random_state.random((1, self.points.shape[1]))


class Shrinks(Shrink):
    """A family, whose members differ in reach."""

    family = True

    def __init__(self, member, **kwargs):
        super().__init__(reach={"near": 0.1, "far": 0.5}[member], **kwargs)
