"""Picking the blows struck at one source position."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoopt.core.arrays import Indices
from geoopt.core.errors import InputError, Notice
from geoopt.io.gathers.gather import LEAST_TRACES, Shot
from geoopt.picking.dispersion import curve, modes
from geoopt.picking.dispersion.curve import LARGEST_ERROR, STRIDE
from geoopt.picking.dispersion.options import PickOptions
from geoopt.picking.dispersion.ridges import Ridge, find_ridges
from geoopt.picking.dispersion.transform import (
    Spectra,
    Spread,
    find_waves,
    frequency_at,
    frequency_steps,
    spectra,
    stack,
)
from geoopt.picking.traces import windowed

HIGHEST_FREQUENCY = 500.0
#: Under this many picks, a curve spans too little to say much about the ground.
FEW_PICKS = 10

NO_RIDGE = "no ridge stands out of the noise"
TOO_LONG = "the wavelength is too long for the spread"
TOO_SHORT = "the wavelength is too short for the spacing"
TOO_ROUGH = f"the error is over {LARGEST_ERROR:.0%}".replace("%", " %")
MASKED = "a stronger, faster wave masks the fundamental mode"
BROKEN = "the ridge breaks"
NOT_ASKED = "outside the limits you set"


@dataclass
class Station:
    """One source position: its ``shots`` as picked, their stacked ``spectra``, and the picks.

    ``picks`` and ``reasons`` (why there is no pick) are indexed by frequency step.
    """

    label: str
    shots: list[Shot]
    spread: Spread
    steps: Indices
    spectra: Spectra
    ridges: list[Ridge]
    picks: pd.DataFrame
    reasons: dict[int, str]
    notices: list[Notice]


def pick_station(label: str, shots: list[Shot], options: PickOptions) -> Station:
    """Stack ``shots`` and follow the fundamental mode.

    The user's band is cut out last, because ridges outside it help to tell the modes inside it.
    """
    station = _pick_whole_or_near(label, shots, options)
    steps = station.steps[station.steps % STRIDE == 0]
    unwanted = steps[~_between(frequency_at(steps), options.fmin, options.fmax)].tolist()
    station.picks = station.picks.drop(unwanted, errors="ignore")
    station.reasons |= dict.fromkeys(unwanted, NOT_ASKED)
    return station


def _pick_whole_or_near(label: str, shots: list[Shot], options: PickOptions) -> Station:
    whole = _pick(label, shots, options)
    # Where the mode was seen but not kept, a shorter spread would only see less.
    seen = len(whole.picks) + sum(why in (MASKED, NOT_ASKED) for why in whole.reasons.values())
    reach = float(np.median(whole.spread.offset))
    nearer = [shot.select(shot.offset <= reach) for shot in shots]
    enough = min(len(shot.offset) for shot in nearer) >= 2 * LEAST_TRACES
    if seen >= FEW_PICKS or not enough:
        return whole
    half = _pick(label, nearer, options)
    if len(half.picks) < FEW_PICKS or _follows_higher_mode(half, whole):
        return whole
    message = (
        f"{label}: the whole spread shows no steady ridge, so only the traces within {reach:.3g} m "
        "of the source were picked. The ground may change along the line, and the shorter spread "
        "separates modes less well: check on the image that this is the fundamental."
    )
    half.notices.insert(0, Notice("near-traces-only", message))
    return half


def _follows_higher_mode(half: Station, whole: Station) -> bool:
    """Whether most picks lie on ridges that the longer spread showed to be higher modes."""
    wavenumber = (half.picks["frequency"] / half.picks["velocity"]).to_numpy()
    on_one = np.zeros(len(wavenumber), dtype=bool)
    for ridge, reason in modes.judge(whole.ridges, whole.spread).rejected.items():
        if reason == modes.HIGHER_MODE:
            beside = np.interp(half.picks.index, ridge.steps, ridge.wavenumber, np.inf, np.inf)
            on_one |= np.abs(beside - wavenumber) < 0.5 / half.spread.aperture
    return bool(on_one.mean() > 0.5)


def _pick(label: str, shots: list[Shot], options: PickOptions) -> Station:
    shots = [windowed(shot) for shot in shots]
    duration = min(shot.traces.shape[1] * shot.interval for shot in shots)
    sampled = 0.4 / max(shot.interval for shot in shots)
    highest = min(sampled, max(options.fmax or 0, HIGHEST_FREQUENCY))
    steps = frequency_steps(max(1 / duration, 0.5), highest)
    if len(steps) < 4 * STRIDE:
        raise InputError(
            f"{shots[0].name} lasts {duration:g} s at {1 / shots[0].interval:g} samples a second, "
            "which holds no surface waves. Give the true rate with --sample-rate."
        )
    spread, repeats = _common_spectra(shots, steps)
    stacked = stack(repeats)
    ridges = find_ridges(find_waves(stacked, spread, steps), spread, duration)
    outward = _weight(ridges, spread)
    if outward < 5 * modes.FIRM_EVIDENCE:
        inward = find_ridges(find_waves(stacked.conj(), spread, steps), spread, duration)
        if _weight(inward, spread) > max(2 * outward, modes.FIRM_EVIDENCE):
            raise InputError(
                f"{shots[0].name}: the waves travel towards the source, so it was at the other end "
                "of the spread, or the channels run the other way. Give its position with --source."
            )

    verdict, notices = _steered(label, ridges, spread, options)
    reasons = _reasons(steps, verdict, spread)
    kept = [curve.table({})]
    for rank, ridge in enumerate(verdict.fundamental):
        found = curve.ridge_picks(ridge, spread, repeats, steps[0])
        faults = _faults(found, ridge, verdict.fundamental[:rank], spread, options)
        kept.append(found.drop(list(faults)))
        reasons |= faults
    picks = pd.concat(kept).sort_index()
    reasons = {step: reason for step, reason in reasons.items() if step not in picks.index}
    return Station(label, shots, spread, steps, stacked, ridges, picks, reasons, notices)


def _common_spectra(shots: list[Shot], steps: Indices) -> tuple[Spread, Spectra]:
    """(blows, frequencies, traces) on all the offsets in use, with zeros for missing traces."""
    rounded = [shot.offset.round(3) for shot in shots]
    offset = np.unique(np.concatenate(rounded))
    repeats = np.zeros((len(shots), len(steps), len(offset)), complex)
    for blow, shot, own in zip(repeats, shots, rounded, strict=True):
        blow[:, np.searchsorted(offset, own)] = spectra(shot, frequency_at(steps))
    return Spread(offset), repeats


def _weight(ridges: list[Ridge], spread: Spread) -> float:
    return sum(ridge.evidence for ridge in modes.judge(ridges, spread).fundamental)


def _steered(
    label: str, ridges: list[Ridge], spread: Spread, options: PickOptions
) -> tuple[modes.Verdict, list[Notice]]:
    """The verdict within the user's velocities, which overrule ours, though not in silence."""
    unsteered = modes.judge(ridges, spread)
    inside = {}
    for ridge in ridges:
        within = _between(ridge.velocity, options.vmin, options.vmax)
        if options.vmin or options.vmax:
            within &= _between(
                ridge.frequency, 0.9 * (options.fmin or 0), 1.1 * (options.fmax or 0)
            )
        if within.sum() > 2 * STRIDE:
            waves = [wave for wave, keep in zip(ridge.waves, within, strict=True) if keep]
            inside[replace(ridge, waves=waves)] = ridge
    verdict = modes.judge(list(inside), spread)
    cautions = [
        f"the ridge picked at {place(ridge)} was chosen by your velocity limits; without them it "
        f"is left out because {unsteered.rejected[inside[ridge]]}"
        for ridge in verdict.fundamental
        if inside[ridge] in unsteered.rejected
    ]
    cautions += [
        f"a faint, slower ridge lies at {place(ridge)}; if it is real, the picks are a higher "
        "mode. Look at the image, and steer with --vmax"
        for ridge in verdict.competitors[:1]
    ]
    cautions += [
        f"the ridge ends, at {ridge.frequency[-1]:.3g} Hz, on the speed of sound, so may be the "
        "air wave there. Look at the gather, and steer with --fmax"
        for ridge in verdict.fundamental
        if modes.sounds_like_air(ridge.waves[-8 * STRIDE :], spread)
    ]
    cautions += [
        f"the ridge at {place(air)} was taken for the air wave; if it is a ground wave, the picks "
        "are a higher mode. Look at the gather, and steer with --vmax"
        for air, reason in verdict.rejected.items()
        if reason == modes.AIR
        and any(modes.is_faster(kept, air, spread) for kept in verdict.fundamental)
    ][:1]
    verdict.rejected |= {ridge: NOT_ASKED for ridge in ridges if ridge not in inside.values()}
    return verdict, [Notice("doubtful-mode", f"{label}: {caution}.") for caution in cautions]


