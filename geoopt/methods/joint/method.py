"""Joint inversion, as the command line, the studies and the reports see it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from geoopt.core.arrays import vector
from geoopt.core.errors import InputError
from geoopt.core.options import Numbers
from geoopt.core.problem import InverseProblem
from geoopt.core.results import Inversion
from geoopt.core.survey import Survey
from geoopt.io.options import ReadOptions
from geoopt.io.surveys.curves import read_curves
from geoopt.io.surveys.picks import read_picks
from geoopt.io.writing import csv_text
from geoopt.methods.base import Method
from geoopt.methods.joint import figures
from geoopt.methods.joint.problem import JointProblem
from geoopt.models.layered import figures as curve_figures
from geoopt.models.layered import site_words
from geoopt.models.layered.curve import curve_in
from geoopt.models.layered.options import LayerOptions, SyntheticCurve
from geoopt.models.layered.picks import pick_shot
from geoopt.models.layered.stiffness import stiffness_blocks, stiffness_export
from geoopt.models.layered.synthetic import synthetic_curve, true_ground
from geoopt.models.line import level_picks
from geoopt.models.ties import TIE_OPTIONS, holes_of
from geoopt.models.timing import ERRORS_HELP, PickErrors, checked_line
from geoopt.physics.head_waves import first_arrivals
from geoopt.report.blocks import Block, Table, Text
from geoopt.report.layers import flat_layers
from geoopt.report.numbers import rounded

_COLUMNS = (
    *("shot", "receiver", "time", "frequency", "velocity", "sigma", "mode", "wave", "kind"),
    *("shot_elevation", "receiver_elevation", "shot_depth"),
)


class JointOptions(LayerOptions):
    errors: float | None = Field(
        None, gt=0, le=100, description=LayerOptions.model_fields["errors"].description
    )
    pick_errors: PickErrors = Field(None, description=ERRORS_HELP)
    shot: float | None = Field(None, description="Use only the shot at this position (m).")
    pareto: Any = Field(
        False,
        description="Also trace the trade-off between the two misfits, and write front.csv. A "
        "multi-objective algorithm may follow, such as NSGA3; NSGA2 by default.",
        json_schema_extra={"value": "optional"},
    )


class SyntheticSite(SyntheticCurve):
    offsets: Numbers = Field(
        [2.0 * n for n in range(1, 25)],
        min_length=1,
        description="Geophone offsets in m, as a list or FIRST:LAST:STEP.",
    )
    time_noise: float = Field(0, ge=0, description="Deviation of the noise on the picks, in s.")


class Joint(Method):
    """Vp, Vs and Poisson's ratio of shared layers, from picks and a dispersion curve.

    Its survey stacks the two tables, with a ``data`` column that says which each row is from.
    """

    name = "joint"
    title = "Joint refraction and dispersion"
    references = curve_figures.REFERENCES
    statement = (
        "First arrivals and surface waves were fitted together, with level layers that have both "
        "a shear (Vs) and a compressional (Vp) velocity. Vs30 is the mean Vs of the top 30 m, by "
        "travel time. The result is an average under the whole line, and loses detail with depth. "
        "Site classes here come from velocities alone; the special classes need soil data."
    )
    options = JointOptions
    synthetic = SyntheticSite
    demo = (
        {"thickness": [4, 8], "vs": [170, 200, 420], "vp": [340, 1550, 2300]}
        | {"spacing": "log", "offsets": "2:72:2", "noise": 2, "time_noise": 3e-4},
        {"layers": 3},
    )
    inputs = ("refraction", "dispersion")
    units: ClassVar = {
        "frequency": "Hz",
        "velocity": "m/s",
        "shot": "m",
        "receiver": "m",
        "time": "s",
    }
    key_values = ("vs30", "site_period", "bedrock_depth")

    def read(self, files: Mapping[str, Path], options: ReadOptions) -> Survey:
        if options.columns:
            raise InputError("--columns cannot describe two files; give each a header line.")
        picks = read_picks(files["refraction"], options)
        # A unit of time is meant for the picks, and not for a curve's periods.
        curve = read_curves(files["dispersion"], options.model_copy(update={"time_unit": None}))
        source = {key: f"{picks.source[key]}, {curve.source[key]}" for key in ("file", "sha256")}
        source = picks.source | source
        return Survey(_stacked(curve.table, picks.table), picks.notices + curve.notices, source)

    def synthesize(self, spec: SyntheticSite, rng: np.random.Generator) -> Survey:
        survey, (thickness, vp, _, _) = synthetic_curve(spec, rng), true_ground(spec)
        offsets = vector("offsets", spec.offsets, positive=True)
        clean = first_arrivals(thickness[:-1], vp, offsets)
        time = np.abs(clean + spec.time_noise * rng.standard_normal(len(clean)))
        picks = pd.DataFrame({"shot": 0.0, "receiver": offsets, "time": time, "clean": clean})
        if spec.time_noise:
            picks["sigma"] = spec.time_noise
        survey.table = _stacked(survey.table, picks)
        return survey

    def survey_files(self, survey: Survey) -> dict[str, tuple[Any, Mapping[str, str]]]:
        return {
            name: (_part(survey, name), self.units | {"sigma": unit})
            for name, unit in zip(self.inputs, ("s", "m/s"), strict=True)
        }

    def problems(self, survey: Survey, options: JointOptions) -> list[InverseProblem]:
        picks, curve = (_part(survey, name) for name in self.inputs)
        picks = checked_line(picks, options.pick_errors, survey.notices)
        picks = pick_shot(level_picks(picks, survey.notices), options.shot)
        given = curve_in(curve, options.errors, survey.notices)
        given |= {"velocity_sigma": given.pop("sigma"), "time_sigma": picks.get("sigma")}
        given |= options.model_dump(
            exclude={"errors", "pick_errors", "shot", "pareto", *TIE_OPTIONS}
        )
        given["pareto"] = options.pareto
        problem = JointProblem(picks["offset"], picks["time"], shot_depth=picks["depth"], **given)
        problem.curve.errors_assumed = options.errors is None and "sigma" not in curve
        x = picks[["shot", "receiver"]].to_numpy()
        if holes := holes_of(survey, options, x):
            problem.tie_to(holes, (x.min(), x.max()))
        return [problem]

    def headline(self, inversion: Inversion) -> str:
        return site_words.headline(inversion)

    def answer_table(self, inversions: Sequence[Inversion]) -> Table:
        return flat_layers(inversions[0], {"Vs": "vs", "Vp": "vp"})

    def blocks(self, inversion: Inversion) -> list[Block]:
        ratios = ", ".join(f"{ratio:.2f}" for ratio in inversion.model["poisson"])
        rmse = rounded(inversion.details["misfits"]["refraction"]["rmse"], 3)
        return [
            Text(f"Poisson's ratio is {ratios} from the top down, and the picks fit to {rmse} ms."),
            *curve_figures.profile_charts(inversion),
            curve_figures.poisson_chart(inversion),
            *stiffness_blocks(inversion),
            site_words.site_table(inversion),
            curve_figures.curve_chart(inversion),
            figures.first_arrivals_chart(inversion),
            *([figures.pareto_chart(inversion)] if "pareto_misfit" in inversion.arrays else []),
        ]

    def exports(self, inversion: Inversion) -> dict[str, str]:
        files = curve_figures.geopsy_export(inversion) | stiffness_export(inversion)
        if "pareto_misfit" in inversion.arrays:
            columns = ["curve_misfit", "picks_misfit", *inversion.parameters]
            front = np.hstack([inversion.arrays[f"pareto_{part}"] for part in ("misfit", "models")])
            files["front.csv"] = csv_text(pd.DataFrame(front, columns=columns))
        return files


def _stacked(curve: pd.DataFrame, picks: pd.DataFrame) -> pd.DataFrame:
    parts = [curve.assign(data="dispersion"), picks.assign(data="refraction")]
    return pd.concat(parts, ignore_index=True)


def _part(survey: Survey, name: str) -> pd.DataFrame:
    """One file's rows and columns of the stacked table."""
    rows = survey.table[survey.table["data"] == name].dropna(axis="columns", how="all")
    rows = rows[[column for column in _COLUMNS if column in rows]]
    return rows.astype({"mode": int}) if "mode" in rows else rows
