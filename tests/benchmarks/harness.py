"""Side-by-side timing, and peers in environments of their own."""

import io
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
import venv
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from tests.field_data.files import find_folder

ROOT = Path(__file__).resolve().parents[2]
DATA = find_folder()
PEER_FOLDER = Path(os.environ.get("GEOOPT_PEERS", ROOT / ".peers")).resolve()
RELEASE = "5c3306a"
PEERS = {
    "pygimli": ["pygimli", "disba"],
    "iohinspector": ["iohinspector"],
    "ags4": ["python-ags4"],
    "bayesbay": ["bayesbay", "disba"],
    "numpy1": ["mealpy", "evodcinv", "neighpy", "numpy<2"],
}


@dataclass
class Row:
    """One comparison. Its ratio, ours / theirs, must be ``at_most`` the target."""

    work: str
    against: str
    ours: float
    theirs: float
    unit: str
    at_most: float
    note: str = ""

    @property
    def ratio(self):
        return self.ours / self.theirs


def seconds(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def side_by_side(*jobs, repeats=5):
    """Median seconds of each job, taken in turns after one warm-up call each."""
    for job in jobs:
        job()
    rounds = [[seconds(job) for job in jobs] for _ in range(repeats)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def peak_megabytes(job):
    """The most memory that Python and numpy held for ``job`` at one time."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


class Cost(NamedTuple):
    megabytes: float
    cpu_seconds: float
    seconds: float


def command_cost(data, method, *options, source=ROOT, **environment):
    """Of ``geoopt invert`` on a table in SI, or on a file, with the package in ``source``."""
    with tempfile.TemporaryDirectory() as folder:
        if not isinstance(data, Path):
            data.to_csv(Path(folder) / "data.csv", index=False)
            data, options = Path("data.csv"), ("--time-unit", "s", *options)
        command = [sys.executable, "-m", "geoopt", "invert", method, data, *options]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        environment = os.environ | {"PYTHONPATH": str(source)} | environment
        start = time.perf_counter()
        child = subprocess.Popen(command, cwd=folder, env=environment, **quiet)
        _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return Cost(megabytes, usage.ru_utime, time.perf_counter() - start)


def released_source(commit=RELEASE):
    """A folder with the package as it was released, taken from git on first use."""
    folder = PEER_FOLDER / commit
    if not folder.exists():
        command = ["git", "archive", "--format=zip", commit, "geoopt"]
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
        zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return folder


def peer(environment, script, request):
    """Run peers/``script`` in the named environment, installing that on first use.

    The script reads ``request`` as JSON on standard input, and prints JSON as its last line.
    """
    folder = PEER_FOLDER / environment
    python = folder / ("Scripts" if os.name == "nt" else "bin") / "python"
    if not (folder / "ready").exists():
        venv.create(folder, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "-q", *PEERS[environment]], check=True)
        (folder / "ready").touch()
    done = subprocess.run(
        [python, Path(__file__).parent / "peers" / script],
        input=json.dumps(request),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return json.loads(done.stdout.splitlines()[-1])
