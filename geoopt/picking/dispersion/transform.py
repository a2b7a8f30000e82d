"""The phase-shift transform (Park, Miller and Xia 1998), and the waves it finds.

Wavenumbers are in cycles per metre: the inverse of the wavelength.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from geoopt.core.arrays import Floats
from geoopt.io.gathers.gather import Shot

Spectra = NDArray[np.complex128]

STEPS_PER_OCTAVE = 48
#: Below this share of the strongest amplitude, a spectrum is mostly leakage from other bands.
FAINTEST = 3e-3
#: A second wave must reach this share of the first one's amplitude.
WEAKEST = 0.25
#: Noise alone has a mean strength of 1 at any one wavenumber.
LEAST_STRENGTH = 3.0


@dataclass(frozen=True)
class Spread:
    """Ascending source-to-receiver distances (m), and the wavelengths they can measure."""

    offset: Floats

    @cached_property
    def aperture(self) -> float:
        return float(np.ptp(self.offset))

    @cached_property
    def centre(self) -> float:
        return float(self.offset.mean())

    @cached_property
    def deviation(self) -> float:
        return float(self.offset.std())

    @cached_property
    def longest(self) -> float:
        """Longer waves (m) are not resolved, or are still in the source's near field."""
        return min(self.aperture, self.centre)

    @cached_property
    def alias(self) -> float:
        """The shift in wavenumber that the spread cannot see: one over the spacing, if even."""
        mean_spacing = self.aperture / len(self.offset)
        typical = 1 / max(float(np.median(np.diff(self.offset))), mean_spacing / 4)
        shifts = _grid(2 / self.aperture, 0.9 * typical, self.aperture)
        response = np.abs(self.steering(shifts).mean(axis=1))
        repeats = (response > 0.8) & (response >= np.roll(response, -1))
        return float(shifts[repeats.argmax()]) if repeats.any() else typical

    @cached_property
    def shortest(self) -> float:
        """Shorter waves (m) have an alias within the limits.

        The waves travel one way, so the limit is near one spacing rather than two.
        """
        return 1 / (self.alias + 1 / self.longest)

    def without_curvature(self, wavenumber: float) -> float:
        """The wavenumber of the circular wave that looks like this plane one.

        The phase of a Hankel function lags that of a plane wave by 1 / (8 k r) radians.
        """
        lag = 1 / (16 * np.pi * np.maximum(wavenumber * self.offset, 0.1))
        across = self.offset - self.centre
        return wavenumber + float(across @ lag / (across @ across)) / (2 * np.pi)

    def steering(self, wavenumber: Floats) -> Spectra:
        """The phase shifts, (wavenumbers, traces), that line up a wave leaving the source."""
        return np.exp(2j * np.pi * np.outer(wavenumber, self.offset))


@dataclass(frozen=True)
class Wave:
    """A peak of the image in column ``step``.

    ``strength`` is its power over that expected of noise, and ``error`` the standard error of its
    wavenumber. ``clearance`` is its distance from the column's strongest wave, in units of
    one over the aperture: 0 for that wave itself.
    """

    step: int
    frequency: float
    wavenumber: float
    strength: float
    error: float
    clearance: float

    @property
    def is_masked(self) -> bool:
        """Whether a stronger wave lies close enough to pull this one aside."""
        return 0 < self.clearance < 2


def _grid(lowest: float, highest: float, aperture: float) -> Floats:
    """Wavenumbers, a dozen to a peak's half-width unless the spread has thousands of traces."""
    return np.linspace(
        lowest, highest, min(max(int(12 * (highest - lowest) * aperture), 3), 12_000)
    )


def frequency_steps(lowest: float, highest: float) -> NDArray[np.intp]:
    """Numbers of the analysed frequencies in a band. They are the same for every record."""
    first, last = STEPS_PER_OCTAVE * np.log2(np.array([lowest, highest]) / 10)
    return np.arange(int(np.ceil(first)), int(np.floor(last)) + 1)


def frequency_at(steps: NDArray[np.intp]) -> Floats:
    return 10 * 2 ** (steps / STEPS_PER_OCTAVE)


def spectra(shot: Shot, frequency: Floats) -> Spectra:
    """(frequencies, traces), with each trace's gain and the decay with distance taken out.

    Unlike the unit spectra of the transform, these keep the beating between two modes, which is
    what tells a real second wave from its mirror image. Frequencies without energy are zero.
    """
    traces = shot.traces / np.linalg.norm(shot.traces, axis=1, keepdims=True).clip(1e-300)
    block = 1024
    kernel = np.exp(-2j * np.pi * shot.interval * np.outer(frequency, np.arange(block)))
    values = np.zeros((len(frequency), len(traces)), complex)
    for first in range(0, traces.shape[1], block):
        part = traces[:, first : first + block].T
        shift = np.exp(-2j * np.pi * np.outer(frequency, shot.start + first * shot.interval))
        values += shift * (kernel[:, : len(part)] @ part)
    level = np.log(np.abs(values) + 1e-30)
    design = np.vander(np.sqrt(shot.offset / shot.offset.max()), 3)
    trend = (design @ np.linalg.lstsq(design, level.T)[0]).T
    balanced = unit(values) * np.exp(np.minimum(level - trend, np.log(2.5)))
    typical = np.median(np.abs(values), axis=1, keepdims=True)
    return balanced * (typical > FAINTEST * typical.max())


