"""The dispersion picker: files in, a curve and the account of it out."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain, groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geoopt.core.errors import InputError, Notice, listed
from geoopt.picking.base import Picker
from geoopt.picking.dispersion import modes, report
from geoopt.picking.dispersion.curve import STRIDE, merge, table
from geoopt.picking.dispersion.options import PickOptions
from geoopt.picking.dispersion.spreads import moved_spreads
from geoopt.picking.dispersion.station import NO_RIDGE, NOT_ASKED, Station, pick_station, place
from geoopt.picking.dispersion.traces import ShotSide, sides, windowed
from geoopt.picking.dispersion.transform import frequency_at, image
from geoopt.picking.drawing import ridge_rows, wiggles
from geoopt.picking.records import each_good, read_records
from geoopt.picking.saved import Panel, Saved, new_record
from geoopt.runtime.progress import Progress, silent

MOST_DRAWN = 24
LEAST_PICKS = 3
#: Under this many picks, a curve spans too little to say much about the ground.
FEW_PICKS = 10
DISPUTED = "the sources disagree"


def read_shots(
    paths: Sequence[Path], options: PickOptions
) -> tuple[list[ShotSide], list[dict[str, Any]], list[Notice]]:
    records, inputs, notices = read_records(paths, options)
    shots = each_good(lambda record: sides(record, notices), records, notices)
    return list(chain(*shots)), inputs, notices + moved_spreads(records)


class Spread(NamedTuple):
    """The ``stations`` that shot into one spread, their merged fundamental, and what is said."""

    stations: list[Station]
    curve: pd.DataFrame
    disputed: list[int]
    notices: list[Notice]

    @property
    def offset(self) -> float:
        """The farthest source gives the longest waves, and so sets their near field (m)."""
        return round(max(one.spread.centre for one in self.stations if len(one.picks)), 2)


def pick_spread(shots: list[ShotSide], options: PickOptions, progress: Progress = silent) -> Spread:
    sources, notices = _by_source(shots), list[Notice]()
    advance = progress("Sources", len(sources))

    def pick(label: str) -> Station:
        advance(1)
        return pick_station(label, sources[label], options)

    stations = each_good(pick, sources, notices)
    curve, disputed = merge([station.picks for station in stations])
    if len(curve) < max(LEAST_PICKS, len(disputed)):
        raise _refusal(stations, disputed)
    return Spread(stations, curve, disputed, notices)


def finished(spread: Spread, options: PickOptions) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table of all its modes, and the bands left out. Warnings join the spread's notices."""
    stations, curve, disputed, notices = spread
    left_out = _left_out(stations, curve, disputed)
    notices += [notice for station in stations for notice in station.notices]
    notices += _warnings(stations, curve, left_out)
    curves = [curve, *_higher(stations, options.modes, notices)]
    picks = pd.concat([one.assign(mode=mode) for mode, one in enumerate(curves)], ignore_index=True)
    picks = picks.round({"frequency": 4, "velocity": 2, "sigma": 2})
    labels = {"wave": options.wave, "kind": "phase", "units": "Hz m/s"}
    return picks.assign(**labels, midspread_offset=spread.offset), left_out


def pick_files(paths: Sequence[Path], options: PickOptions, progress: Progress = silent) -> Saved:
    """One curve from the gathers at ``paths``, which are shots into the same spread."""
    shots, inputs, notices = read_shots(paths, options)
    spread = pick_spread(shots, options, progress)
    picks, left_out = finished(spread, options)
    picks = picks.assign(**shots[0].place)
    record = new_record(
        "dispersion",
        inputs,
        notices + spread.notices,
        settings=options.settings,
        n_picks=len(picks),
        sources=[facts_of(station) for station in spread.stations],
        left_out=left_out.round(3).to_dict("records"),
    )
    return Saved(picks, record, [panel_of(one, picks) for one in spread.stations[:MOST_DRAWN]])


def _higher(stations: list[Station], count: int, notices: list[Notice]) -> list[pd.DataFrame]:
    curves = []
    for rank in range(count - 1):
        own = [station.higher[rank] for station in stations if rank < len(station.higher)]
        curve, _ = merge([table({}), *own])
        if len(curve) < LEAST_PICKS:
            message = f"No ridge could be numbered as mode {rank + 1}; see the image for others."
            notices.append(Notice("no-picks", message))
            break
        curves.append(curve)
    if curves:
        message = (
            "Higher modes are numbered in the order in which they show. If the source did not "
            "excite one, or two merge, the numbers above it are too low: check the inversion's fit."
        )
        notices.append(Notice("mode-numbers", message))
    return curves


def _by_source(shots: list[ShotSide]) -> dict[str, list[ShotSide]]:
    """Repeats together: the same source and side, and most of the same receivers."""
    groups: dict[str, list[ShotSide]] = {}
    for shot in shots:
        label = next((label for label in groups if _is_repeat(shot, groups[label][0])), None)
        if label is None:
            label = f"Source at {round(shot.source, 2) + 0:g} m"
            others = sum(earlier.startswith(label) for earlier in groups)
            label += f", spread {others + 1}" if others else ""
        groups.setdefault(label, []).append(shot)
    return groups


def _is_repeat(shot: ShotSide, first: ShotSide) -> bool:
    if shot.direction != first.direction or abs(shot.source - first.source) > 1e-3:
        return False
    return bool(np.isin(shot.offset.round(3), first.offset.round(3)).mean() > 0.75)


