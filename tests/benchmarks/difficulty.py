"""What makes a least-squares problem hard, measured, so that no family's label is an opinion."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from geoopt.algorithms.running.driver import run_search
from geoopt.core.arrays import Floats
from geoopt.study.suite.instances import SOLVED

#: A family has a label that at least this share of the trials on its instances shows.
COMMON = 1 / 3
_DESCENTS, _DESCENT_BUDGET = 4, 10_000
#: As shares of the box: how far the floor of a valley is followed, and a line searched for kinks.
_ALONG, _ACROSS = 0.1, 0.05
_LINES, _POINTS = 8, 257
#: A bend under this many standard errors may be a root's rounding.
_ROUNDING = 1e-3


def measure(problem: Any, best_known: float, rng: np.random.Generator) -> dict[str, float]:
    """For each label, the share of the trials on this instance that show it."""
    truth, span = np.array(list(problem.truth.values())), problem.xu - problem.xl

    def residuals(steps: Floats) -> Floats:
        return problem.residuals(truth + steps * span)[:, : problem.n_data]

    nudges = 1e-4 * np.eye(problem.n_var)
    jacobian = (residuals(nudges) - residuals(-nudges)) / 2e-4
    directions, slopes, _ = np.linalg.svd(jacobian)
    slopes = np.pad(slopes, (0, problem.n_var - len(slopes)))
    ahead, here, behind = (residuals(side * directions.T) for side in (_ALONG, 0, -_ALONG))
    bends = np.linalg.norm(ahead + behind - 2 * here, axis=1) / 2
    lines = rng.standard_normal((_LINES, problem.n_var))
    lines *= _ACROSS / np.abs(lines).max(axis=1, keepdims=True)
    kinked = [_is_kinked(residuals(np.outer(np.linspace(-1, 1, _POINTS), one))) for one in lines]
    return {
        "many minima": float(np.mean([*_misses(problem, best_known + SOLVED, rng)])),
        "curved valley": float((bends > np.maximum(1, _ALONG * slopes)).any()),
        "kinks": float(np.mean(kinked)),
        "rank deficiency": float(slopes[-1] < 2),
        "noise": float(np.abs(here).mean() > SOLVED),
    }


def _is_kinked(along: Floats) -> bool:
    """At a quarter of the step, a smooth curve bends a sixteenth as much, and a kink a quarter."""
    fine, coarse = (np.abs(np.diff(one, 2, axis=0)).max(axis=0) for one in (along, along[::4]))
    return bool(((fine > coarse / 8) & (fine > _ROUNDING)).any())


def _misses(problem: Any, target: float, rng: np.random.Generator) -> Iterable[bool]:
    """Whether each descent from a random start ends too high."""
    for start in rng.uniform(problem.xl, problem.xu, (_DESCENTS, problem.n_var)):
        yield run_search(problem, "lm", budget=_DESCENT_BUDGET, seed=0, start=start).misfit > target
