"""Engineering values of layered Vs profiles. ``grounds`` is (models, 4, layers) throughout."""

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.physics.surface_waves.modes import THICKNESS, VS

VS30_DEPTH = 30.0
BEDROCK_VS = 800.0
SATURATED_VP = 1500.0
EUROCODE, NEHRP = "Eurocode 8 (2004)", "NEHRP (2015)"


def tops(grounds: Floats) -> Floats:
    """The depth (m) to the top of each layer, (models, layers)."""
    return np.cumsum(grounds[:, THICKNESS], axis=1) - grounds[:, THICKNESS]


def travel_time(grounds: Floats, depth: float | Floats) -> Floats:
    """Vertical S time (s) from the surface to ``depth`` (m; one value, or one a model)."""
    edges = np.column_stack([tops(grounds), np.full(len(grounds), np.inf)])
    crossed = np.diff(np.minimum(edges, np.reshape(depth, (-1, 1))), axis=1)
    return (crossed / grounds[:, VS]).sum(axis=1)


def vs30(grounds: Floats) -> Floats:
    return VS30_DEPTH / travel_time(grounds, VS30_DEPTH)


def bedrock_depth(grounds: Floats) -> Floats:
    """The depth (m) below which Vs stays above ``BEDROCK_VS``; infinite where it never does."""
    rock = np.minimum.accumulate(grounds[:, VS, ::-1], axis=1)[:, ::-1] > BEDROCK_VS
    return np.where(rock, tops(grounds), np.inf).min(axis=1)


def site_period(grounds: Floats) -> Floats:
    """The quarter-wavelength period (s) of the ground above bedrock, or above the half-space."""
    return 4 * travel_time(grounds, np.minimum(bedrock_depth(grounds), tops(grounds)[:, -1]))


def softest_share(grounds: Floats, depth: float) -> Floats:
    """The least ratio, above ``depth`` (m), of a layer's Vs to the fastest over it: 1 or less."""
    shares = grounds[:, VS] / np.maximum.accumulate(grounds[:, VS], axis=1)
    return np.where(tops(grounds) < depth, shares, 1.0).min(axis=1)


def site_classes(grounds: Floats) -> dict[str, np.ndarray]:
    """Each model's class under both codes, leaving out the classes that need soil data."""
    speed = vs30(grounds)
    eurocode = np.array(list("DCBA"))[np.searchsorted([180, 360, BEDROCK_VS], speed, "right")]
    # Type E is 5 to 20 m of soil as slow as type C or D, on rock.
    depth = bedrock_depth(grounds)
    cover = np.clip(depth, 5, 20)
    eurocode[(depth == cover) & (cover < 360 * travel_time(grounds, cover))] = "E"
    nehrp = np.array(list("EDCBA"))[np.searchsorted([180, 360, 760, 1500], speed, "right")]
    return {EUROCODE: eurocode, NEHRP: nehrp}


def split_at(grounds: Floats, depth: float) -> tuple[Floats, np.ndarray]:
    """The same ground with one more interface, at ``depth``, and which layers lie below it."""
    old = tops(grounds)
    new = np.sort(np.column_stack([old, np.full(len(grounds), depth)]), axis=1)
    source = (old[:, None, :] <= new[:, :, None]).sum(axis=2) - 1
    split = np.take_along_axis(grounds, source[:, None, :], axis=2)
    split[:, THICKNESS] = np.diff(new, axis=1, append=new[:, -1:])
    return split, new >= depth
