"""Models and independent answers that the tests and the benchmark share."""

import numpy as np
from disba import DispersionError, surf96

#: Thickness, Vp, Vs and density of the case in Pamuk, Doğru & Dindar (2015).
LOW_VELOCITY = ([10, 10, 10], [595, 850, 510, 850], [350, 500, 300, 500], [1340, 1450, 1290, 1450])
WIDE_BOUNDS = {
    **dict.fromkeys(["h1", "h2", "h3"], (3, 20)),
    **dict.fromkeys(["vs1", "vs2", "vs3"], (150, 800)),
    "vs4": (300, 900),
}
LOW_VELOCITY_TRUTH = np.array(LOW_VELOCITY[0] + LOW_VELOCITY[2], dtype=float)


def random_model(rng):
    """Two to seven layers, dry to saturated, in any order of Vs."""
    layers = rng.integers(2, 8)
    vs = np.exp(rng.uniform(np.log(80), np.log(800), layers))
    vs[-1] = rng.uniform(0.8, 2) * vs.max()
    poisson = rng.uniform(0.2, 0.495, layers)
    vp = vs * np.sqrt(2 * (1 - poisson) / (1 - 2 * poisson))
    return rng.uniform(1, 15, layers - 1), vp, vs, rng.uniform(1500, 2200, layers)


def in_disba_units(thickness, vp, vs, density):
    return np.array([np.append(thickness, 0), vp, vs, density]) / 1000


def fine_search(model, frequency, wave="rayleigh", step=0.02):
    """The fundamental mode by disba alone, each frequency afresh, in steps of ``step`` m/s."""
    layers = in_disba_units(*model)
    equation = 2 if wave == "rayleigh" else 1
    speeds = np.full(len(frequency), np.nan)
    for index, period in enumerate(1 / np.asarray(frequency)):
        try:
            speeds[index] = surf96(np.array([period]), *layers, 0, 0, equation, step / 1e3, 0.025)[
                0
            ]
        except DispersionError:
            continue
    return np.where((speeds > 0) & (speeds < layers[2, -1]), 1000 * speeds, np.nan)


def disagreements(models, answers, frequency, wave="rayleigh"):
    """For each answer (models, frequencies), the models over 0.1 % from the fine search; and
    last, the models with a trapped mode."""
    fine = np.array([fine_search(model, frequency, wave) for model in models])
    # A root within the tolerance of its cut-off is as right as no root.
    cut_off = np.array([[model[2][-1]] for model in models])
    theirs, *ours = (np.where(np.isnan(speeds), cut_off, speeds) for speeds in (fine, *answers))
    wrong = [int((np.abs(speeds / theirs - 1) > 1e-3).any(axis=1).sum()) for speeds in ours]
    return *wrong, int(np.isfinite(fine).any(axis=1).sum())
