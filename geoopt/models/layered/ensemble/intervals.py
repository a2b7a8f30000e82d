"""Error bars that do not depend on the number of layers being right."""

from collections.abc import Callable
from typing import Any

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.errors import Notice
from geoopt.core.results import Findings, Inversion
from geoopt.core.search import Fit, child_seed
from geoopt.models.layered.ensemble import posing
from geoopt.models.layered.ensemble.likelihood import CURVE, PICKS, Data, noise_of
from geoopt.models.layered.ensemble.prior import LAYERS, SITE, Prior, grounds_of
from geoopt.models.layered.ensemble.sampler import sample
from geoopt.uncertainty import diagnostics
from geoopt.uncertainty.intervals import ErrorBars, Intervals, Request
from geoopt.uncertainty.sampling.metropolis import Chains

_MEMBERS = 6000
#: The parameters of a chosen model are not the answer, and get this many steps.
BRIEF_SAMPLING = 100_000
#: Errors this many times too small make a poor fit, even though the ensemble allows for them.
_POOR = 1.5
#: The chains' own error matters once it is this share of the answer's standard deviation.
_MATERIAL = 0.2


class EnsembleIntervals(Intervals):
    """Where the number of layers was chosen, an ensemble over that number gives the answer.

    Its grounds go to ``arrays["ground_samples"]``, for ``describe`` to read. The parameters'
    intervals remain those of the best model's own layers.
    """

    def prior(self, problem: Any, any_count: bool) -> Prior:
        raise NotImplementedError

    def answer(self, best: Fit, grounds: Floats) -> Floats:
        """For each ground, the value on which the chains must agree."""
        raise NotImplementedError

    def spread(self, asked: Request) -> ErrorBars:
        problem, bars = asked.best.problem, super().spread(asked)
        if asked.method != "auto" or not problem.any_count:
            return bars
        prior = self.prior(problem, True)
        chains, data = self.run(
            asked,
            prior,
            asked.samples,
            lambda states: self.answer(asked.best, grounds_of(prior, states))[:, None],
        )
        states = members(chains, asked.seed)
        bars.arrays["ground_samples"] = grounds_of(prior, states)
        own = bars.details["uncertainty"]
        bars.details["uncertainty"] = {"method": "ensemble", "parameters": own} | chains.summary
        bars.details["ensemble"] = _contents(problem, prior, data, states)
        bars.notices = unmixed(chains)  # the others were about one number of layers
        return bars

    def run(
        self, asked: Request, prior: Prior, steps: int | None, watched: Callable[[Floats], Floats]
    ) -> tuple[Chains, Data]:
        best, problem = asked.best, asked.best.problem
        assert best.predicted is not None
        data = posing.data_of(problem, best.predicted)
        start = posing.first_state(prior, data, problem, problem.models(best.x)[0], best.misfit)
        seed = child_seed(asked.seed, 3, prior.most - prior.fewest)
        chains, taken = sample(prior, data, start, watched, seed, asked.progress, steps)
        problem.evaluations += taken
        return chains, data

    def review(self, best: Fit, inversion: Inversion) -> Findings:
        """What the ensemble allows for is no cause for a warning."""
        if "ensemble" not in inversion.details:
            return super().review(best, inversion)
        problem, about = best.problem, inversion.details["ensemble"]
        assert best.predicted is not None
        fitted = problem.sigma is not None and np.isfinite(best.predicted).all()
        if fitted and max(one["error_factor"] for one in about["noise"].values()) < _POOR:
            inversion.notices = [one for one in inversion.notices if one.code != "poor-fit"]
        return Findings([*diagnostics.at_bounds(problem, best.x, inversion, problem.stack.named)])


def members(chains: Chains, seed: int) -> Floats:
    """Some of the chains' states, in no order."""
    states = chains.states.reshape(-1, *chains.states.shape[2:])
    return states[np.random.default_rng(seed).permutation(len(states))[:_MEMBERS]]


def unmixed(chains: Chains) -> list[Notice]:
    if chains.converged:
        return []
    error = chains.effective_size**-0.5
    message = (
        f"The chains have not fully mixed (R-hat {chains.r_hat:.2f}, {chains.effective_size:.0f} "
        f"effective samples), so another seed could move the answer by {50 * error:.0f} % of its "
        "interval's width. Raise --samples, as to 10000000."
    )
    return [Notice("not-converged" if error > _MATERIAL else "note", message)]


def _contents(problem: Any, prior: Prior, data: Data, states: Floats) -> dict[str, Any]:
    """What the members have in common, for result.json."""
    noise = {}
    for name, term, table in (("dispersion", CURVE, data.curve), ("refraction", PICKS, data.picks)):
        if table.size:
            factor, correlation = noise_of(data, np.median(states, axis=0), term)
            noise[name] = {"error_factor": factor, "correlation": correlation}
    layers = np.quantile(states[:, SITE, LAYERS], [0.025, 0.5, 0.975], method="nearest")
    return {
        "members": len(states),
        "layers": dict(zip(("low", "median", "high"), layers.astype(int), strict=True)),
        "interface_depths": [prior.shallowest, prior.deepest],
        "noise": noise,
    }
