"""Bounds set from the true model: around it, as the papers do, or with it off their centre."""

from collections.abc import Mapping

import numpy as np

Limits = dict[str, tuple[float, float]]
#: How far along its range an off-centre truth lies, from the nearer end.
_FROM_THE_END = (0.12, 0.32)


def around(truth: Mapping[str, float], share: float) -> Limits:
    """Each true value, plus or minus ``share`` of itself."""
    return {
        name: (value - share * abs(value), value + share * abs(value))
        for name, value in truth.items()
    }


def off_centre(bounds: Limits, truth: Mapping[str, float], rng: np.random.Generator) -> Limits:
    """Ranges of the same widths, moved so that the truth avoids centre, corners and diagonal.

    Half of the true values end up low in their range and half high. A range that held only
    positive values keeps to them, by moving the other way.
    """
    moved = {}
    high_side = rng.permutation(len(bounds)) % 2
    for (name, (low, high)), is_high in zip(bounds.items(), high_side, strict=True):
        width, near = high - low, rng.uniform(*_FROM_THE_END)
        least = 0.05 * truth[name] if low >= 0 else -np.inf
        start = truth[name] - (1 - near if is_high else near) * width
        if start < least:
            start = max(truth[name] - near * width, least)
        moved[name] = (float(start), float(start + width))
    return moved
