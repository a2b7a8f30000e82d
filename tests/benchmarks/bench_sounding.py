"""How often the band holds the truth under outside physics: synthetic resistivity soundings."""

import time
from functools import partial

import numpy as np
import pandas as pd

import geoopt
from geoopt.runtime.processes import in_processes
from geoopt.runtime.threads import available_cores
from tests import soundings
from tests.benchmarks.evidence import Measured
from tests.benchmarks.harness import Row

#: No earth of this seed was used to develop anything.
SEED = 3001
TRIALS = {
    "Schlumberger": (soundings.random_earth, soundings.sounding, 30),
    "Magnetotelluric": (soundings.wandering_earth, soundings.magnetotelluric_sounding, 12),
}


def trial(name, number):
    ground, survey, _ = TRIALS[name]
    rng = np.random.default_rng([SEED, number])
    earth, start = ground(rng), time.process_time()
    result = geoopt.invert(survey(*earth, rng), workers=1)
    return *soundings.held(result, *earth), time.process_time() - start, bool(result.warnings)


def run():
    rng, rows = np.random.default_rng(0), []
    geoopt.invert(soundings.sounding([5], [100, 10], rng), samples=2000)  # compiles
    for name, (*_, count) in TRIALS.items():
        scores = list(in_processes(partial(trial, name), range(count), available_cores()))
        held, ratio, seconds, warned = np.transpose(scores)
        rows.append(
            {
                "Physics": name,
                "Earths": count,
                "Band": f"{100 * held.mean():.1f}",
                "Worst earth": f"{100 * held.min():.1f}",
                "Ratio of its ends": f"{np.median(ratio):.2f}",
                "Warned": f"{100 * warned.mean():.1f}",
                "Median time (s)": f"{np.median(seconds):.0f}",
                "Longest (s)": f"{seconds.max():.0f}",
            }
        )
        yield Row(f"{name}: depths outside the band", "10 %", 100 * (1 - held.mean()), 10, "%", 1)
        yield Row(f"{name}: the longest inversion", "a minute", seconds.max(), 60, "s", 1)
    yield Measured("sounding", pd.DataFrame(rows))
