"""How often the intervals hold, as ``geoopt coverage`` measures it."""

from geoopt.runtime.threads import available_cores
from geoopt.study.suite.trials import by_family, run_trials
from tests.benchmarks.evidence import Measured, percentages
from tests.benchmarks.harness import Row

#: No ground of this seed was used to develop anything.
SEED = 2026
GROUNDS = {"refraction": 126, "dispersion": 80, "joint": 48, "downhole": 56}


def run():
    for method, count in GROUNDS.items():
        scores = by_family(method, run_trials(method, count, SEED, available_cores()))
        table = percentages(scores.drop(columns="profile_error", errors="ignore"), "Family")
        yield Measured(f"coverage-{method}", table)
        yield Row(f"{method}: outside", "10 %", 100 - scores["inside"]["all"], 10, "%", 1)
