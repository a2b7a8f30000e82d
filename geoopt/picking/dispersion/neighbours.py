"""Keeping the curves of a line on one mode, by a vote of each spread's neighbours.

A pick changes only on the evidence of the images, so a real change in the ground stays.
"""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from geoopt.core.errors import Notice
from geoopt.picking.dispersion.curve import LARGEST_ERROR, STRIDE
from geoopt.picking.dispersion.picker import LEAST_PICKS, Spread
from geoopt.picking.dispersion.station import NOT_ASKED
from geoopt.picking.dispersion.transform import frequency_at

#: The spreads on either side that vote.
_REACH = 3
#: In ln velocity: picks this near are of one mode, and this far apart they may be of two.
_SAME, _OTHER = 0.07, 0.12
_SHORTEST_RUN = 3
_MOVED, _DROPPED, _DOUBTED = "moved", "dropped", "doubted"
_SAID = {
    _MOVED: ("note", "were taken from the ridge that the neighbouring spreads follow"),
    _DROPPED: ("gap", "were left out, as they follow a higher mode of the neighbouring spreads"),
    _DOUBTED: (
        "doubtful-mode",
        "are far faster than those on both sides. The ground may differ there, or they may be of "
        "a higher mode: look at the image",
    ),
}


def on_one_mode(spreads: Sequence[Spread]) -> list[Spread]:
    """``spreads``, in their order along the line, with curves that their neighbours have judged."""
    picked = [dict(np.log(one.curve["velocity"])) for one in spreads]
    ridges = [_ridges(one) for one in spreads]
    judged = []
    for at, spread in enumerate(spreads):
        near = [n for n in range(at - _REACH, at + _REACH + 1) if n != at and 0 <= n < len(spreads)]
        verdicts: dict[int, tuple[str, tuple | None]] = {}
        for step in sorted({*picked[at], *ridges[at]}):
            voters = [n for n in near if step in picked[n]]
            theirs = np.array([picked[n][step] for n in voters])
            own, others = picked[at].get(step, np.nan), ridges[at].get(step, [])
            others = [one for one in others if not abs(np.log(one[1]) - own) < _OTHER]
            best = max(others, key=lambda one: _votes(theirs, np.log(one[1])), default=None)
            votes = _votes(theirs, own)
            if best and _votes(theirs, np.log(best[1])) > max(votes, len(theirs) / 2, 1):
                verdicts[step] = _MOVED, best
            elif len(voters) > 1 and own > np.median(theirs) + _OTHER and votes < len(theirs) / 2:
                above = [np.log([one[1] for one in ridges[n].get(step, [])]) for n in voters]
                if sum(_votes(one, own) > 0 for one in above) - votes > 1:
                    verdicts[step] = _DROPPED, None
                elif voters[0] < at < voters[-1] and own > theirs.max() + 2 * _OTHER:
                    verdicts[step] = _DOUBTED, None
        # The rest of such a branch is of the same mode, though no neighbour may show it there.
        for way in (STRIDE, -STRIDE):
            for step in sorted(picked[at], reverse=way < 0):
                theirs = np.array([picked[n].get(step, np.nan) for n in near])
                goes_on = abs(picked[at].get(step - way, np.inf) - picked[at][step]) < _SAME
                is_dropped = verdicts.get(step - way, ("",))[0] == _DROPPED
                is_moved = verdicts.get(step, ("",))[0] == _MOVED
                if (
                    is_dropped
                    and goes_on
                    and not (is_moved or _votes(theirs, picked[at][step]) > 1)
                ):
                    verdicts[step] = _DROPPED, None
        judged.append(_carried_out(spread, verdicts))
    return judged


def _votes(theirs: np.ndarray, value: float) -> int:
    return int((np.abs(theirs - value) < _SAME).sum())


def _ridges(spread: Spread) -> dict[int, list[tuple[float, ...]]]:
    """Every pick that a ridge offers at each step, as (frequency, velocity, sigma)."""
    found: dict[int, list[tuple[float, ...]]] = {}
    for station in spread.stations:
        for picks in station.ridge_picks.values():
            for step, *row in picks[
                picks["sigma"] < LARGEST_ERROR * picks["velocity"]
            ].itertuples():
                if station.reasons.get(step) != NOT_ASKED:
                    found.setdefault(step, []).append(tuple(row))
    return found


def _carried_out(spread: Spread, verdicts: dict[int, tuple[str, tuple | None]]) -> Spread:
    """Only a run of picks with one verdict counts: a single one may be chance."""
    curve, steps = (
        spread.curve.copy(),
        range(min(verdicts, default=0), max(verdicts, default=0) + 1, STRIDE),
    )
    for verdict, group in groupby(steps, lambda step: verdicts.get(step, ("",))[0]):
        if verdict and len(run := list(group)) >= _SHORTEST_RUN:
            if verdict == _MOVED:
                rows = pd.DataFrame([verdicts[step][1] for step in run], run, curve.columns)
                curve = pd.concat([curve.drop(run, errors="ignore"), rows]).sort_index()
            elif verdict == _DROPPED:
                curve = curve.drop(run)
            (code, said), band = _SAID[verdict], frequency_at(np.array(run)[[0, -1]])
            spread.notices.append(
                Notice(code, f"The picks from {band[0]:.3g} to {band[1]:.3g} Hz {said}.")
            )
    return spread._replace(curve=curve if len(curve) >= LEAST_PICKS else curve[:0])
