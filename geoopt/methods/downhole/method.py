"""Downhole surveys, as the command line, the studies and the reports see them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from geoopt.core import limits
from geoopt.core.arrays import vector
from geoopt.core.errors import InputError
from geoopt.core.options import Numbers, Options, ProblemOptions
from geoopt.core.problem import InverseProblem
from geoopt.core.results import Inversion
from geoopt.core.survey import Survey
from geoopt.io.options import ReadOptions
from geoopt.io.surveys.curves import read_curves
from geoopt.io.surveys.downhole import read_downhole
from geoopt.io.tables.two_waves import WAVES
from geoopt.methods.base import Method
from geoopt.methods.downhole.p_waves import PWaveProblem
from geoopt.methods.downhole.problem import POISSON_LIMITS, DownholeProblem, wave_in
from geoopt.models.layered import figures, site_words
from geoopt.models.layered.curve import curve_in
from geoopt.models.layered.elastic import SOIL_DENSITY
from geoopt.models.layered.options import LayerOptions
from geoopt.models.layered.stiffness import stiffness_blocks, stiffness_export
from geoopt.models.timing import TimingOptions, error_terms
from geoopt.physics.head_waves import flat_branches
from geoopt.report.blocks import Block, Chart, Table
from geoopt.report.fit import fit_chart
from geoopt.report.layers import flat_layers
from geoopt.report.numbers import rounded
from geoopt.report.profiles import band_caption, profile_figure

_LIKE = LayerOptions.model_fields


class DownholeOptions(TimingOptions, ProblemOptions):
    offset: float | None = Field(
        None, ge=0, description="From the source to the hole in m, in place of the file's."
    )
    layers: int | None = Field(
        None, ge=1, le=limits.LAYERS, description=_LIKE["layers"].description
    )
    delay: bool = Field(False, description="Also fit a trigger delay, common to all the times.")
    dispersion: Path | None = Field(None, description="A dispersion curve to fit with the times.")
    poisson_limits: Numbers = Field(
        list(POISSON_LIMITS), description=_LIKE["poisson_limits"].description
    )
    density: Numbers = Field([SOIL_DENSITY], description=_LIKE["density"].description)


class SyntheticHole(Options):
    thickness: Numbers = Field([], description="Thicknesses in m, without the half-space.")
    vs: Numbers = Field(description="Vs of each layer in m/s, the half-space last.")
    vp: Numbers | None = Field(None, description="Vp likewise, to make P times too.")
    depths: Numbers = Field(
        [float(n) for n in range(1, 31)],
        min_length=1,
        description="Receiver depths in m, as a list or FIRST:LAST:STEP.",
    )
    offset: float = Field(2, ge=0, description="From the source to the hole, in m.")
    noise: float = Field(0, ge=0, description="Deviation of the noise on the times, in s.")


class Downhole(Method):
    """Vs, Vp, Vs30 and moduli from the times of a downhole or seismic-cone survey."""

    name = "downhole"
    title = "Downhole survey"
    references = (
        "Boore (2003). A compendium of P- and S-wave velocities from surface-to-borehole logging. "
        "USGS Open-File Report 03-191.",
    )
    statement = (
        "The times that waves took from a source at the surface to each depth in the hole were "
        "fitted with level layers, along rays that bend at each boundary. Vs30 is the mean shear "
        "velocity (Vs) of the top 30 m, by travel time. The result holds beside this hole only, "
        "and misses beds thinner than the receivers' spacing."
    )
    options = DownholeOptions
    synthetic = SyntheticHole
    demo = (
        {"thickness": [4, 12], "vs": [160, 280, 650], "vp": [330, 1600, 2100], "noise": 3e-4},
        {"layers": 3},
    )
    units: ClassVar = {"depth": "m", "offset": "m", "tp": "s", "ts": "s"}
    key_values = ("vs30", "site_period")

    def read(self, files: Mapping[str, Path], options: ReadOptions) -> Survey:
        return read_downhole(files["data"], options)

    def synthesize(self, spec: SyntheticHole, rng: np.random.Generator) -> Survey:
        count = limits.check_count("The number of velocities", len(spec.vs), limits.LAYERS)
        thickness = vector("thickness", spec.thickness, size=count - 1, positive=True)
        depth = vector("depths", spec.depths, positive=True)
        table, named = pd.DataFrame({"depth": depth, "offset": spec.offset}), {"h": thickness}
        for wave, name in (("tp", "vp"), ("ts", "vs"))[spec.vp is None :]:
            named[name] = speeds = vector(name, getattr(spec, name), size=count, positive=True)
            times = flat_branches(thickness[None], speeds[None], 0 * depth + spec.offset, depth)
            table[wave] = np.abs(times.min(axis=0)[0] + rng.normal(0, spec.noise, len(depth)))
        truth = {
            f"{p}{n}": float(v) for p, values in named.items() for n, v in enumerate(values, 1)
        }
        return Survey(table, truth=truth)

    def problems(self, survey: Survey, options: DownholeOptions) -> list[InverseProblem]:
        table = survey.table
        offset = table.get("offset") if options.offset is None else options.offset
        if offset is None:
            raise InputError(
                "The source's distance from the hole is not given; add a column named offset, or "
                "give --offset in m (0 for times that are corrected to the vertical)."
            )
        times: dict[str, Any] = {}
        for wave in filter(table.__contains__, WAVES):
            sigma = table.get(f"{wave}_sigma")
            if options.errors:
                seconds, share = error_terms(options.errors)
                sigma = seconds + share * table[wave]
            times |= {wave: table[wave], f"{wave}_sigma": sigma}
        given = options.model_dump(exclude={"offset", "errors", "dispersion"})
        if options.dispersion is not None:
            curve = read_curves(options.dispersion, ReadOptions.parse({}))
            survey.notices += curve.notices
            survey.source["dispersion"] = curve.source
            given["curve"] = curve_in(curve.table, None, survey.notices)
        elif "ts" not in table:
            del given["poisson_limits"], given["density"]
            p = wave_in("tp", table["depth"], offset, times["tp"], times["tp_sigma"])
            assert p is not None
            return [PWaveProblem(p, **given)]
        problem = DownholeProblem(table["depth"], offset, **times, **given)
        for term in problem.curves:
            term.errors_assumed = "sigma" not in curve.table
        return [problem]

    def headline(self, inversion: Inversion) -> str:
        if "site" in inversion.details:
            return site_words.headline(inversion)
        slowest, fastest = (rounded(end, 3) for end in inversion.model["velocity"].agg([min, max]))
        return f"Vp runs from {slowest} to {fastest} m/s. Vs30 and a site class need S times."

    def answer_table(self, inversions: Sequence[Inversion]) -> Table:
        named = inversions[0].parameters
        columns = [("Vs", "vs"), ("Vp", "vp"), ("Vp", "v")]
        return flat_layers(inversions[0], {title: p for title, p in columns if f"{p}1" in named})

    def blocks(self, inversion: Inversion) -> list[Block]:
        times = [_times_chart(inversion, wave) for wave in inversion.details["misfits"]]
        if "site" not in inversion.details:
            names = ([name for name in inversion.parameters if name[0] == first] for first in "hv")
            bottom = inversion.fit["depth"].max()
            made = profile_figure(inversion, next(names), next(names), "Vp (m/s)", bottom=bottom)
            return [Chart("Compressional velocity", made, band_caption(inversion).strip()), *times]
        both, has_curve = "moduli" in inversion.arrays, "frequency" in inversion.fit
        return [
            *figures.profile_charts(inversion)[: None if both else -1],
            *[figures.poisson_chart(inversion) for _ in range(both)],
            *stiffness_blocks(inversion),
            site_words.site_table(inversion),
            *times,
            *[figures.curve_chart(inversion) for _ in range(has_curve)],
        ]

    def exports(self, inversion: Inversion) -> dict[str, str]:
        geopsy = figures.geopsy_export(inversion) if "vp" in inversion.model else {}
        return geopsy | stiffness_export(inversion)


def _times_chart(inversion: Inversion, wave: str) -> Chart:
    fit, rmse = inversion.fit_of(wave), rounded(inversion.details["misfits"][wave]["rmse"], 3)
    chart = fit_chart(fit, fit["depth"].to_numpy(), "Depth (m)", "Time", "ms", factor=1e3)
    title = f"{wave[1].upper()} times and fit"
    return replace(chart, title=title, caption=f"The RMSE is {rmse} ms. {chart.caption}")