def place(ridge: Ridge) -> str:
    low, high = ridge.frequency[[0, -1]]
    return f"{low:.3g} to {high:.3g} Hz (about {np.median(ridge.velocity):.0f} m/s)"


def _between(values: np.ndarray, low: float | None, high: float | None) -> np.ndarray:
    return (values >= (low or 0)) & (values <= (high or np.inf))


def _faults(
    picks: pd.DataFrame, ridge: Ridge, stronger: list[Ridge], spread: Spread, options: PickOptions
) -> dict[int, str]:
    """Why each pick that cannot be kept is dropped. A later reason replaces an earlier one."""
    frequency, velocity, sigma = picks.to_numpy().T
    tests = {
        TOO_ROUGH: sigma > LARGEST_ERROR * velocity,
        BROKEN: picks.index.isin(curve.doubled(ridge, stronger, spread)),
        MASKED: picks.index.isin(curve.masked(ridge)),
        TOO_LONG: velocity / frequency > spread.longest,
        TOO_SHORT: velocity / frequency < spread.shortest,
        NOT_ASKED: ~_between(velocity, options.vmin, options.vmax),
    }
    return {int(step): reason for reason, bad in tests.items() for step in picks.index[bad]}


def _reasons(steps: Indices, verdict: modes.Verdict, spread: Spread) -> dict[int, str]:
    """For each frequency that could be picked, why it would not be."""
    wanted = steps[steps % STRIDE == 0]
    reasons = dict.fromkeys(wanted.tolist(), NO_RIDGE)
    for ridge, reason in verdict.rejected.items():
        covered = wanted[(wanted >= ridge.steps[0] - 2) & (wanted <= ridge.steps[-1] + 2)]
        reasons |= dict.fromkeys(covered.tolist(), reason)
    if verdict.fundamental:
        # Beyond the ends of the curve, the wavelength only moves further out.
        low = min(verdict.fundamental, key=lambda ridge: ridge.steps[0])
        high = max(verdict.fundamental, key=lambda ridge: ridge.steps[-1])
        if low.wavenumber[0] < 1.05 / spread.longest:
            reasons |= dict.fromkeys(wanted[wanted <= low.steps[1]].tolist(), TOO_LONG)
        if high.wavenumber[-1] > 0.95 / spread.shortest:
            reasons |= dict.fromkeys(wanted[wanted >= high.steps[-2]].tolist(), TOO_SHORT)
    return reasons
