"""Synthetic lines of dispersion curves over channels, steps and lenses, and their scores.

The ground is graded soil, a measured log or a few uniform layers, in turn. Each curve is that of
the ground under its own station.
"""

import numpy as np
import pandas as pd

from geoopt.core.arrays import at_depths
from geoopt.core.survey import Survey
from geoopt.methods import get_method
from geoopt.physics.site import SATURATED_VP, vs30
from geoopt.physics.surface_waves.curves import Points
from geoopt.runtime.progress import silent
from geoopt.study.suite import geology
from geoopt.study.suite.geology import log_uniform
from geoopt.study.suite.surveys import _noise
from geoopt.workflow.invert import RunOptions, run_survey
from tests import profiles

GROUNDS = ("graded", "log", "layers")
FEATURES = ("channel", "step", "lens")
NOISES = ("plain", "plain", "plain", "correlated noise", "misstated noise")


def profile(ground, rng, logs):
    """The tops (m) and Vs of the ground before it is deformed."""
    if ground == "layers":
        count = rng.integers(2, 4)
        tops = np.append(0, np.cumsum(rng.uniform([2, 4, 5], [6, 10, 12])[:count]))
        rises = np.append(rng.uniform(1.2, 1.6, count - 1), rng.uniform(1.5, 2.8))
        return tops, rng.uniform(130, 240) * np.cumprod([1, *rises])
    if ground == "log" and logs:
        earth = profiles.earth_of(logs[rng.integers(len(logs))], rng)
    else:
        rock = log_uniform(rng, 8, 28) if rng.random() < 0.7 else np.inf
        earth = geology.build(rng, geology.ordinary_strata(rng, min(rock, 40)), np.inf, rock).ground
    return np.cumsum(earth[0]) - earth[0], earth[2]


def earths_under(x, ground, features, rng, logs=()):
    tops, speeds = profile(ground, rng, logs)
    along = (x - x[0]) / np.ptp(x)

    def undulation(size):
        waves, phases = np.arange(1, 5)[:, None], rng.uniform(0, 2 * np.pi, (4, 1))
        shapes = np.cos(np.pi * waves * along + phases) / waves
        return np.exp(size * rng.standard_normal(4) @ shapes)

    def body():
        away = (along - rng.uniform(0.25, 0.75)) / rng.uniform(0.12, 0.28)
        return np.clip(1 - away**2, 0, 1)

    stretch, stiffness = undulation(0.1), undulation(0.03)
    if "step" in features:
        stretch *= np.where(along > rng.uniform(0.3, 0.7), rng.uniform(1.35, 1.9), 1) ** (
            rng.choice([-1, 1])
        )
    cut = rng.uniform(5, 13) * body() * ("channel" in features)
    fill = rng.uniform(0.65, 0.85) * speeds[np.searchsorted(tops, 3.0) - 1]
    middle, half = rng.uniform(4, 11), rng.uniform(1, 2.5) * body() * ("lens" in features)
    contrast = rng.uniform(1.3, 1.5) ** rng.choice([-1, 1])
    water = log_uniform(rng, 1, 15) if rng.random() < 0.6 else 200.0
    ratio, earths = rng.uniform(1.6, 2.1), []
    for at in range(len(x)):
        edges = np.unique(
            [*tops * stretch[at], cut[at], water, middle - half[at], middle + half[at]]
        )
        centre = edges + np.diff(edges, append=edges[-1] + 1) / 2
        vs = speeds[np.searchsorted(tops * stretch[at], centre) - 1] * stiffness[at]
        vs = np.where(np.abs(centre - middle) < half[at], contrast * vs, vs)
        vs = np.where(centre < cut[at], fill * (centre / 3) ** (0.12 * (ground != "layers")), vs)
        vp = np.hypot(ratio * vs, SATURATED_VP * (centre > water))
        density = np.clip(1750 + 170 * np.log2(vs / 150), 1600, 2400) + 120 * (centre > water)
        earths.append(np.array([np.diff(edges, append=edges[-1]), vp, vs, density]))
    return earths


