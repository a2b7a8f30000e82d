"""Picks that are a cycle out, and mistimed shots, found before they can bend a section.

Two layers are fitted with a misfit that wrong picks cannot drag, and with a delay for each shot.
Ground bends a curve gradually, so residuals that step away from it are the picker's.
"""

import numpy as np
import pandas as pd
from scipy import sparse

from geoopt.core.arrays import Floats, Indices
from geoopt.core.cautions import rank_of
from geoopt.core.errors import Notice, listed
from geoopt.core.jacobians import normal_matrix, sparse_rows, unit_jacobian
from geoopt.core.misfit import MAD_TO_DEVIATION, roughness
from geoopt.core.noise import autocorrelation, variance_inflation
from geoopt.core.parameters import BOUNDS_PRECISION
from geoopt.methods.refraction_2d.problem import RefractorProblem
from geoopt.models.line import Line, line_arguments

_ITERATIONS, _SETTLED, _MOST_STEPS, _MOST_INFLATION = 30, 0.002, 100, 8.0
#: In deviations: the knee of Cauchy's loss, a step that is worth trying, and a sure fault.
_KNEE, _LIKELY, _SURE = 2.4, 3.0, 4.5
#: As shares of the median time: the least deviation, and a delay that no ground could mimic.
_CLOSEST, _GROSS = 0.005, 0.5
#: A fault under this share of the median time is harmless.
_MATERIAL = 0.06
#: Rough ground gives steps too. One that is less than a short cycle (s) must be of more deviations.
_CYCLE, _SURER = 0.004, 8.0
#: A run of wrong picks begins with a step of at least this share of its error.
_ABRUPT = 0.6
#: Where more of the picks than this step away, it is the ground that does so.
_MOST_WRONG = 0.25
#: Within so many geophones of a shot, the thin layers of the cover arrive first.
_NEAR = 8
#: A delay is not corrected if it is less sure than so many deviations, or rests on fewer picks.
_VAGUE, _FEWEST_PICKS = 2.0, 4
#: A delay of most shots is believed if this share of it is missing from that share of them.
_UNSHARED = 0.7, 0.15


def screened(picks: pd.DataFrame, notices: list[Notice]) -> tuple[pd.DataFrame, Floats]:
    """``picks`` without the wrong ones, and the delay (s) of each one's shot, where it is sure."""
    line = Line.in_table(picks)
    fit = _RobustFit(picks, line)
    late, deviation = fit.late, np.maximum(fit.noise * fit.shape, _near_misfit(line, fit.late))
    sure = np.clip(_CYCLE, _SURE * deviation, _SURER * deviation).clip(_MATERIAL * fit.usual)
    runs = [curve[run] for curve in line.curves() for run in _wrong_runs(late[curve], sure[curve])]
    kept = np.ones(len(picks), bool)
    if runs and sum(map(len, runs)) <= _MOST_WRONG * len(picks):
        kept[np.concatenate(runs)] = False
        notices.append(_notice(line, late, runs))
    # Far off the end of the line, a delay trades with the depth of rock under the shot.
    delays, errors = fit.delays(_near_lags(line, fit.time, fit.shot))
    few = np.bincount(fit.shot)[fit.shot] < _FEWEST_PICKS
    vague = (delays != 0) & ((errors > _VAGUE * fit.noise) | few)
    if vague.any() and len(np.unique(line.shot[kept & ~vague])) > 1:
        kept &= ~vague
        notices.append(_dropped(line.shot[vague], delays[vague]))
    return picks[kept].reset_index(drop=True), delays[kept]


