"""The shots and geophones of a refraction line, checked against their neighbours and picks."""

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats
from geoopt.io.tables import suspects
from geoopt.io.tables.reading import Mask, Reading
from geoopt.physics.rays.surface import Surface


def mend_elevations(reading: Reading) -> None:
    """Put a geophone or a shot that is far off the ground beside it back on that ground."""
    if "receiver_elevation" not in reading:
        return
    x, elevation = reading["receiver"], reading["receiver_elevation"]
    expected = suspects.wrong_elevations(x[:, None], elevation)
    # A geophone beneath another may be in a borehole.
    mend(
        reading,
        "receiver",
        "receiver_elevation",
        elevation >= Surface.through(x, elevation).at(x),
        expected,
    )
    if "shot_elevation" not in reading:
        return
    ground = Surface.through(x, reading["receiver_elevation"])
    expected = suspects.off_ground(ground, reading["shot"], reading["shot_elevation"])
    wrong = reading["shot_elevation"] > expected
    # A shot below the ground is buried, unless its waves come up too soon for that.
    velocity = _distance(reading) / reading["time"]
    for rows in _shots(reading):
        earliest = rows[reading["time"][rows].argmin()]
        wrong[rows] |= velocity[earliest] > 1.5 * np.median(velocity[rows])
    mend(reading, "shot", "shot_elevation", wrong, expected)


def leave_out_contradicted(reading: Reading) -> None:
    """Drop each shot whose picks cannot have come from its stated position."""
    picks = np.array([reading["receiver"], _distance(reading), reading["time"]])
    shot, lines = reading["shot"], reading["line"]
    for rows in _shots(reading):
        if fault := suspects.contradiction(shot[rows[0]], *picks[:, rows]):
            reading.suspect(np.isin(reading["line"], lines[rows]), ["shot"], fault)


def mend(reading: Reading, role: str, name: str, wrong: Mask, expected: Floats) -> None:
    """Put the ``expected`` elevations in the column ``name``, for stations placed by ``role``."""
    wrong = wrong & np.isfinite(expected)
    fault = suspects.off_elevation(reading[name][wrong], expected[wrong])
    reading.suspect(wrong, [role], fault, "The neighbours' elevation was used.")
    reading[name] = np.where(wrong, expected, reading[name])


def _shots(reading: Reading) -> list[np.ndarray]:
    """The rows of each shot."""
    names = [name for name in ("shot", "shot_elevation", "shot_depth") if name in reading]
    return [*pd.DataFrame(reading.points(names), columns=names).groupby(names).indices.values()]


def _distance(reading: Reading) -> Floats:
    rise = reading.values.get("shot_depth", 0.0)
    if "shot_elevation" in reading and "receiver_elevation" in reading:
        rise = rise + reading["receiver_elevation"] - reading["shot_elevation"]
    return np.hypot(reading["receiver"] - reading["shot"], rise)
