"""Level shots with S times, and any P times: Vs and Vp by depth, the moduli, and Vs30."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats
from geoopt.core.checks import Appraisal
from geoopt.core.errors import InputError, Notice, listed
from geoopt.core.parameters import Parameter
from geoopt.core.problem import InverseProblem
from geoopt.core.results import Estimate, Inversion
from geoopt.core.search import Landscape
from geoopt.io.tables.two_waves import WAVES
from geoopt.methods.crosshole.log import MARGIN, USUAL_ERROR, refracted
from geoopt.methods.crosshole.options import CrossholeOptions
from geoopt.models.layered.profile import profile_of
from geoopt.models.layered.site_checks import extrapolated
from geoopt.models.layered.site_values import THIN_TOP, site_values, with_unseen_ground
from geoopt.models.layered.stiffness import add_stiffness
from geoopt.models.timing import error_terms
from geoopt.physics import site
from geoopt.physics.earths import DENSITY, THICKNESS, VP, VS
from geoopt.physics.moduli import elastic_constants

#: At a lower Vp/Vs, Poisson's ratio is negative.
_LEAST_RATIO = np.sqrt(2)


class ElasticLogProblem(InverseProblem):
    """``vs1..`` and ``vp1..`` (m/s), numbered by depth, for each level that has such a time."""

    method, label, rmse_unit, rmse_factor = "crosshole", "level shots", "ms", 1e3
    landscape = Landscape(one_minimum=True, tolerance=1e-9)  # type: ignore[assignment]

    def __init__(self, levels: pd.DataFrame, options: CrossholeOptions) -> None:
        self.depths, level = np.unique(levels["depth"], return_inverse=True)
        self.density, parts = options.density, []
        for wave in filter(levels.__contains__, WAVES):
            part = levels.assign(time=levels[wave], sigma=levels.get(f"{wave}_sigma", np.nan))
            parts.append(part.assign(data=wave, level=level).dropna(subset="time"))
        rows = pd.concat(parts, ignore_index=True)
        self._stated = bool(options.errors or rows["sigma"].notna().all())
        seconds, share = error_terms(options.errors) if options.errors else (0.0, USUAL_ERROR)
        usual = seconds + share * rows["time"]
        self.distance, apparent = rows["distance"].to_numpy(), rows["distance"] / rows["time"]
        names = "v" + rows["data"].str[1] + (rows["level"] + 1).astype(str)
        self._column, unique = pd.factorize(names)
        #: For Vs and Vp, the column of each level that has one.
        self._own = {
            row: dict(zip(own["level"], self._column[own.index], strict=True))
            for row, wave in ((VS, "ts"), (VP, "tp"))
            if len(own := rows[rows["data"] == wave])
        }
        bounds = apparent.min() / MARGIN, apparent.max() * MARGIN
        super().__init__(
            [Parameter(name, *bounds, "m/s", log=True) for name in unique],
            rows["time"],
            usual if options.errors else rows["sigma"].fillna(usual),
            bounds=options.bounds,
            fixed=options.fixed,
            robust=options.robust,
            series=list(rows.groupby("data").indices.values()),
            positions={name: rows[name].to_numpy() for name in ("data", "depth", "distance")},
        )
        self._start = apparent.groupby(self._column).mean().to_numpy()
        if VP in self._own and np.median(self._ratios(self._start[None])) < 1:
            raise InputError("ts comes before tp, but S waves are the slower; swap the two names.")

    def forward(self, models: Floats) -> Floats:
        return self.distance / models[:, self._column]

    def local_start(self) -> Floats:
        return self._start[self.free].clip(self.xl, self.xu)

    def earths(self, models: Floats, shift: Floats | float = 0.5) -> Floats:
        """A layer for each level, down to a share ``shift`` of the way to the next. A level that
        lacks a wave takes the velocity of the nearest that has it."""
        earths = np.full((len(models), 4, len(self.depths)), np.nan)
        bases = self.depths[:-1] + shift * np.diff(self.depths) * np.ones((len(models), 1))
        earths[:, THICKNESS] = np.pad(np.diff(bases, prepend=0.0), [(0, 0), (0, 1)])
        earths[:, DENSITY] = self.density
        for row, columns in self._own.items():
            nearest = np.abs(self.depths[:, None] - self.depths[[*columns]]).argmin(axis=1)
            earths[:, row] = models[:, np.array([*columns.values()])[nearest]]
        return earths

    def _ratios(self, models: Floats) -> Floats:
        earth = self.earths(models)[0]
        return earth[VP] / earth[VS]

    def derived(self, models: Floats) -> dict[str, tuple[Floats, str]]:
        return {"vs30": (site.vs30(self.earths(models)), "m/s")}

    @property
    def _unseen(self) -> list[tuple[float, bool]]:
        first, last = self.depths[[min(self._own[VS]), max(self._own[VS])]]
        return [(last, True)] * int(last < site.VS30_DEPTH) + [(first, False)] * int(
            first > THIN_TOP
        )

    def describe(self, inversion: Inversion) -> None:
        best, samples = self.earths(inversion.best_model), inversion.models[1:]
        inversion.model = self._levels(best, self.earths(samples))
        # Nothing says where, between two levels, the ground changes.
        shifts = np.random.default_rng(0).random((len(samples), len(self.depths) - 1))
        drawn = self.earths(samples, shifts)
        if VP in self._own:
            both = sorted({*self._own[VP]} & {*self._own[VS]})
            if both:
                add_stiffness(inversion, best, drawn, self.depths[both])
        for depth, below in self._unseen:
            drawn = with_unseen_ground(drawn, depth, below)
        inversion.arrays["profile"] = profile_of(best, drawn, VS, self.depths)
        inversion.derived["depth_of_investigation"] = Estimate(float(self.depths[-1]), "m")
        inversion.details["site"] = {"vs30_extrapolated": bool(self._unseen)}
        site_values(inversion, best, drawn)

    def _levels(self, best: Floats, drawn: Floats) -> pd.DataFrame:
        earths, table = np.vstack([best, drawn]), pd.DataFrame({"z": self.depths})
        for row, columns in self._own.items():
            earths[:, row, ~np.isin(np.arange(len(self.depths)), [*columns])] = np.nan
        values = {"vs": earths[:, VS]}
        if VP in self._own:
            values["vp"] = earths[:, VP]
            values |= elastic_constants(earths[:, VP], earths[:, VS], self.density)
        for name, rows in values.items():
            ends = np.quantile(rows[1:] if len(drawn) else np.nan * rows, [0.025, 0.975], axis=0)
            table[name], table[f"{name}_low"], table[f"{name}_high"] = rows[0], ends[0], ends[1]
        return table.assign(density=self.density)

    def check(self, found: Appraisal) -> Iterator[Notice]:
        yield from super().check(found)
        inversion = found.inversion
        if not self._stated:
            yield Notice("assumed", f"Times with no errors were given {100 * USUAL_ERROR:g} %.")
        for depth, below in self._unseen:
            yield extrapolated(depth, below, len(inversion.models) > 1, by_curve=False)
        earth = self.earths(inversion.best_model)[0]
        apart = np.full(len(self.depths), np.median(self.distance))
        yield from refracted(self.depths, earth[VS], apart)
        if len(odd := self.depths[self._ratios(inversion.best_model) < _LEAST_RATIO]):
            yield Notice(
                "implausible",
                f"At {listed(f'{depth:g}' for depth in odd)} m, Vp is under 1.41 times Vs, which "
                "makes Poisson's ratio negative. Check those picks.",
            )