class _RobustFit:
    """Two layers, and a shift of the picks in each column of ``groups``: first each shot's, then
    those beyond each step. Residuals and shifts both have Cauchy's loss, since most shifts are nil.
    """

    def __init__(self, picks: pd.DataFrame, line: Line) -> None:
        shot = np.unique([line.shot, line.depth], axis=1, return_inverse=True)[1].ravel()
        self.time, self.shot, self.shots = picks["time"].to_numpy(), shot, shot.max() + 1
        delays = _gross_delays(line, self.time, shot)
        timely = np.maximum(self.time - delays[shot], 0.1 * self.time.min())
        own = line_arguments(picks.assign(time=timely).drop(columns="sigma", errors="ignore"))
        self.problem = problem = RefractorProblem(**own, layers=2)
        problem.unit, self.usual = 1.0, float(np.median(timely))
        self.shape = np.sqrt(np.maximum(timely / self.usual, 1))  # far picks are the less sure
        self.least = max(_CLOSEST * self.usual, roughness(self.time, problem.series))
        self.groups, self.x, self.shifts = np.eye(self.shots)[shot], problem.local_start(), delays
        self.descend()
        self.add_steps()

    def rows(self, x: Floats, shifts: Floats) -> tuple[Floats, Floats]:
        """How late each pick is, and then the shifts (s); and the prior's residuals."""
        data, prior = np.split(self.problem.residuals(x), [len(self.time)])
        late = self.time - self.groups @ shifts - self.problem.observed - data
        return np.append(late / self.shape, shifts), prior

    def loss(self, times: Floats, prior: Floats) -> float:
        return float(_KNEE**2 * np.log1p((times / (_KNEE * self.noise)) ** 2).sum() + prior @ prior)

    def slopes(self) -> sparse.csr_array:
        """Of ``rows``, by the layers on the unit cube and then by the shifts."""
        layers, count = unit_jacobian(self.problem, self.x), len(self.time)
        scale = sparse.diags_array(-1 / self.shape)
        picks = [scale @ layers[:count], scale @ sparse_rows(self.groups)]
        own = [None, sparse.eye_array(len(self.shifts))]
        return sparse.block_array([picks, own, [layers[count:], None]], format="csr")

    def descend(self) -> None:
        """Reweighted least squares, as the noise level falls."""
        scaling, count, free = self.problem.scaling, len(self.time), len(self.x)
        (times, prior), self.noise = self.rows(self.x, self.shifts), np.inf
        for _ in range(_ITERATIONS):
            before, spread = self.noise, MAD_TO_DEVIATION * np.median(np.abs(times[:count]))
            self.noise = max(float(spread), self.least)
            weights = np.append(1 / np.hypot(self.noise, times / _KNEE), np.ones(len(prior)))
            jacobian = sparse.diags_array(weights) @ self.slopes()
            self.normal = normal_matrix(jacobian) + BOUNDS_PRECISION * np.eye(jacobian.shape[1])
            downhill = -(weights * np.append(times, prior)) @ jacobian
            point = scaling.to_unit(self.x)
            held = np.where(downhill[:free] < 0, point < 1e-9, point > 1 - 1e-9)
            stiffness = 1e12 * np.pad(held, (0, len(self.shifts)))
            step = np.linalg.solve(self.normal + np.diag(stiffness), downhill)
            now = self.loss(times, prior)
            for share in (1, 0.3, 0.1, 0.03):
                x = scaling.from_unit((point + share * step[:free]).clip(0, 1))
                tried = self.rows(x, shifts := self.shifts + share * step[free:])
                if self.loss(*tried) < now:
                    self.x, self.shifts, (times, prior) = x, shifts, tried
                    break
            if self.loss(times, prior) > (1 - _SETTLED) * now and self.noise > 0.97 * before:
                break
        self.residuals = times[:count]

    def add_steps(self) -> None:
        """The layers may have bent to a long run, but cannot follow the step at its start."""
        curves, late = self.problem.series, self.residuals * self.shape
        steps = [np.diff(late[curve]) for curve in curves]
        spread = MAD_TO_DEVIATION * np.median(np.abs(np.concatenate([[0], *steps])))
        least = max(_LIKELY * spread, _MATERIAL * self.usual)
        found = [
            (np.isin(np.arange(len(late)), curve[at + 1 :]), step[at])
            for curve, step in zip(curves, steps, strict=True)
            for at in np.flatnonzero(np.abs(step) > least)
            if at
        ]
        if found := sorted(found, key=lambda one: -abs(one[1]))[:_MOST_STEPS]:
            beyond, sizes = zip(*found, strict=True)
            self.groups = np.column_stack([self.groups, *beyond])
            self.shifts = np.append(self.shifts, sizes)
            self.descend()

    @property
    def late(self) -> Floats:
        """Each pick's time behind the layers and its shot's delay (s)."""
        return (
            self.residuals * self.shape + self.groups[:, self.shots :] @ self.shifts[self.shots :]
        )

    def delays(self, relative: Floats) -> tuple[Floats, Floats]:
        """That of each pick's shot, where the ground cannot explain it; and its deviation (s).

        ``relative`` is from ``_near_lags``.
        """
        typical = self.residuals.clip(-3 * self.noise, 3 * self.noise)
        alike = variance_inflation(autocorrelation(typical, self.problem.series), _MOST_INFLATION)
        errors = np.sqrt(alike * np.linalg.inv(self.normal).diagonal()[len(self.x) :])
        least = np.maximum(_SURE * np.maximum(errors, self.noise), _MATERIAL * self.usual)
        # What most shots share is a slow skin of soil, unless some plainly do not share it.
        common = np.median(self.shifts[: self.shots])
        unshared = np.sum(-relative * common > _UNSHARED[0] * common**2)
        is_ground = unshared < _UNSHARED[1] * len(relative)
        own = self.shifts - common * is_ground
        sure = own * (np.minimum(np.abs(own), np.abs(self.shifts)) > least)
        return sure[self.shot], errors[self.shot]