def unit(values: Spectra) -> Spectra:
    return values / np.maximum(np.abs(values), 1e-300)


def stack(repeats: Spectra) -> Spectra:
    """One (frequencies, traces) array from (repeats, frequencies, traces).

    The leading singular vector sums the repeats in phase, so that trigger jitter does no harm, and
    gives less weight to a blow that is unlike the rest.
    """
    return np.linalg.svd(repeats.transpose(1, 0, 2), full_matrices=False)[2][:, 0] * (
        repeats.any(axis=0)
    )


def image(values: Spectra, spread: Spread, frequency: Floats, velocity: Floats) -> Floats:
    """The phase-shift amplitude from 0 to 1, as (velocities, frequencies)."""
    columns = [
        np.abs(spread.steering(hertz / velocity) @ row)
        for hertz, row in zip(frequency, unit(values), strict=True)
    ]
    return np.array(columns).T / len(spread.offset)


def find_waves(values: Spectra, spread: Spread, steps: NDArray[np.intp]) -> list[Wave]:
    """Up to three waves a frequency: the image's peak, then peaks of what that leaves.

    Taking each wave out before seeking the next keeps side lobes from passing for waves.
    """
    lowest, highest = -1 / spread.longest, 1 / spread.shortest
    grid = _grid(lowest, highest, spread.aperture)
    steering = spread.steering(grid)
    waves = []
    for step, frequency, row in zip(steps, frequency_at(steps), values, strict=True):
        peaks = _peaks(row, spread, grid, steering)
        for wavenumber, strength, error in peaks:
            clearance = abs(wavenumber - peaks[0][0]) * spread.aperture
            twins = wavenumber + spread.alias * np.array([-1, 0, 1])
            waves += [
                Wave(int(step), float(frequency), float(twin), strength, error, clearance)
                for twin in twins[(twins > 0) & (twins <= highest)]
            ]
    return waves


def _peaks(
    row: Spectra, spread: Spread, grid: Floats, steering: Spectra
) -> list[tuple[float, float, float]]:
    """Wavenumber, strength and error of each wave at one frequency, strongest first."""
    count = int(np.count_nonzero(row))
    found: list[tuple[float, float, float]] = []
    rest = unit(row)
    while len(found) < min(3, count // 4):
        wavenumber = _summit(grid, np.abs(steering @ rest))
        aligned = spread.steering(np.array([wavenumber]))[0] * rest
        strength = float(np.abs(aligned.sum()) ** 2 / max(np.vdot(rest, rest).real, 1e-300))
        # A neighbour within the main lobe is the same wave, bent by lateral change.
        near = any(abs(wavenumber - other[0]) < 1.2 / spread.aperture for other in found)
        if strength < LEAST_STRENGTH or near:
            break
        basis = spread.steering(np.array([*(other[0] for other in found), wavenumber])).conj().T
        amplitude = np.linalg.lstsq(basis, row)[0]
        if abs(amplitude[-1]) < WEAKEST * abs(amplitude[0]):
            break
        found.append((wavenumber, strength, _error(aligned, spread)))
        rest = row - basis @ amplitude
    return found


def _summit(grid: Floats, height: Floats) -> float:
    """Where the parabola through the highest inner point and its neighbours peaks."""
    top = int(height[1:-1].argmax()) + 1
    before, at, after = height[top - 1 : top + 2]
    bend = before - 2 * at + after
    shift = min(max(0.5 * (before - after) / bend, -1), 1) if bend < 0 else 0.0
    return float(grid[top] + shift * (grid[1] - grid[0]))


def _error(aligned: Spectra, spread: Spread) -> float:
    """Standard error of the slope of phase against offset, allowing for correlated residuals."""
    residual = (aligned / aligned.mean()).imag
    power = float(residual @ residual) + 1e-30
    correlation = min(max(residual[1:] @ residual[:-1] / power, 0), 0.7)
    variance = power / (len(residual) - 2) * (1 + correlation) / (1 - correlation)
    return float(np.sqrt(variance / len(residual)) / (2 * np.pi * spread.deviation))


def peak_near(row: Spectra, spread: Spread, wavenumber: float) -> float:
    """The peak of the image within the main lobe around ``wavenumber``; NaN if there is none."""
    grid = wavenumber + np.linspace(-0.6, 0.6, 15) / spread.aperture
    height = np.abs(spread.steering(grid) @ unit(row))
    clear = height.max() ** 2 > LEAST_STRENGTH * len(row) and 0 < height.argmax() < len(grid) - 1
    return _summit(grid, height) if clear else float("nan")
