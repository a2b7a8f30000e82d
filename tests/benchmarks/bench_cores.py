"""What a second core gains in each command's parallel part, beside what it gains a plain loop."""

import sys
import time
from functools import partial

import numba

import geoopt
from geoopt.runtime import threads
from tests import lines
from tests.benchmarks.harness import DATA, Row, side_by_side

ARRENAES = {"columns": "sx,sz,rx,rz,time,sigma", "time_unit": "ns"}
FILES = {
    "dispersion": ("dispersion/oysand/Oysand_dc.txt", {}),
    "refraction-2d": ("refraction/koenigsee/koenigsee.sgt", {}),
    "crosshole": ("crosshole/arrenaes/*.eas", ARRENAES),
}


@numba.njit(nogil=True)
def plain_loop(start, stop):
    total = 0.0
    for step in range(30_000_000 * (stop - start)):
        total += (step + total % 3) ** 0.5
    return total


def two_loops(cores):
    with threads.using_threads(cores):
        threads.in_parallel(plain_loop, 2)


def parallel_seconds(job):
    """The time in the outermost calls that are large enough to be shared among cores."""
    spent, depth = [0.0], [0]

    def timed(shared, work, size, **grain):
        if depth[0] or (grain and size < 2 * grain["grain"]):
            return shared(work, size, **grain)
        depth[0], start = 1, time.perf_counter()
        found = shared(work, size, **grain)
        depth[0], spent[0] = 0, spent[0] + time.perf_counter() - start
        return found

    users = [one for name, one in sys.modules.items() if name.startswith("geoopt.")]
    places = [
        (module, name, getattr(threads, name))
        for module in users
        for name in ("in_parallel", "at_once")
        if name in vars(module)
    ]
    for module, name, shared in places:
        setattr(module, name, partial(timed, shared))
    job()
    for module, name, shared in places:
        setattr(module, name, shared)
    return spent[0]


def run():
    jobs = {
        method: partial(geoopt.invert_file, method, next(DATA.glob(file)), **options)
        for method, (file, options) in FILES.items()
    }
    table = lines.random_line(2031, 0, stations=10).table
    jobs["dispersion-2d"] = partial(lines.inverted, "dispersion-2d", table)
    for method, job in jobs.items():
        job(workers=2)
        alone, both = side_by_side(*(partial(two_loops, n) for n in (1, 2)), repeats=3)
        times = [parallel_seconds(partial(job, workers=n)) for n in (1, 2, 1, 2)]
        one, two, limit = min(times[::2]), min(times[1::2]), alone / both
        note = f"{one / two:.2f} of {limit:.2f}"
        yield Row(f"`{method}` on two cores", "one core", two, one, "s", 1 / (0.9 * limit), note)
