"""The few values that stand for a result, among several sites or on a map."""

from typing import TYPE_CHECKING, Any

import numpy as np

from geoopt.core.results import Estimate
from geoopt.models.layered.site_words import unseen_values
from geoopt.physics.site import CLASS_COLUMNS

if TYPE_CHECKING:
    from geoopt.workflow.result import Result

#: A method that names no key values is known by so many of its first.
_FIRST_VALUES = 6


def key_estimates(result: "Result") -> dict[str, Estimate]:
    """Of several shots, the median value and the whole of their intervals."""
    method, last = result._method(), result.inversions[-1]
    inversions = [last] if method.one_ground else result.inversions
    if "hidden" in last.details:  # the best body is then only noise
        return {}
    own = last.derived if last.details.get("field") else last.estimates
    found = {}
    for name in method.key_values or list(own)[:_FIRST_VALUES]:
        if each := [one.estimates[name] for one in inversions if name in one.estimates]:
            value, low, high = np.array([(e.value, e.low, e.high) for e in each], float).T
            ends = (None, None) if np.isnan(low).any() else (low.min(), high.max())
            found[name] = Estimate(float(np.median(value)), each[0].unit, *ends)
    return found


def site_classes(result: "Result") -> dict[str, tuple[str, float]]:
    classes = result.inversions[-1].details.get("site", {}).get("classes", {})
    return {
        code: (one["class"], one["probability"].get(one["class"], np.nan))
        for code, one in classes.items()
    }


def key_row(result: "Result") -> dict[str, Any]:
    """Each value with ``_low`` and ``_high``, any site classes, and any coordinates."""
    row: dict[str, Any] = {}
    unseen = unseen_values(result.inversions[-1])
    for name, one in key_estimates(result).items():
        cells = {name: one.value, f"{name}_low": one.low, f"{name}_high": one.high}
        row |= dict.fromkeys(cells, np.nan) if name in unseen else cells
    for code, (letter, chance) in site_classes(result).items():
        row |= {CLASS_COLUMNS[code]: letter, f"{CLASS_COLUMNS[code]}_probability": chance}
    if layout := result._layout():
        row |= {"easting": round(layout.middle.real, 4), "northing": round(layout.middle.imag, 4)}
    return row
