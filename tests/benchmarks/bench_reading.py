"""Reading ten times the rows: the cost in time and in memory."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from geoopt.io.options import ReadOptions
from tests.benchmarks.evidence import of_growth
from tests.benchmarks.harness import Row, peak_megabytes, side_by_side
from tests.io.surveys import READERS


def synthetic(method, count):
    """A header and columns with 1 % noise."""
    index = np.arange(count)
    noise = 1 + 0.01 * np.random.default_rng(0).normal(size=count)
    source, step = index // 100, 1 + index % 100
    return {
        "refraction": ("shot;receiver;time (ms)", [source, source + step, (20 + step) * noise]),
        "dispersion": (
            "frequency;velocity",
            [2 + index / 1e4, (400 - index / count * 200) * noise],
        ),
        "crosshole": (
            "sx;sz;rx;rz;time (ms)",
            [
                0 * index,
                source / 50,
                0 * index + 30,
                step,
                np.hypot(30, step - source / 50) * noise,
            ],
        ),
        "gravity": ("x (m);gravity", [index, noise / (1 + (8 * index / count - 4) ** 2)]),
    }[method]


def reader(folder, method, count):
    """A job that reads a file with semicolons and decimal commas, the slowest text form."""
    header, columns = synthetic(method, count)
    line = ";".join(["%.4f"] * len(columns)) + "\n"
    body = "".join(line % row for row in zip(*(c.tolist() for c in columns), strict=True))
    path = folder / f"{method}-{count}.csv"
    path.write_text(f"{header}\n{body.replace('.', ',')}")
    read = READERS[method]
    return partial(read, path, ReadOptions())


def run(count=200_000):
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for method in ("refraction", "dispersion", "crosshole", "gravity"):
            jobs = [reader(Path(folder), method, size) for size in (count, count // 10)]
            work, against = f"Read {count:,} {method} rows", f"{count // 10:,} rows"
            rows.append(Row(f"{work}: time", against, *side_by_side(*jobs, repeats=3), "s", 12))
            rows.append(Row(f"{work}: memory", against, *map(peak_megabytes, jobs), "MB", 12))
    return [*rows, of_growth("reading", rows)]
