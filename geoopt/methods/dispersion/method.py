"""Surface-wave dispersion, as the command line, the studies and the reports see it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats
from geoopt.core.errors import Notice
from geoopt.core.problem import InverseProblem
from geoopt.core.results import Inversion
from geoopt.core.survey import Survey
from geoopt.methods.base import Method
from geoopt.methods.dispersion import figures, readers
from geoopt.methods.dispersion.curve import USUAL_ERROR
from geoopt.methods.dispersion.options import DispersionOptions, SyntheticCurve
from geoopt.methods.dispersion.problem import DispersionProblem
from geoopt.methods.dispersion.synthetic import synthetic_curve
from geoopt.report.blocks import Block
from geoopt.tables.options import ReadOptions


class Dispersion(Method):
    """A shear-velocity profile and Vs30 from surface-wave dispersion curves."""

    name = "dispersion"
    title = "Surface-wave dispersion"
    references = (
        "Pamuk, Doğru & Dindar (2015). Sequential inversion of surface wave dispersion data.",
        "Vantassel & Cox (2021). SWinvert: a workflow for performing rigorous 1-D surface wave "
        "inversions. Geophysical Journal International 224.",
        "Wittrick & Williams (1971). A general algorithm for computing natural frequencies of "
        "elastic structures. Quarterly Journal of Mechanics and Applied Mathematics 24.",
    )
    options = DispersionOptions
    synthetic = SyntheticCurve
    demo = (
        {"thickness": [4, 10], "vs": [160, 280, 520], "spacing": "log", "noise": 2},
        {"layers": 3},
    )
    units: ClassVar[Mapping[str, str]] = {"frequency": "Hz", "velocity": "m/s", "sigma": "m/s"}

    def read(self, files: Mapping[str, Path], options: ReadOptions) -> Survey:
        return readers.read(files["data"], options)

    def synthesize(self, spec: SyntheticCurve, rng: np.random.Generator) -> Survey:
        return synthetic_curve(spec, rng)

    def problems(self, survey: Survey, options: DispersionOptions) -> list[InverseProblem]:
        table = survey.table
        sigma = curve_errors(table, options.errors, survey.notices)
        settings = options.model_dump(exclude={"errors"}) | curve_labels(table)
        return [DispersionProblem(table["frequency"], table["velocity"], sigma, **settings)]

    def headline(self, inversion: Inversion) -> str:
        return figures.headline(inversion)

    def blocks(self, inversion: Inversion) -> list[Block]:
        return [
            *figures.profile_charts(inversion),
            figures.curve_chart(inversion.fit),
            figures.site_table(inversion),
        ]

    def exports(self, inversion: Inversion) -> dict[str, str]:
        return geopsy_model(inversion)


def curve_labels(table: pd.DataFrame) -> dict[str, Any]:
    return {name: table[name].to_numpy() for name in ("wave", "mode", "kind") if name in table}


def curve_errors(
    table: pd.DataFrame, percent: float | None, notices: list[Notice]
) -> Floats | None:
    """Errors in m/s: ``percent`` of each velocity, the table's own, or the usual. 0 means none."""
    if percent is None and "sigma" in table:
        return table["sigma"].to_numpy()
    if percent is None:
        percent = 100 * USUAL_ERROR
        message = f"The curve has no errors, so {percent:g} % was assumed; --errors sets another."
        notices.append(Notice("assumed", message))
    return table["velocity"].to_numpy() * percent / 100 if percent else None


def geopsy_model(inversion: Inversion) -> dict[str, str]:
    """The best model in Geopsy's layered format, as file name: text."""
    misfit = inversion.rmse if inversion.chi2 is None else np.sqrt(inversion.chi2)
    layers = inversion.model[["thickness", "vp", "vs", "density"]].fillna(0).to_numpy()
    lines = [f"# Layered model 0: value={misfit:.6f}", str(len(layers))]
    lines += [" ".join(f"{value:.10g}" for value in layer) for layer in layers]
    return {"model_geopsy.txt": "\n".join(lines) + "\n"}