def _left_out(stations: list[Station], curve: pd.DataFrame, disputed: list[int]) -> pd.DataFrame:
    """Each band without picks, with its commonest reasons."""
    reasons = defaultdict(list, {step: [DISPUTED] for step in disputed})
    for station in stations:
        for step, reason in station.reasons.items():
            if step not in curve.index and step not in disputed:
                reasons[step].append(reason)
    bands = []
    steps = range(min(reasons, default=0), max(reasons, default=0) + 1, STRIDE)
    for empty, run in groupby(steps, reasons.__contains__):
        if empty:
            band = np.array(list(run))
            bands.append((*frequency_at(band[[0, -1]]), _commonest(reasons[step] for step in band)))
    return pd.DataFrame(bands, columns=["fmin", "fmax", "reason"])


def _commonest(reasons: Iterable[Iterable[str]]) -> str:
    return "; ".join(reason for reason, _ in Counter(chain(*reasons)).most_common(3))


def _refusal(stations: list[Station], disputed: list[int]) -> InputError:
    names = listed(dict.fromkeys(shot.name for each in stations for shot in each.shots), most=3)
    ridges = [ridge for station in stations for ridge in station.ridge_picks]
    ridges = [ridge for ridge in ridges if ridge.evidence >= modes.FIRM_EVIDENCE]
    if not ridges:
        return InputError(
            f"{names}: no surface wave stands out of the noise, so there is nothing to pick. "
            "Check the spacing, source position and sample rate, or stack more blows."
        )
    if disputed:
        return InputError(
            f"{names}: the sources give different curves. Check that they are shots into one "
            "spread, with the right geometry, or pick each by itself."
        )
    reasons = [
        [why for why in station.reasons.values() if why not in (NO_RIDGE, NOT_ASKED)]
        for station in stations
    ]
    return InputError(
        f"{names}: nothing can be picked as the fundamental mode "
        f"({_commonest(reasons) or NOT_ASKED}). There are ridges at "
        f"{listed(map(place, ridges), most=3)}. Check the geometry, and any --fmin, --fmax, "
        "--vmin and --vmax."
    )


def _warnings(stations: list[Station], curve: pd.DataFrame, left_out: pd.DataFrame) -> list[Notice]:
    """What the user should know before inverting the curve."""
    frequency, velocity, sigma = curve.to_numpy().T
    notices = [
        Notice("no-picks", f"{station.label} gave no picks, and is not in the curve.")
        for station in stations
        if station.picks.empty
    ]
    inside = (left_out["fmax"] > frequency[0]) & (left_out["fmin"] < frequency[-1])
    wide = left_out["fmax"] > 1.05 * left_out["fmin"]
    for fmin, fmax, reason in left_out[inside & wide].itertuples(index=False):
        notices.append(Notice("gap", f"Left out {fmin:.3g} to {fmax:.3g} Hz: {reason}."))
    if len(curve) < FEW_PICKS:
        message = f"Only {len(curve)} picks could be trusted: too narrow a band for layering."
        notices.append(Notice("few-picks", message))
    rising = velocity - sigma > 1.05 * np.minimum.accumulate(velocity + sigma)
    if rising.any():
        message = (
            f"The velocity rises with frequency near {frequency[rising][0]:.3g} Hz. A stiff layer "
            "over a softer one does that, but so do modes that the spread cannot separate."
        )
        notices.append(Notice("rising-velocity", message))
    if not 40 < np.median(velocity) < 2500:
        message = (
            f"{np.median(velocity):.0f} m/s is rare in the ground: check the spacing and its unit."
        )
        notices.append(Notice("implausible", message))
    return notices


def facts_of(station: Station) -> dict[str, Any]:
    spread = station.spread
    return {
        "label": station.label,
        "position": station.shots[0].source,
        "records": [shot.name for shot in station.shots],
        "traces": len(spread.offset),
        "offsets": spread.offset[[0, -1]],
        "wavelength_limits": [spread.shortest, spread.longest],
        "n_picks": len(station.picks),
    }


def panel_of(station: Station, curve: pd.DataFrame) -> Panel:
    """The first blow, and the image around the picks and the ridges that could be picked."""
    around = pd.concat([curve, station.picks, *station.ridge_picks.values()])
    frequency = frequency_at(station.steps)
    lowest, highest = around["frequency"].min() / 1.5, around["frequency"].max() * 1.4
    shown = (frequency >= lowest) & (frequency <= highest)
    shown |= shown.sum() <= STRIDE
    steps = station.steps[shown]
    slots = steps[steps % STRIDE == 0]
    fastest = max(2.6 * curve["velocity"].max(), 1.2 * around["velocity"].max())
    velocity = np.geomspace(around["velocity"].min() / 1.6, fastest, 240)
    heights = image(station.spectra[shown], station.spread, frequency[shown], velocity)
    ridges = [
        np.c_[np.searchsorted(slots, picks.index), picks[["velocity", "sigma"]]]
        for picks in station.ridge_picks.values()
    ]
    shot = windowed(station.shots[0])
    traces = shot.traces / np.abs(shot.traces).max(axis=1, keepdims=True).clip(1e-300)
    return wiggles(traces, shot.offset, shot.start, shot.interval) | {
        "frequency": frequency[shown],
        "velocity": velocity,
        "image": (100 * heights).astype(np.uint8),
        "picks": station.picks.to_numpy(),
        "slots": frequency_at(slots).round(4),
        "ridges": ridge_rows(ridges),
    }


PICKER = Picker(
    "Surface-wave picks",
    report.CURVE,
    report.UNITS,
    PickOptions,
    pick_files,
    report.summary,
    report.sections,
)
