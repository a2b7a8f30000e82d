"""The experiment behind the error bars: how often does the 95 % interval contain the truth?"""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geoopt.core.search import child_seed
from geoopt.methods import get_method
from geoopt.runtime.processes import in_processes
from geoopt.runtime.progress import Progress, silent
from geoopt.workflow.invert import RunOptions, run_survey


class Experiment(NamedTuple):
    """A synthetic site, the options it is inverted with, and the values that are scored."""

    method: str
    synthetic: Mapping[str, Any]
    options: Mapping[str, Any]
    scored: tuple[str, ...]


EXPERIMENTS = {
    "refraction": Experiment(
        "refraction",
        {"thickness": [8, 20], "velocity": [300, 750, 1500], "offsets": "5:120:5", "noise": 0.002},
        {"layers": 3},
        ("h1", "h2", "v1", "v2", "v3"),
    ),
    "gravity": Experiment(
        "gravity",
        {"A": 500, "z0": 10, "x0": 40, "noise": 0.25},
        {"shape": "sphere"},
        ("A", "z0", "x0"),
    ),
    "vs30": Experiment(
        "dispersion",
        {"thickness": [6, 14], "vs": [180, 300, 520], "poisson": [0.3, 0.45, 0.35], "noise": 3}
        | {"fmin": 4, "fmax": 50, "points": 20, "spacing": "log"},
        {},
        ("vs30",),
    ),
}


def measure_coverage(
    experiment: Experiment, surveys: int, seed: int, workers: int, progress: Progress = silent
) -> pd.DataFrame:
    """By scored value: the share of surveys whose interval held the truth, and its median width.

    The width is a share of the true value.
    """
    seeds = [child_seed(seed, survey) for survey in range(surveys)]
    advance, outcomes = progress("Surveys", surveys), []
    for outcome in in_processes(partial(_one_survey, experiment), seeds, workers):
        outcomes.append(outcome)
        advance(1)
    held, widths = np.array(outcomes).T
    table = {"coverage": held.mean(axis=1), "width": np.median(widths, axis=1)}
    return pd.DataFrame(table, index=list(experiment.scored))


def _one_survey(experiment: Experiment, seed: int) -> list[tuple[bool, float]]:
    method = get_method(experiment.method)
    spec = method.synthetic.parse(experiment.synthetic)
    survey = method.synthesize(spec, np.random.default_rng(child_seed(seed, 3)))
    options, run = method.options.parse(experiment.options), RunOptions.parse({"seed": seed})
    inversion = run_survey(method, survey, options, "auto", run, silent).inversions[0]
    estimates = inversion.parameters | inversion.derived
    outcomes = []
    for name in experiment.scored:
        low, high, truth = estimates[name].low, estimates[name].high, survey.truth[name]
        assert low is not None and high is not None
        outcomes.append((low <= truth <= high, (high - low) / abs(truth)))
    return outcomes
