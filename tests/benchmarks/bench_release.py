"""Speed beside earlier releases: whole commands, the first run, and the sampler."""

import json
import os
import subprocess
import sys
import tempfile

import numpy as np

from tests.benchmarks.harness import DATA, RELEASE, ROOT, Row, command_cost, released_source
from tests.profiles import curve_survey, trial_logs

ARRENAES = "--columns", "sx,sz,rx,rz,time,sigma", "--time-unit", "ns"
#: Each with the most of the release's time that a later run may take.
COMMANDS = [
    ("dispersion", "dispersion/oysand/Oysand_dc.txt", (), 0.6),
    ("dispersion", "dispersion/mirandola/Average*", (), 0.6),
    ("refraction", "refraction/refrapy/field_example_01.sgt", ("--shot=-4",), 1.5),
    ("refraction-2d", "refraction/koenigsee/*.sgt", (), 1.5),
    ("crosshole", "crosshole/arrenaes/*.eas", ARRENAES, 1.5),
    ("gravity", "gravity/weardale/*residual*", ("--length-unit", "km"), 3),
]
#: The last release with today's prior and the plain sampler; and a seed not used in development.
SAME_PRIOR, SEED = "be5f592", 2031
SAMPLING = """
import json, sys, time
import geoopt
from geoopt.models.layered.ensemble import intervals

def timed(target, *rest, sample=intervals.sample):
    start, found = time.process_time(), sample(target, *rest)
    if target.prior.fewest < target.prior.most:
        rates.append(found[0].summary["effective_size"] / (time.process_time() - start))
    return found

rates, curves, intervals.sample = [], json.load(sys.stdin), timed
for curve in [curves[0], *curves]:
    geoopt.invert(geoopt.DispersionProblem(**curve), workers=1)
print(json.dumps(rates[1:]))
"""


def commands():
    for method, pattern, options, most in COMMANDS:
        file, times = next(DATA.resolve().glob(pattern)), []
        for source in (ROOT, released_source()):
            with tempfile.TemporaryDirectory() as cache:
                own = {"source": source, "NUMBA_CACHE_DIR": cache}
                cold, *warm = (command_cost(file, method, *options, **own).seconds for _ in "123")
            times.append((cold, min(warm)))
        work, (cold, warm) = f"`invert {method}` on {file.parent.name}", zip(*times, strict=True)
        yield Row(f"{work}, with nothing compiled", RELEASE, *cold, "s", 0.5)
        yield Row(work, RELEASE, *warm, "s", most)


def sampler():
    tables = [curve_survey(log, SEED).table for log in trial_logs(DATA)[::6]]
    curves, costs = json.dumps([table.to_dict("list") for table in tables]), []
    for source in (ROOT, released_source(SAME_PRIOR)):
        there = {"cwd": source, "env": os.environ | {"PYTHONPATH": str(source)}}
        rates = subprocess.check_output(
            [sys.executable, "-c", SAMPLING], input=curves.encode(), **there
        )
        costs.append(1e3 / np.exp(np.log(json.loads(rates)).mean()))
    work = f"An effective sample of Vs30, over {len(tables)} measured profiles"
    return Row(work, SAME_PRIOR, *costs, "ms of CPU", 0.5, "a geometric mean")


def run():
    return [*commands(), sampler()]
