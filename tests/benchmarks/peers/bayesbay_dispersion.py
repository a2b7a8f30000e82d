"""BayesBay's reversible-jump sampler on disba: the seconds, and Vs30 by chain, for each curve."""

import json
import sys
import time
from functools import partial

import bayesbay as bb
import numpy as np
from disba import PhaseDispersion


def layers(state):
    cells = state["ground"]
    thickness = bb.discretization.Voronoi1D.compute_cell_extents(cells["discretization"])
    return thickness, cells["vs"], cells["ratio"]


def forward(periods, state):
    thickness, vs, ratio = layers(state)
    model = thickness / 1e3, ratio * vs / 1e3, vs / 1e3, np.full(len(vs), 1.9)
    return 1e3 * PhaseDispersion(*model)(periods).velocity


def vs30(sites, vs):
    bases = np.minimum((sites[1:] + sites[:-1]) / 2, 30)
    return 30 / np.sum(np.diff(bases, prepend=0, append=30) / vs)


def invert(curve, chains, steps, cores):
    frequency, velocity, sigma = (np.array(curve[name])[::-1] for name in curve)
    slow, fast, depth = velocity.min() / 2, 2.5 * velocity.max(), np.max(velocity / frequency) / 2
    vs = bb.prior.UniformPrior("vs", slow, fast, perturb_std=0.04 * velocity.mean())
    rng = np.random.default_rng(0)
    vs.set_custom_initialize(lambda _, at: np.sort(rng.uniform(slow, fast / 2, len(at))))
    ratio = bb.prior.UniformPrior("ratio", 1.6, 8, perturb_std=1)
    ground = bb.discretization.Voronoi1D(
        "ground", 0, depth, depth / 30, n_dimensions_min=2, parameters=[vs, ratio]
    )
    target = bb.likelihood.Target("curve", velocity, covariance_mat_inv=sigma**-2)
    likelihood = bb.likelihood.LogLikelihood(target, partial(forward, 1 / frequency))
    run = bb.BayesianInversion(bb.parameterization.Parameterization(ground), likelihood, chains)
    start = time.perf_counter()
    run.run(None, steps, steps // 3, 20, verbose=False, parallel_config={"n_jobs": cores})
    seconds, saved = time.perf_counter() - start, run.get_results(concatenate_chains=False)
    pairs = zip(saved["ground.discretization"], saved["ground.vs"], strict=True)
    return seconds, [list(map(vs30, sites, speeds)) for sites, speeds in pairs]


if __name__ == "__main__":
    asked = json.load(sys.stdin)
    invert(asked["curves"][0], asked["cores"], 120, asked["cores"])  # compiles, starts the workers
    sizes = asked["chains"], asked["steps"], asked["cores"]
    print(json.dumps([invert(curve, *sizes) for curve in asked["curves"]]))
