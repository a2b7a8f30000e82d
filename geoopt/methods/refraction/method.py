"""Refraction, as the command line and the studies see it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from geoopt.core import limits
from geoopt.core.arrays import vector
from geoopt.core.errors import InputError, Notice, listed
from geoopt.core.options import Numbers, Options, ProblemOptions
from geoopt.core.problem import InverseProblem
from geoopt.core.results import Inversion
from geoopt.core.survey import Survey
from geoopt.io.options import ReadOptions
from geoopt.io.surveys.picks import read_picks
from geoopt.methods.base import Method
from geoopt.methods.refraction import figures, line
from geoopt.methods.refraction.dipping import DippingRefractionProblem
from geoopt.methods.refraction.problem import HeadWaveProblem, RefractionProblem
from geoopt.models.layered.acoustic import TooFewPicksError
from geoopt.models.layered.picks import pick_shot
from geoopt.models.line import Line, level_picks, line_arguments
from geoopt.models.line_figures import line_chart
from geoopt.models.ties import END, LOG_VP, ROCK, TIE_OPTIONS, WATER, TieOptions, Ties, holes_of
from geoopt.models.timing import TimingOptions, checked_line
from geoopt.physics.head_waves import dipping_branches
from geoopt.report.blocks import Block, Table
from geoopt.report.layers import flat_layers
from geoopt.report.numbers import rounded, with_interval


class RefractionOptions(TieOptions, TimingOptions, ProblemOptions):
    layers: int | None = Field(
        None,
        ge=1,
        le=limits.LAYERS,
        description="Layers, with the half-space; chosen if not given.",
    )
    shot: float | None = Field(None, description="Invert only the shot at this position (m).")
    dip: bool = Field(False, description="Fit planar dipping layers to all the shots together.")
    delay: bool = Field(False, description="Also fit a trigger delay.")


class SyntheticRefraction(Options):
    thickness: Numbers = Field(
        [], description="Thicknesses (m) at the middle of the line, as 8,20."
    )
    velocity: Numbers = Field(description="Velocities (m/s), one more than the thicknesses.")
    offsets: Numbers = Field(
        "10:120:10",  # type: ignore[assignment]
        validate_default=True,
        description="Geophone positions (m), as a list or FIRST:LAST:STEP.",
    )
    shots: Numbers = Field([0.0], description="Shot positions (m).")
    dip: Numbers = Field([], description="Dip of each interface (degrees, deepening with x).")
    noise: float = Field(0.0, ge=0, description="Deviation of the noise on the times (s).")
    errors: bool = Field(False, description="State the noise as the data's errors.")


class Refraction(Method):
    """Layer depths and P-wave velocities from first-arrival picks."""

    name = "refraction"
    title = "Seismic refraction"
    references = (
        "Özyalın (2023), refraction by manta ray foraging. doi:10.21205/deufmd.2023257515",
    )
    statement = (
        "The times at which the first waves reached the geophones were fitted with uniform, "
        "planar layers. The method cannot see a soft layer under a stiffer one, or a thin layer "
        "that sends no first arrival, and either puts the true boundary at another depth. A "
        "refractor is a rise in velocity: it may be rock, or the water table."
    )
    options = RefractionOptions
    synthetic = SyntheticRefraction
    demo = (
        {"thickness": "8,20", "velocity": "300,750,1500", "offsets": "5:150:5", "noise": 1e-3},
        {},
    )
    units: ClassVar = {"offset": "m", "shot": "m", "receiver": "m", "time": "s", "sigma": "s"}
    key_values = ("bedrock_depth", "v1")

    def read(self, files: Mapping[str, Path], options: ReadOptions) -> Survey:
        return read_picks(files["data"], options)

    def synthesize(self, spec: SyntheticRefraction, rng: np.random.Generator) -> Survey:
        velocity = vector("velocity", spec.velocity, positive=True)
        count = limits.check_count("The number of velocities", len(velocity), limits.LAYERS) - 1
        thickness = vector("thickness", spec.thickness, size=count, positive=True)
        dip = vector("dip", spec.dip or 0.0, size=count)
        limits.check_count("The number of picks", len(spec.shots) * len(spec.offsets), limits.ROWS)
        x = np.array(np.meshgrid(spec.shots, spec.offsets, indexing="ij")).reshape(2, -1)
        x = x[:, x[0] != x[1]]
        if not x.size:
            raise InputError("Every geophone is at the shot; give other offsets.")
        reach = np.ptp(x) / 2
        if (np.abs(np.diff(np.tan(np.radians(dip)), prepend=0.0)) * reach > thickness).any():
            raise InputError("At this dip a layer pinches out within the line; make it thicker.")
        ends = np.stack([x - x.min() - reach, np.zeros_like(x)], axis=-1)
        clean = dipping_branches(thickness[None], dip[None], velocity[None], *ends).min(axis=0)[0]
        time = np.abs(clean + spec.noise * rng.standard_normal(len(clean)))
        table = pd.DataFrame({"shot": x[0], "receiver": x[1], "time": time, "clean": clean})
        if spec.errors and spec.noise:
            table["sigma"] = spec.noise
        named = {"h": thickness, "v": velocity} | ({"dip": dip} if spec.dip else {})
        truth = {
            f"{p}{n}": float(v) for p, values in named.items() for n, v in enumerate(values, 1)
        }
        return Survey(table, truth=truth)

    def problems(self, survey: Survey, options: RefractionOptions) -> list[InverseProblem]:
        table = checked_line(survey.table, options.errors, survey.notices)
        shared: dict[str, Any] = options.model_dump(exclude={"shot", "dip", "errors", *TIE_OPTIONS})
        holes = holes_of(
            survey, options, table[["shot", "receiver"]].to_numpy(), placed=options.dip
        )

        def tied(problem: HeadWaveProblem, picks: pd.DataFrame) -> HeadWaveProblem:
            if holes:
                x = picks[["shot", "receiver"]].to_numpy()
                problem.tie(Ties.of(holes, (ROCK, END, WATER, LOG_VP), (x.min(), x.max())))
            return problem

        if options.dip:
            table = pick_shot(table, options.shot)
            survey.notices += Line.in_table(table).buried()
            return [tied(DippingRefractionProblem(**line_arguments(table), **shared), table)]
        table = pick_shot(level_picks(table, survey.notices), options.shot)
        problems: list[InverseProblem] = []
        short = {}
        for label, picks in line.sides(table):
            columns = (picks.get(name) for name in ("offset", "time", "sigma"))
            try:
                problem = RefractionProblem(*columns, **shared, shot_depth=picks["depth"])
            except TooFewPicksError as error:
                short[label] = error
                continue
            problem.label = label
            problem.any_count &= table["shot"].nunique() == 1  # a line would take minutes
            problem.positions |= {end: picks[end].to_numpy() for end in ("shot", "receiver")}
            problems.append(tied(problem, picks))
        if not problems:
            raise next(iter(short.values()))
        if short:
            names = listed(f"[{label}]" for label in short)
            survey.notices.append(Notice("left-out", f"Too few picks to invert {names}."))
        return problems

    def headline(self, inversion: Inversion) -> str:
        count = len(inversion.model)
        speed = with_interval(inversion.parameters[f"v{count}"])
        if count == 1:
            return f"No refractor shows: one layer of {speed}."
        depth = with_interval(inversion.derived["bedrock_depth"])
        dip = inversion.parameters.get(f"dip{count - 1}")
        tilt = ""
        if dip:
            way = "deepening" if dip.value > 0 else "rising"
            tilt = f" mid-line, {way} with x at a dip of {with_interval(dip)}"
        where = f"the deepest refractor is at {depth}{tilt}"
        return f"The ground has {count} layers, and {where}, with velocity {speed}."

    def line_headline(self, inversions: Sequence[Inversion]) -> str:
        depths = [one.derived["bedrock_depth"].value for one in inversions if len(one.model) > 1]
        if not depths:
            return "No refractor shows under any shot."
        span = " to ".join(dict.fromkeys(rounded(end(depths), 3) for end in (min, max)))
        return f"Taken shot by shot as flat layers, the deepest refractor is {span} m down."

    def answer_table(self, inversions: Sequence[Inversion]) -> Table:
        if len(inversions) > 1:
            return line.deepest_table(inversions)
        return flat_layers(inversions[0], {"Velocity": "v"})

    def blocks(self, inversion: Inversion) -> list[Block]:
        if "line" not in inversion.details:
            return [figures.profile_chart(inversion), figures.shot_chart(inversion)]
        times = line_chart(inversion.fit_of("refraction"))
        times.wide = False
        return [figures.dipping_chart(inversion), figures.profile_chart(inversion), times]

    def overview(self, inversions: Sequence[Inversion]) -> list[Block]:
        fit = pd.concat([one.fit for one in inversions], ignore_index=True)
        blocks: list[Block] = [figures.section_chart(inversions), line_chart(fit)]
        if pairs := line.facing_pairs(inversions):
            caption = (
                "Forward / reverse. Over flat layers the two agree; over a dipping refractor the "
                "harmonic mean is close to its true velocity."
            )
            blocks.append(Table("Forward and reverse shots", line.comparison_table(pairs), caption))
        return blocks

    def compare(self, inversions: Sequence[Inversion]) -> list[Notice]:
        if len(inversions) > 1:
            return line.line_warnings(inversions)
        message = (
            "Layers are taken to be flat. One shot in one direction cannot show dip, which would "
            "change every refractor's velocity; a reverse shot can."
        )
        return [] if "line" in inversions[0].details else [Notice("assumed", message)]
