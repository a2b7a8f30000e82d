"""The ensemble, beside another sampler of layered ground."""

import time

import numpy as np
from scipy import stats

import geoopt
from geoopt.runtime.threads import available_cores
from geoopt.study.suite.surveys import random_survey
from geoopt.uncertainty.sampling.convergence import effective_size
from tests.benchmarks.harness import Row, peer

#: One synthetic ground of each family that has a wide band and honest errors.
SEED, GROUNDS, CHAINS, STEPS = 2, 5, 4, 20_000


def run():
    surveys = [random_survey("dispersion", SEED, number)[1] for number in range(GROUNDS)]
    curves = [survey.table.to_dict("list") for survey in surveys]
    ours = [invert_curve(curve) for curve in [curves[0], *curves]][1:]
    request = {"curves": curves, "chains": CHAINS, "steps": STEPS, "cores": available_cores()}
    theirs = []
    for seconds, chains in peer("bayesbay", "bayesbay_dispersion.py", request):
        ranks = stats.rankdata(chains).reshape(np.shape(chains)).T
        size = effective_size(stats.norm.ppf((ranks - 0.5) / ranks.size)[:, :, None])[0]
        theirs.append((seconds / size, np.median(chains)))
    truth = np.array([survey.truth["vs30"] for survey in surveys])
    costs = [1e3 * np.median(np.array(runs)[:, 0]) for runs in (ours, theirs)]
    errors = [100 * np.abs(np.array(runs)[:, 1] / truth - 1).mean() for runs in (ours, theirs)]
    against = f"BayesBay with disba, {CHAINS} x {STEPS:,} steps"
    yield Row("An effective sample of Vs30", against, *costs, "ms", 0.1, "ours with its search")
    yield Row(f"Mean error of Vs30 on {GROUNDS} synthetic grounds", against, *errors, "%", 1)


def invert_curve(curve):
    start = time.perf_counter()
    inversion = geoopt.invert(geoopt.DispersionProblem(**curve)).inversions[0]
    size = inversion.details["uncertainty"]["effective_size"]
    return (time.perf_counter() - start) / size, inversion.derived["vs30"].value
