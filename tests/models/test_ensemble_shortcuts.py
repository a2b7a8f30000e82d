"""What makes the chains fast must leave their posterior as it was."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geoopt
from geoopt.models.layered.ensemble import sampler
from geoopt.models.layered.ensemble.moisture import NODES, moisten
from geoopt.models.layered.ensemble.prior import ELASTIC, RATIO, SITE, TOP, VALUE, WATER
from tests.models.test_ensemble_prior import prior_with, state_of


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**31), st.sampled_from([WATER, RATIO]))
def test_a_change_of_moisture_undoes_itself_and_knows_its_jacobian(seed, column):
    rng, prior = np.random.default_rng(seed), prior_with(0.24, ELASTIC, "rock_tops")
    state = state_of(np.sort(rng.uniform(1, 80, 4)), rng.normal(5.5, 0.3, (2, 5)), rng)
    allowance, share = rng.normal(0, 0.05, NODES), rng.random()

    def moved(start):
        end = start.copy()
        return end, moisten(prior, allowance, end, column, share)

    after, log_jacobian = moved(state)
    places = [TOP] * 4 + [VALUE] * 5, [*range(1, 5), *range(5)]
    slopes = []
    for place in zip(*places, strict=True):
        nudged = state.copy()
        nudged[place] += 1e-7
        slopes.append((moved(nudged)[0] - after)[places] / 1e-7)
    assert np.linalg.slogdet(slopes)[1] == pytest.approx(log_jacobian, abs=1e-4)
    assert moisten(prior, allowance, after, column, state[SITE, column]) == pytest.approx(
        -log_jacobian, abs=1e-9
    )
    assert after == pytest.approx(state, abs=1e-9)


@pytest.mark.slow
def test_a_wrong_sketch_does_not_move_the_answer(monkeypatch):
    frequency = np.geomspace(5, 50, 30)
    curve = geoopt.dispersion_curve([4, 10], [350, 520, 900], [180, 270, 460], 1900, frequency)

    def mean_residual(bias):
        def sketch_of(*given, own=sampler.sketch_of):
            sketch = own(*given)
            assert sketch.points[0] < sketch.sizes[0]
            sketch.spread[0, sketch.points[0]] += bias
            return sketch

        problem = geoopt.DispersionProblem(frequency, curve, 0.02 * curve)
        with monkeypatch.context() as patch:
            patch.setattr(sampler, "sketch_of", sketch_of)
            earths = geoopt.invert(problem, samples=600_000).inversions[0].arrays["ground_samples"]
        return np.nanmean((problem.curves[0].points.velocities(earths) / curve - 1) / 0.02)

    # Were the sketch believed, the curves would move by its bias.
    assert mean_residual(0.3) == pytest.approx(mean_residual(0.0), abs=0.08)
