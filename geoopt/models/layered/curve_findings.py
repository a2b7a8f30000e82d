"""Checks of a fitted curve: against disba, and of the modes that nobody gave."""

from collections.abc import Iterator

import numpy as np

from geoopt.core.arrays import Floats, Indices
from geoopt.core.errors import Notice, listed
from geoopt.core.results import Inversion
from geoopt.models.layered.curve import Curve


def curve_findings(inversion: Inversion, ground: Floats, curve: Curve) -> Iterator[Notice]:
    if curve.unknown.any():
        modes = curve.nearest(ground[None])[1][0]
        inversion.fit.loc[: len(modes) - 1, "mode"] = modes
        yield _found_modes(curve, modes)
        curve = curve.renumbered(modes)
    if (disputed := curve.points.disputed(ground)).any():
        where = listed(f"{frequency:.3g}" for frequency in curve.points.frequency[disputed])
        yield Notice(
            "forward-mismatch",
            f"disba and our own solver give this model different velocities at {where} Hz, so one "
            "of them is wrong there. Do not rely on the fit, and compare --solver disba.",
        )
    if curve.points.solver == "disba" and "ensemble" in inversion.details:
        yield Notice("note", "The search used disba, and the ensemble the faster solver.")


def _found_modes(curve: Curve, modes: Indices) -> Notice:
    bands = []
    for number in np.unique(modes[curve.unknown]):
        band = curve.points.frequency[curve.unknown & (modes == number)]
        bands.append(f"mode {number} from {band.min():.3g} to {band.max():.3g} Hz")
    message = f"The points of unknown mode fit best as {' and '.join(bands)}."
    if curve.unknown.all():
        doubt = "With no point's mode known, slower ground could fit as higher modes: name some."
        return Notice("unresolved", f"{message} {doubt}")
    return Notice("note", message)