def _gross_delays(line: Line, time: Floats, shot: Indices) -> Floats:
    """Each shot's lag behind the early picks at the same offsets, where that is gross."""
    ranked = pd.Series(time).iloc[np.argsort(line.distance)]
    usual = ranked.rolling(4 * shot.max() + 5, center=True, min_periods=1).quantile(0.3)
    lags = (ranked - usual).sort_index().groupby(shot).median().to_numpy()
    return lags * (np.abs(lags) > _GROSS * usual.median())


def _near_lags(line: Line, time: Floats, shot: Indices) -> Floats:
    """For the shots that have picks beside them, how late those are against the usual shot's."""
    near = pd.DataFrame({"x": line.distance, "t": time, "shot": shot})
    near = near[near["x"].between(0.25 * line.spacing, 3 * line.spacing)]
    means = near.groupby("shot").mean()
    x, t = (near[["x", "t"]] - means.loc[near["shot"]].to_numpy()).to_numpy().T
    lags = means["t"] - (x @ t) / (x @ x + 1e-30) * means["x"]
    return (lags - lags.median()).to_numpy()


def _near_misfit(line: Line, late: Floats) -> Floats:
    """The deviation of the near picks at each offset, which is large if there is a third layer."""
    gaps = np.floor(line.distance / line.spacing + 0.25)
    alike = pd.Series(MAD_TO_DEVIATION * np.abs(late)).groupby(gaps)
    return (alike.transform("median") * (alike.transform("size") > 4) * (gaps < _NEAR)).to_numpy()


def _wrong_runs(late: Floats, sure: Floats) -> list[Indices]:
    """The runs of one curve's picks, from the shot outward, that step away from the fit."""
    # The ground beside a shot is its own, so the nearest picks are allowed more.
    sure = sure * np.where(np.arange(len(late)) < 2, 1.5, 1.0)
    size, side = np.abs(late), np.sign(late) * (np.abs(late) > sure / 2)
    # Noise can spread a step over two gaps.
    steps = np.abs(late - np.append(late[1:2], late[:-1])[: len(late)])
    steps[1:-1] = np.maximum(steps[1:-1], np.abs(late[2:] - late[:-2]))
    beside = np.pad(size, 1, mode="reflect")
    wrong = size > np.maximum(beside[:-2], beside[2:]) + sure
    for run in np.split(np.arange(len(late)), 1 + np.flatnonzero(np.diff(side))):
        for first in run if side[run[0]] else ():
            level = np.median(size[first : run[-1] + 1])
            if level > sure[first] and steps[first] > _ABRUPT * level and (first or len(run) == 1):
                wrong[first : run[-1] + 1] |= size[first : run[-1] + 1] > level / 2
                break
    found = np.flatnonzero(wrong)
    return np.split(found, 1 + np.flatnonzero(np.diff(found) > 1)) if len(found) else []


def _notice(line: Line, late: Floats, runs: list[Indices]) -> Notice:
    def told(run: Indices) -> str:
        ends = dict.fromkeys(f"{x:g}" for x in np.sort(line.receiver[run])[[0, -1]])
        error = 1e3 * np.median(late[run])
        return f"shot {line.shot[run[0]]:g} m at {' to '.join(ends)} m ({error:+.2g} ms)"

    count, longest = sum(map(len, runs)), sorted(runs, key=len, reverse=True)
    return Notice(
        "mispicks",
        f"Left out {count} pick{'s' * (count > 1)} for stepping away from the rest, as when a "
        f"cycle is skipped (+ is late): {listed(map(told, longest), 12)}. Pick those traces "
        "again; or, if they are right, give --as-given.",
    )


def _dropped(shots: Floats, delays: Floats) -> Notice:
    each = dict(zip(shots, 1e3 * delays, strict=True))
    told = listed(f"at {shot:g} m by about {delay:+.2g} ms" for shot, delay in each.items())
    return Notice(
        "trigger-delay",
        f"Left out whole shots that are out of time with the rest (+ is late): {told}. The picks "
        "do not measure that well enough to correct it. Check their time zero and positions.",
        "Some shots were mistimed, and were left out.",
        rank_of("missing-elevation"),
    )
