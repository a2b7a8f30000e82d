"""Dispersion: the trustworthiness and cost of a curve, two cores, and the low-velocity case."""

import time
from contextlib import suppress

import numpy as np
from disba import DispersionError, PhaseDispersion

from geoopt import DispersionProblem, dispersion_curve
from geoopt.algorithms.running.driver import run_search
from geoopt.physics.surface_waves.curves import Points, checked_ground
from geoopt.runtime.threads import using_threads
from tests.benchmarks.harness import Row, peer, side_by_side
from tests.methods.dispersion.references import (
    LOW_VELOCITY,
    LOW_VELOCITY_TRUTH,
    WIDE_BOUNDS,
    disagreements,
    in_disba_units,
    random_model,
)

MODELS, SEEDS, BUDGET, TARGET = 1000, 20, 10_000, 0.5
FREQUENCY = np.linspace(5, 50, 30)


def run():
    # evodcinv seldom succeeds in wide bounds, so narrow ones give the finite ratio.
    narrow = {
        name: (0.6 * truth, 1.6 * truth)
        for name, truth in zip(WIDE_BOUNDS, LOW_VELOCITY_TRUTH, strict=True)
    }
    cases = [*low_velocity_case("wide", WIDE_BOUNDS), *low_velocity_case("narrow", narrow)]
    return [*curves(), two_cores(), *cases]


def curves():
    rng = np.random.default_rng(0)
    models = [random_model(rng) for _ in range(MODELS)]
    grounds, points = [checked_ground(*model)[None] for model in models], Points(FREQUENCY)

    def plain_disba():
        for model in models:
            with suppress(DispersionError):
                PhaseDispersion(*in_disba_units(*model))(1 / FREQUENCY[::-1])

    def public():
        return [dispersion_curve(*model, FREQUENCY) for model in models]

    def searching():
        return [points.velocities(ground)[0] for ground in grounds]

    theirs, *ours = side_by_side(plain_disba, public, searching, repeats=3)
    rows = []
    checked = slice(None, None, 3)  # the fine search is the slow part
    found = [np.array(job())[:, checked] for job in (public, searching)]
    *wrong, trapped = disagreements(models, found, FREQUENCY[checked])
    for name, seconds, count in zip(
        ("dispersion_curve", "The search's curve"), ours, wrong, strict=True
    ):
        each = 1e6 / MODELS
        rows += [
            Row(f"{name}, 30 points", "disba's defaults", each * seconds, each * theirs, "us", 1),
            Row(
                f"{name} over 0.1 % from a fine search",
                "random models with a trapped mode",
                count,
                trapped,
                "models",
                0.002,
            ),
        ]
    return rows


def two_cores():
    rng = np.random.default_rng(0)
    grounds = checked_ground(*LOW_VELOCITY) * rng.uniform(0.9, 1.1, (1000, 4, 4))
    points = Points(FREQUENCY)

    def on(threads):
        with using_threads(threads):
            for _ in range(10):
                points.velocities(grounds)

    two, one = side_by_side(lambda: on(2), lambda: on(1))
    return Row(
        "Dispersion of 1,000 models on two cores", "one core", 100 * two, 100 * one, "ms", 1 / 1.7
    )


def low_velocity_case(width, bounds):
    velocity, (_, vp, _, density) = dispersion_curve(*LOW_VELOCITY, FREQUENCY), LOW_VELOCITY
    problem = DispersionProblem(
        FREQUENCY, velocity, bounds=bounds, reversals=True, vp_vs=1.7, density=density
    )
    ours, missed = [], 0
    with using_threads(1):
        run_search(problem, "auto", budget=500, seed=0)
        for seed in range(SEEDS):
            start = time.perf_counter()
            fit = run_search(problem, "auto", budget=BUDGET, seed=seed)
            hits = [spent for spent, misfit, _ in fit.record.trace if misfit <= TARGET]
            ours.append((time.perf_counter() - start, fit.evaluations, hits))
            missed += bool(np.abs(fit.x / LOW_VELOCITY_TRUTH - 1).max() > 0.01)
    request = {"frequency": FREQUENCY.tolist(), "velocity": velocity.tolist(), "vp_vs": 1.7}
    request |= {"vp": vp, "density": density, "seeds": SEEDS, "budget": BUDGET}
    request["layers"] = [(bounds.get(f"h{n}", 10), bounds[f"vs{n}"]) for n in range(1, 5)]
    theirs = [
        (seconds, len(misfits), (1 + np.flatnonzero(np.array(misfits) <= TARGET)).tolist())
        for seconds, misfits in peer("numpy1", "evodcinv_inversion.py", request)
    ]
    (our_time, our_hits), (their_time, their_hits) = expected_time(ours), expected_time(theirs)
    note = f"reached in {our_hits} and {their_hits} of {SEEDS} seeds"
    note += "" if their_hits else "; evodcinv's time is a lower bound"
    case = f"Low-velocity case, {width} bounds"
    work = f"{case}: expected time to RMSE {TARGET} m/s"
    return [
        Row(work, "evodcinv (CPSO, 50 x 200)", our_time, their_time, "s", 0.1, note),
        Row(f"{case}: a parameter over 1 % off", "all seeds", missed, SEEDS, "seeds", 0.1),
    ]


def expected_time(runs):
    """All the time spent before reaching the target, over the successes; and their number."""
    spent = sum(seconds * (hits[0] / total if hits else 1) for seconds, total, hits in runs)
    successes = sum(bool(hits) for _, _, hits in runs)
    return spent / max(successes, 1), successes
