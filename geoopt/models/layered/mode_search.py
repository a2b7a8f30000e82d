"""Doubting a curve's own labels: that it is one mode throughout, and that it is a trapped one."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from geoopt.core.arrays import Floats, Indices, rms
from geoopt.core.errors import Notice
from geoopt.core.misfit import MAD_TO_DEVIATION
from geoopt.core.search import Fit, Searcher
from geoopt.core.selection import information
from geoopt.models.layered.curve import Curve
from geoopt.models.layered.site_search import LayerSearch, variant

NO_TRAPPED_MODE = "no-trapped-mode"
#: A break is a step in ln velocity that is this far from what its neighbours' slopes would give,
#: and this many times the scatter of the other steps.
_BREAK, _BEYOND_SCATTER = 0.1, 4.0
_MOST_BREAKS = 2
#: Without a break, other numberings are tried if the residuals are over this share of the
#: velocities, and this many times their errors.
_POOR_SHARE, _POOR_ERRORS = 0.03, 1.8
#: A gain in BIC that is strong evidence (Kass & Raftery 1995).
_BETTER = 6.0
_FEWEST_POINTS = 8
#: A curve whose highest frequencies are this much faster than its lowest is a rising one.
_RISING = 1.1


class ModeSearch(LayerSearch):
    """The layers as the modes are numbered; then other numberings, where the curve invites them."""

    def run(self, problem: Any, search: Searcher) -> Fit:
        fit, curve = super().run(problem, search), problem.curve
        rivals = [problem.with_modes(mode) for mode in _numberings(curve, _is_poor(fit))]
        layers = {3, 4} if self.is_open else {problem.layers}
        trials = []
        for rival, count in product(rivals, sorted(layers)):
            posed = variant(rival, count) if count in rival.counts or not self.is_open else None
            if posed and search.remaining > 400 * posed.n_var:
                trials.append((search(posed, share=0.2, algorithm="auto"), rival))
        if trials:
            trial, rival = min(trials, key=lambda pair: information(pair[0]))
            if information(trial) < information(fit) - _BETTER and not _is_poor(trial):
                other = min(trial, super().run(rival, search), key=information)
                other.notices.insert(0, _jump(fit, other))
                return other
        fit.notices[:0] = _untrapped(fit)
        return fit


def _numberings(curve: Curve, poor: bool) -> Iterator[Indices]:
    """Modes for all the points, with a run of the longest curve moved up to the next mode."""
    own = max(curve.series, key=len)
    if len(own) < _FEWEST_POINTS or curve.unknown[own[0]] or curve.points.kind[own[0]] != "phase":
        return
    breaks, size = _breaks(curve.points.frequency[own], curve.velocity[own]), len(own)
    runs = [slice(at, None) if step > 0 else slice(at) for at, step in breaks]
    if len(breaks) > 1 and breaks[0][1] > 0 > breaks[1][1]:
        runs.append(slice(breaks[0][0], breaks[1][0]))
    if poor and not breaks:  # modes that nearly touch leave no step
        runs += [slice(size // 6), slice(size // 3), slice(2 * size // 3, None)]
    for run, rise in [*product(runs, [1]), *product(runs[:1] * poor, [2])]:
        mode = curve.mode.copy()
        mode[own[run]] += rise
        yield mode


def _breaks(frequency: Floats, velocity: Floats) -> list[tuple[int, float]]:
    """The points that follow the clearest breaks, in order, each with its step in ln velocity."""
    gaps, steps = np.diff(np.log(frequency)), np.diff(np.log(velocity))
    slopes = np.pad(steps / np.maximum(gaps, 1e-3), 2, "reflect")
    usual = np.median(sliding_window_view(slopes, 5)[:, [0, 1, 3, 4]], axis=1)
    excess = steps - gaps * np.minimum(usual, 0)
    least = max(_BREAK, _BEYOND_SCATTER * MAD_TO_DEVIATION * np.median(np.abs(excess)))
    clearest = np.argsort(-np.abs(excess))[:_MOST_BREAKS]
    found = [
        (int(at) + 1, float(excess[at])) for at in np.sort(clearest) if abs(excess[at]) > least
    ]
    # Up and straight down again is one stray pick.
    stray = len(found) == 2 and found[1][0] - found[0][0] == 1 and found[0][1] * found[1][1] < 0
    return [] if stray else found


def _is_poor(fit: Fit) -> bool:
    curve = fit.problem.curve
    assert fit.predicted is not None
    apart = fit.predicted[: len(curve.velocity)] - curve.velocity
    stated = curve.sigma is not None and not curve.errors_assumed
    beyond_errors = not stated or rms(apart / curve.sigma) > _POOR_ERRORS
    return bool(
        np.isnan(apart).any() or (beyond_errors and rms(apart / curve.velocity) > _POOR_SHARE)
    )


def _jump(given: Fit, renumbered: Fit) -> Notice:
    old, new = given.problem.curve, renumbered.problem.curve
    moved = old.mode != new.mode
    band, mode = old.points.frequency[moved], int(new.mode[moved][0])
    rmse = [fit.problem.rmse(fit.predicted) for fit in (renumbered, given)]
    renumbered.details["mode_jump"] = {"band": [band.min(), band.max()], "mode": mode}
    return Notice(
        "mode-jump",
        f"The curve jumps mode: from {band.min():.3g} to {band.max():.3g} Hz it fits far better as "
        f"mode {mode} (RMSE {rmse[0]:.3g} m/s with {renumbered.problem.layers} layers, against "
        f"{rmse[1]:.3g} with {given.problem.layers}), and was inverted so. Check the picks there, "
        "then give their mode in the file or leave them out.",
    )


def _untrapped(fit: Fit) -> Iterator[Notice]:
    curve = fit.problem.curve
    assert fit.predicted is not None
    missing = curve.points.frequency[np.isnan(fit.predicted[: len(curve.velocity)])]
    own = max(curve.series, key=len)
    low, *_, high = (np.median(part) for part in np.array_split(curve.velocity[own], 3))
    if not _is_poor(fit):
        return
    if high > _RISING * low and curve.points.kind[own[0]] == "phase":
        cause = (
            f"its velocity rises with frequency, from about {low:.0f} to {high:.0f} m/s. That is "
            "the leaky wave of a stiff layer on top, such as a pavement or frozen ground, or else "
            "periods were read as frequencies. Measure off the stiff layer, or check the columns"
        )
    elif len(missing) > len(curve.velocity) / 10:
        cause = (
            f"the best model traps no such wave from {missing.min():.3g} to {missing.max():.3g} "
            "Hz. Check those points' modes, and any bounds on the half-space"
        )
    else:
        return
    yield Notice(
        NO_TRAPPED_MODE,
        f"No trapped mode fits this curve: {cause}. There is no Vs30 or site class.",
    )
