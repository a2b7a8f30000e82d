"""Picking ten times the traces, from the file to the saved report: the cost in time and memory."""

import tempfile
from pathlib import Path

import numpy as np

from geoopt.picking.pickers import PICKERS, save
from geoopt.runtime.progress import silent
from tests.benchmarks.evidence import of_growth
from tests.benchmarks.harness import Row, peak_megabytes, side_by_side
from tests.picking.synthetic import gather, refraction_gather, seg2


def picker(folder, kind, count):
    """A job that picks one synthetic spread, 200 m long, with ``count`` traces."""
    offset, path = np.linspace(10, 210, count), folder / f"{kind}-{count}.sg2"
    if kind == "dispersion":
        path.write_bytes(seg2(gather(offset=offset, noise=0.3, samples=2000), offset, 0))
    else:
        path.write_bytes(seg2(refraction_gather(offset), offset, 0, interval=0.0005))
    chosen = PICKERS[kind]
    return lambda: save(chosen.pick([path], chosen.options(), silent), folder / kind)


def run(count=2000):
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for kind in ("dispersion", "first-breaks"):
            jobs = [picker(Path(folder), kind, size) for size in (count, count // 10)]
            work, against = f"Pick {kind}, {count:,} traces", f"{count // 10:,} traces"
            rows.append(Row(f"{work}: time", against, *side_by_side(*jobs, repeats=3), "s", 12))
            rows.append(Row(f"{work}: memory", against, *map(peak_megabytes, jobs), "MB", 12))
    return [*rows, of_growth("picking", rows)]
