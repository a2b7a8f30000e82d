"""Engineering values of layered Vs profiles. ``earths`` is (models, 4, layers) throughout."""

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.physics.earths import THICKNESS, VS

VS30_DEPTH = 30.0
BEDROCK_VS = 800.0
SATURATED_VP = 1500.0
EUROCODE, NEHRP, ASCE = "Eurocode 8 (2004)", "NEHRP (2015)", "ASCE 7-22"
CLASS_COLUMNS = {EUROCODE: "eurocode8", NEHRP: "nehrp", ASCE: "asce7_22"}
_FOOT = 0.3048
#: Values are rounded to so many decimals, or one exactly on a limit could fall on either side.
_DIGITS = 6
#: The US codes' rock (m/s), and the most soil (m) between it and a foundation in class A or B.
US_ROCK_VS, US_MOST_SOIL = 2500 * _FOOT, 10 * _FOOT
#: Upper limits in ft/s. NEHRP (2015) takes its classes from Table 20.3-1 of ASCE 7-10.
_NEHRP_CLASSES = {"E": np.nextafter(600, 0), "D": 1200, "C": 2500, "B": 5000, "A": np.inf}
_ASCE_CLASSES = {
    "E": 500,
    "DE": 700,
    "D": 1000,
    "CD": 1450,
    "C": 2100,
    "BC": 3000,
    "B": 5000,
    "A": np.inf,
}


def tops(earths: Floats) -> Floats:
    """The depth (m) to the top of each layer, (models, layers)."""
    return np.cumsum(earths[:, THICKNESS], axis=1) - earths[:, THICKNESS]


def travel_time(earths: Floats, depth: float | Floats) -> Floats:
    """Vertical S time (s) from the surface to ``depth`` (m; one value, or one a model)."""
    edges = np.column_stack([tops(earths), np.full(len(earths), np.inf)])
    crossed = np.diff(np.minimum(edges, np.reshape(depth, (-1, 1))), axis=1)
    return (crossed / earths[:, VS]).sum(axis=1)


def vs30(earths: Floats) -> Floats:
    return VS30_DEPTH / travel_time(earths, VS30_DEPTH)


def bedrock_depth(earths: Floats) -> Floats:
    """The depth (m) below which Vs stays above ``BEDROCK_VS``; infinite where it never does."""
    rock = np.minimum.accumulate(earths[:, VS, ::-1], axis=1)[:, ::-1] > BEDROCK_VS
    return np.where(rock, tops(earths), np.inf).min(axis=1)


def site_period(earths: Floats) -> Floats:
    """The quarter-wavelength period (s) of the soil above bedrock, or above the half-space."""
    return 4 * travel_time(earths, np.minimum(bedrock_depth(earths), tops(earths)[:, -1]))


def softest_share(earths: Floats, depth: float) -> Floats:
    """The least ratio, above ``depth`` (m), of a layer's Vs to the fastest over it: 1 or less."""
    shares = earths[:, VS] / np.maximum.accumulate(earths[:, VS], axis=1)
    return np.where(tops(earths) < depth, shares, 1.0).min(axis=1)


def cover(earths: Floats, rock_vs: float) -> Floats:
    """The depth (m) to the first layer faster than ``rock_vs``; infinite where there is none."""
    return np.where(earths[:, VS] > rock_vs, tops(earths), np.inf).min(axis=1).round(_DIGITS)


def site_classes(earths: Floats) -> dict[str, np.ndarray]:
    """Each model's class under each code, leaving out the classes that need soil data.

    The US rock classes are for a foundation at the surface: see ``rock_under_soil``.
    """
    nehrp, asce = _us_classes(earths)
    soil = cover(earths, US_ROCK_VS) > US_MOST_SOIL
    return {
        EUROCODE: _eurocode(earths),
        NEHRP: np.where(soil & np.isin(nehrp, ["A", "B"]), "C", nehrp),
        ASCE: np.where(soil & np.isin(asce, ["A", "B"]), "BC", asce),
    }


def rock_under_soil(earths: Floats) -> np.ndarray:
    """Whether velocity alone would give a US rock class, which the soil on top rules out."""
    rock = np.isin(_us_classes(earths), ["A", "B"]).any(axis=0)
    return rock & (cover(earths, US_ROCK_VS) > US_MOST_SOIL)


def _us_classes(earths: Floats) -> list[np.ndarray]:
    """Upper limits belong to their class, but for NEHRP's E, which is under 600 ft/s."""
    feet = (100 / travel_time(earths, 100 * _FOOT)).round(_DIGITS)
    return [
        np.array([*classes])[np.searchsorted([*classes.values()], feet)]
        for classes in (_NEHRP_CLASSES, _ASCE_CLASSES)
    ]


def _eurocode(earths: Floats) -> np.ndarray:
    speed, depth = vs30(earths).round(_DIGITS), cover(earths, BEDROCK_VS)
    types = np.array(list("DCB"))[np.searchsorted([180, 360], speed, "right")]
    # Type E is 5 to 20 m of soil as slow as type C or D, on rock. Nothing below 30 m counts.
    soil = np.clip(depth, 5, 20)
    time = travel_time(earths, soil)
    beneath = (VS30_DEPTH - soil) / (travel_time(earths, VS30_DEPTH) - time)
    types[(depth == soil) & ((soil / time).round(_DIGITS) < 360) & (beneath > BEDROCK_VS)] = "E"
    types[(speed > BEDROCK_VS) & (depth <= 5)] = "A"
    return types


def split_at(earths: Floats, depth: float) -> tuple[Floats, np.ndarray]:
    """The same profiles with one more interface, at ``depth``, and which layers lie below it."""
    old = tops(earths)
    new = np.sort(np.column_stack([old, np.full(len(earths), depth)]), axis=1)
    source = (old[:, None, :] <= new[:, :, None]).sum(axis=2) - 1
    split = np.take_along_axis(earths, source[:, None, :], axis=2)
    split[:, THICKNESS] = np.diff(new, axis=1, append=new[:, -1:])
    return split, new >= depth