def curves_over(x, earths, rng, noise="plain"):
    shortest, longest, error = rng.uniform(2, 4), rng.uniform(50, 100), rng.uniform(0.015, 0.04)
    scan, count, tables = np.geomspace(150, 1, 60), int(rng.integers(20, 36)), []
    stated = _noise(noise, 1, rng)[1]
    for place, earth in zip(x, earths, strict=True):
        wavelength = np.nan_to_num(Points(scan).velocities(earth[None])[0] / scan)
        ends = np.array([longest, shortest]) * np.exp(0.1 * rng.standard_normal(2))
        frequency = np.geomspace(*np.interp(ends, np.fmax.accumulate(wavelength), scan), count)
        clean = Points(frequency).velocities(earth[None])[0]
        velocity = clean * (1 + error * _noise(noise, count, rng)[0])
        table = pd.DataFrame({"x": place, "frequency": frequency, "velocity": velocity})
        tables.append(table.assign(sigma=stated * error * clean) if stated else table)
    return pd.concat(tables, ignore_index=True).dropna()


def random_line(seed, number, logs=(), stations=None):
    """Line ``number`` of a seed. Its truth has the ``earths`` under its stations."""
    rng = np.random.default_rng([seed, number])
    x = np.arange(stations or rng.integers(20, 37)) * rng.choice([2.0, 4.0, 6.0, 10.0])
    ground, features = GROUNDS[number % 3], {FEATURES[number // 3 % 3]}
    features |= {rng.choice(FEATURES)} if rng.random() < 0.5 else set()
    earths = earths_under(x, ground, features, rng, logs)
    table = curves_over(x, earths, rng, NOISES[number % 5])
    return Survey(table, truth={"x": x, "earths": earths, "ground": ground})


def column_scores(earth, depth, velocity, low, high, found):
    """Of one station's profile, over the ``depth`` (m) that it sees of the top 30 m."""
    kept = depth <= 30
    true, weights = at_depths(earth[None, 0, :-1], earth[None, 2], depth)[0], np.gradient(depth)
    truth = vs30(earth[None])[0]
    return {
        name: np.average(values[kept], weights=weights[kept])
        for name, values in (
            ("error", np.abs(velocity / true - 1)),
            ("band", (low <= true) & (true <= high)),
            ("band_width", (high - low) / true),
        )
    } | {
        "vs30_error": abs(found[0] / truth - 1),
        "inside": float(found[1] <= truth <= found[2]),
        "width": (found[2] - found[1]) / truth,
    }


def inverted(method, table, workers=1):
    chosen, run = get_method(method), RunOptions.parse({"workers": workers})
    return run_survey(chosen, Survey(table), chosen.options.parse({}), "auto", run, silent)


def line_scores(survey, alone=()):
    """A row for each station. Those at the ``alone`` shares of the line are also inverted by
    themselves, and scored over the same depths."""
    found, rows = inverted("dispersion-2d", survey.table), []
    stations, earths = found.inversions[0].details["stations"], survey.truth["earths"]
    for at, (x, own) in enumerate(found.model.groupby("x")):
        depth, *section = own[["z", "velocity", "low", "high"]].to_numpy().T
        ends = [stations[f"vs30{end}"][at] for end in ("", "_low", "_high")]
        rows.append(column_scores(earths[at], depth, *section, ends))
        if at in (np.array(alone) * len(earths)).astype(int):
            single = inverted("dispersion", survey.table[survey.table["x"] == x].drop(columns="x"))
            profile, (best,) = single.profile, single.inversions
            band = (
                np.interp(depth, profile["depth"], profile[n]) for n in ("median", "low", "high")
            )
            layers = at_depths(
                best.arrays["ground"][None, 0, :-1], best.arrays["ground"][None, 2], depth
            )
            for name, vs in {"median": next(band), "layers": layers[0]}.items():
                rows[-1][name] = column_scores(earths[at], depth, vs, vs, vs, ends)["error"]
    return pd.DataFrame(rows).assign(ground=survey.truth["ground"])
