"""Whether shots that are picked as one curve were recorded at one place."""

import numpy as np
import pandas as pd

from geoopt.core.errors import Notice, listed
from geoopt.picking.dispersion.transform import Offsets, Spectra, unit
from geoopt.picking.records import ShotRecord

#: A spread has moved if both its ends have, by this share of its length. Dead channels do less.
_MOVED = 0.2
#: Blows differ if their wavenumbers do, by this share, at so many picks.
_DIFFERENT, _DIFFERING_PICKS = 0.1, 6
_COHERENT = 0.8


def moved_spreads(records: list[ShotRecord]) -> list[Notice]:
    """By the geophones' positions. A short spread inside a long one is at the same place."""
    first, last, aside = np.transpose(
        [(x.min(), x.max(), y.mean()) for x, y, _ in (one.receivers.T for one in records)]
    )
    along = np.minimum(first[:, None] - first, last[:, None] - last).clip(0)
    shift = np.hypot(along, aside[:, None] - aside)
    if (shift <= _MOVED * np.minimum.outer(last - first, last - first)).all():
        return []
    ends = sorted(np.unravel_index(shift.argmax(), shift.shape))
    where = " and ".join(f"{records[n].name} ({first[n]:.4g} to {last[n]:.4g} m)" for n in ends)
    return [_warning(f"The spreads of {where} are {shift.max():.3g} m apart")]


def differing_blows(
    names: list[str], blows: Spectra, spread: Offsets, picks: pd.DataFrame
) -> list[Notice]:
    """By each blow's clear peaks near the ``picks``; ``blows`` is (blows, picks, traces).

    Headers and options may give every spread the same positions, so that all pass for repeats.
    Different sources are not compared: on one spread, they can excite different modes.
    """
    picked, peaks = (picks["frequency"] / picks["velocity"]).to_numpy(), []
    for blow in unit(blows):
        grid, height = spread.scan(blow, 0, 1 / spread.shortest, 12)
        peak = grid[height.argmax(axis=1)]
        is_clear = height.max(axis=1) > _COHERENT * np.count_nonzero(blow, axis=1)
        peaks.append(np.where(is_clear & (np.abs(peak - picked) < picked / 2), peak, np.nan))
    least, most = np.fmin.reduce(peaks), np.fmax.reduce(peaks)
    apart = most - least > np.maximum(_DIFFERENT * picked, 1 / (6 * spread.aperture))
    if apart.sum() < _DIFFERING_PICKS:
        return []
    percent = 100 * ((most / least)[apart].max() - 1)
    cause = f"{listed(names, most=4)} were stacked as repeated blows, but differ in velocity"
    return [_warning(f"{cause} by up to {percent:.0f} %")]


def _warning(cause: str) -> Notice:
    return Notice(
        "spreads-differ",
        f"{cause}. One curve from several places may describe none of them: give --line for a "
        "curve at each spread, or pick each spread's files by themselves.",
    )
