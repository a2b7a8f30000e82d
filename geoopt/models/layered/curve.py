"""Measured dispersion curves, and what their wavelengths say before any model is tried."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoopt.core.arrays import Floats, Indices, vector
from geoopt.core.errors import InputError, Notice
from geoopt.core.survey import UNKNOWN_MODE, USUAL_ERROR
from geoopt.models.layered.elastic import ElasticStack, Ranges
from geoopt.models.layered.term import CURVE, DataTerm
from geoopt.physics.surface_waves.curves import Points
from geoopt.physics.surface_waves.tracking import moved_roots
from geoopt.runtime.compiled import compiled

#: A point of unknown mode is as likely to be of any of so many. Higher ones are less likely.
USUAL_MODES = 3
#: Neighbours on a branch of unknown mode share that mode, and so count as this many points.
_UNNUMBERED_AN_OCTAVE = 4
#: A step in ln velocity that begins another branch.
_JUMP = 0.08
_FEWEST_POINTS = 3
_PLAUSIBLE = (10.0, 20_000.0)  # m/s
#: The slope of log velocity against log wavelength: 15 % over the last octave.
_STEEP = 0.2
_HIGHEST_SOIL_VP = 2500.0


@compiled
def mode_cost(mode: Any) -> Any:
    """Minus the log prior of a mode's number. The spacing of modes falls about as 1 / number, so
    with no such cost slow ground would have a mode beside any pick."""
    return 2 * np.log(np.maximum((mode + 1) / USUAL_MODES, 1.0))


class Curve(DataTerm):
    """Velocities (m/s) at each ``frequency`` (Hz), which may mix waves, modes and kinds.

    A point whose ``mode`` is ``UNKNOWN_MODE`` belongs to whichever is nearest.
    """

    name, kernel, most_data, shear = "dispersion", CURVE, 36, True
    # No flat layers describe ground more closely; and a smooth curve is not thereby an exact one.
    least_noise = (0.002, 0.02, 0.007)
    #: That a point of unknown mode may be of.
    highest_mode = 20

    def __init__(
        self,
        frequency: ArrayLike,
        velocity: ArrayLike,
        sigma: ArrayLike | None,
        wave: ArrayLike,
        mode: ArrayLike,
        kind: ArrayLike,
        solver: str = "counted",
    ) -> None:
        size = len(vector("frequency", frequency))
        self.unknown = vector("mode", mode, size=size) == UNKNOWN_MODE
        self.points = points = Points(
            frequency, wave, np.where(self.unknown, 0, mode), kind, solver
        )
        self.mode = np.where(self.unknown, UNKNOWN_MODE, points.mode)
        self.sigma = None if sigma is None else vector("sigma", sigma, size=size, positive=True)
        self._numbered, self._unnumbered = (
            Points(
                points.frequency[own], points.wave[own], points.mode[own], points.kind[own], solver
            )
            if own.any()
            else None
            for own in (~self.unknown, self.unknown)
        )
        self.observed = self.velocity = vector(
            "velocity", velocity, size=len(points.frequency), positive=True
        )
        if (distinct := len(np.unique(points.frequency))) < _FEWEST_POINTS:
            raise InputError(
                f"The curve has {distinct} frequencies; at least {_FEWEST_POINTS} are needed."
            )
        typical = np.median(self.velocity)
        if not _PLAUSIBLE[0] < typical < _PLAUSIBLE[1]:
            cause = "km/s read as m/s" if typical < _PLAUSIBLE[0] else "m/s read as km/s"
            raise InputError(
                f"Velocities near {typical:g} m/s are no ground's, and look like {cause}; give "
                "them in m/s, or name the unit in the file's header."
            )
        self.wavelength = self.velocity / points.frequency
        self.sampling_budget = int(np.clip(12e6 / size, 50_000, self.sampling_budget))
        self.positions = {"frequency": points.frequency, "wave": np.array(points.wave)}
        self.positions |= {"mode": self.mode, "kind": np.array(points.kind)}
        #: The indices of each curve's points, by rising frequency.
        self.series = []
        for name, number, sort in sorted(
            set(zip(points.wave, self.mode, points.kind, strict=True))
        ):
            own = np.flatnonzero(
                (points.wave == name) & (self.mode == number) & (points.kind == sort)
            )
            own = own[points.frequency[own].argsort(kind="stable")]
            self.series += self._branches(own) if number == UNKNOWN_MODE else [own]
        self._share = np.ones(size)
        for run in self.series:
            self._share[run] = min(self.most_of(run) / len(run), 1)

    def _branches(self, own: Indices) -> list[Indices]:
        """Points by rising frequency, as the runs along which the velocity falls without a jump."""
        logs, runs = np.log([self.points.frequency, self.velocity]).T, list[list[int]]()
        for point in own:
            gap, rise = (logs[point] - logs[[run[-1] for run in runs]]).T
            follows = (gap > 0) & (rise < _JUMP) & (-rise < _JUMP + 2 * np.minimum(gap, 0.2))
            if follows.any():
                runs[np.where(follows, np.abs(rise) + gap, np.inf).argmin()].append(point)
            else:
                runs.append([point])
        return [np.array(run) for run in runs]

    def most_of(self, run: Indices) -> float:
        if not self.unknown[run[0]]:
            return super().most_of(run)
        return 1 + round(_UNNUMBERED_AN_OCTAVE * np.ptp(np.log2(self.points.frequency[run])))

    @property
    def depth_of_investigation(self) -> float:
        """Half the longest wavelength (m): the data say next to nothing below it."""
        return float(self.wavelength.max() / 2)

    @property
    def blurred_top(self) -> float:
        """A third of the shortest wavelength (m): layers above it are seen only as their mean."""
        return float(self.wavelength.min() / 3)

    @property
    def main_series(self) -> Indices:
        """The points of the longest curve of phase velocities whose mode is known, if any is."""
        known = ~self.unknown & (self.points.kind == "phase")
        return max((run for run in self.series if known[run[0]]), key=len, default=np.arange(0))

    def predict(self, stack: ElasticStack, models: Floats) -> Floats:
        return self.nearest(stack.earths(models))[0]

    def continued(self, stack: Any, models: Floats) -> Floats:
        """A mode ends at the half-space's Vs."""
        return np.repeat(models[:, stack.vs][:, -1:], len(self.velocity), axis=1)

    def predict_near(self, stack: Any, models: Floats, first: Floats) -> Floats:
        if not self._is_plain:
            return super().predict_near(stack, models, first)
        earths = np.ascontiguousarray(stack.earths(models))
        return moved_roots(earths, 2 * np.pi * self.points.frequency, first)

    @cached_property
    def _is_plain(self) -> bool:
        return bool(((self.points.wave == "rayleigh") & (self.points.kind == "phase")).all())

    @property
    def shares(self) -> Floats:
        return np.where(self.unknown, self._share, 1.0)

    def assume_errors(self) -> None:
        self.sigma, self.errors_assumed = USUAL_ERROR * self.velocity, True

    def kernel_rows(self) -> Sequence[ArrayLike]:
        points = self.points
        return (
            2 * np.pi * points.frequency,
            points.wave == "love",
            np.where(self.unknown, -1 - self.highest_mode, self.mode),
            points.kind == "group",
        )

    def kernel_series(self) -> list[Indices]:
        """From high frequency to low, and the phase velocities of known Rayleigh modes first."""
        others = (self.points.wave == "love") | (self.points.kind == "group") | self.unknown
        return sorted((run[::-1] for run in self.series), key=lambda run: others[run[0]])

    def nearest(self, earths: Floats) -> tuple[Floats, Indices]:
        """The velocities (models, points) of ``earths``, and the modes that they are of."""
        modes, unknown = np.tile(self.points.mode, (len(earths), 1)), self.unknown
        found = np.empty(modes.shape)
        if self._numbered:
            found[:, ~unknown] = self._numbered.velocities(earths, self.velocity[~unknown])
        if self._unnumbered:
            found[:, unknown], modes[:, unknown] = self._unnumbered.nearest(
                earths, self.velocity[unknown], self.highest_mode
            )
        return found, modes

    def mode_penalty(self, stack: ElasticStack, models: Floats, predicted: Floats) -> Floats:
        """The prior on the modes that nobody gave, as a residual: (models, 1), or (models, 0)."""
        if not self._unnumbered or self.highest_mode < USUAL_MODES:
            return np.empty((len(models), 0))
        roots = predicted[:, : len(self.unknown)][:, self.unknown]
        modes = self._unnumbered.modes_at(stack.earths(models), roots, self.highest_mode)
        return np.sqrt(2 * mode_cost(modes) @ self._share[self.unknown, None])

    def renumbered(self, mode: Indices) -> "Curve":
        points = self.points
        other = Curve(
            points.frequency,
            self.velocity,
            self.sigma,
            points.wave,
            mode,
            points.kind,
            points.solver,
        )
        other.errors_assumed, other.highest_mode = self.errors_assumed, self.highest_mode
        return other

    def ranges(self) -> Ranges:
        """Default bounds. Those of thickness follow Vantassel & Cox (2021)."""
        slowest, fastest = float(self.velocity.min()), float(self.velocity.max())
        # Only the fundamental mode comes close to the slowest layer's velocity.
        low = slowest / (2 if (self.mode == 0).any() else 4)
        rock = max(4000.0, 1.5 * fastest)
        high = rock if self._still_rising() else min(3 * fastest, rock)
        reach = self.wavelength * (self.points.mode + 1)  # higher modes feel deeper interfaces
        thickness = (float(self.wavelength.min() / 3), float(reach.max() / 2))
        return Ranges(thickness, (low, high), _HIGHEST_SOIL_VP, (min(50.0, slowest / 2), rock))

    def _still_rising(self) -> bool:
        """Whether velocity climbs steeply at the longest wavelengths, as it does over rock."""
        own = max(self.series, key=lambda series: self.wavelength[series].max())
        longest = own[self.wavelength[own] > self.wavelength[own].max() / 2]
        if len(longest) < 2:
            longest = own[:2]
        x, y = np.log(self.wavelength[longest]), np.log(self.velocity[longest])
        return bool((x - x.mean()) @ y > _STEEP * np.sum((x - x.mean()) ** 2))

    def rough_thicknesses(self, count: int, layers: int, rng: np.random.Generator) -> Floats:
        """Thicknesses (count, layers - 1) whose interfaces spread over the depths that are seen."""
        places = np.sort(rng.random((count, layers - 1)), axis=1)
        places = (places + (np.arange(layers - 1) + 0.5) / max(layers - 1, 1)) / 2
        shallowest, deepest = self.ranges().thickness
        return np.diff(shallowest * (deepest / shallowest) ** places, axis=1, prepend=0.0)

    def rough_vs(self, thickness: Floats, rng: np.random.Generator) -> Floats:
        """Vs (models, layers) for each row of ``thickness``.

        A wave travels at about the time-averaged Vs down to some share of its wavelength.
        """
        ranks = np.where(self.unknown, np.inf, self.mode)
        lowest = np.flatnonzero(ranks == ranks.min())
        lowest = lowest[self.wavelength[lowest].argsort()]
        wavelength, velocity = self.wavelength[lowest], self.velocity[lowest]
        reach = rng.uniform(0.35, 0.7, (len(thickness), 1))
        thickness = np.hstack([thickness, reach * wavelength[-1]])
        depth = np.cumsum(thickness, axis=1)
        time = depth / (1.08 * np.interp(depth / reach, wavelength, velocity))
        crossing = np.maximum(np.diff(time, axis=1, prepend=0.0), thickness / (2 * velocity.max()))
        vs = thickness / crossing * np.exp(0.12 * rng.standard_normal(thickness.shape))
        vs[:, -1] = np.maximum(vs[:, -1], 1.1 * self.velocity.max())  # so that modes are trapped
        return vs

    def penalty_values(self, stack: ElasticStack, models: Floats) -> Floats:
        """Velocities (models, points) for missing modes: far off, and more so the further the
        half-space is from trapping the measured wave."""
        return 1.3 * self.velocity + np.abs(models[:, stack.vs][:, -1:] - 1.1 * self.velocity)


def curve_in(table: pd.DataFrame, percent: float | None, notices: list[Notice]) -> dict[str, Any]:
    """A survey's curve, as a problem's arguments.

    ``sigma`` is ``percent`` of each velocity, the table's own, or the usual. 0 means none.
    """
    names = ("frequency", "velocity", "sigma", "wave", "mode", "kind")
    curve = {name: table[name].to_numpy() for name in names if name in table}
    if percent is None and "sigma" not in curve:
        percent = 100 * USUAL_ERROR
        message = f"The curve has no errors, so {percent:g} % was assumed; --errors sets another."
        notices.append(Notice("assumed", message))
    if percent and percent <= 0.2:
        message = f"--errors is in percent, and {percent:g} % is very small. "
        notices.append(Notice("doubtful-sigma", f"{message}Did you mean {100 * percent:g}?"))
    if percent is not None:
        curve["sigma"] = curve["velocity"] * percent / 100 if percent else None
    return curve
