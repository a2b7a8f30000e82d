from textwrap import dedent

import pytest

MODELS = '''
import ctypes, os, re, threading, time
from pathlib import Path
import numpy as np
from pymoo.core.problem import Problem
from geoopt import FunctionProblem
from geoopt.algorithms import MRFO

TIMES = np.linspace(0, 1, 9)
RATE = 3.0

def decay(log="", pause=0.0):
    def forward(X):
        if log:
            with open(log, "a") as file:
                file.write(f"{os.getpid()}\\n" * len(X))
        time.sleep(pause)
        return X[:, :1] * np.exp(-X[:, 1:] * TIMES)
    data = 2 * np.exp(-RATE * TIMES)
    return FunctionProblem(forward, data, {"a": (0, 9), "b": (0, 10)}, vectorized=True)

class Raises(MRFO):
    def flip(self):
        raise RuntimeError("no somersault today")

class Crashes(MRFO):
    def flip(self):
        os._exit(9)

class Hangs(MRFO):
    def flip(self):
        re.match("(a+)+b", "a" * 80)  # which never lets go of the GIL

class Faults(MRFO):
    def flip(self):
        ctypes.string_at(0)

class Locked(Problem):
    """Like a compiled library's function, it can be neither copied nor pickled."""
    def __init__(self, drift=False):
        super().__init__(n_var=2, xl=1.0, xu=3.0)
        self.lock, self.level = threading.Lock(), np.random.random() * drift
    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = (x**2).sum(axis=1)

class Flat(Problem):
    """Its value is fixed by the case, so that every score is known in advance."""
    def __init__(self, value=1.0):
        super().__init__(n_var=1, xl=0.0, xu=1.0)
        self.value = value
    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = np.full(len(x), self.value)
'''


@pytest.fixture
def write(tmp_path):
    """Write a study file, beside models.py, and return its path."""
    (tmp_path / "models.py").write_text(MODELS)

    def write_study(text):
        (path := tmp_path / "study.toml").write_text(dedent(text), encoding="utf-8")
        return path

    return write_study


@pytest.fixture
def run(write, tmp_path, monkeypatch):
    """Run a study's text into ``out``. Drawing and starting a process are slow, so unless asked
    for, the page is empty and one worker is this process."""
    from geoopt import run_study
    from geoopt.study.report import pages
    from geoopt.study.spec.checked import Study

    def run_text(text, *, draw=False, apart=False, out="out", workers=1, **options):
        with monkeypatch.context() as patch:
            if not draw:
                patch.setattr(pages, "sections", lambda *arguments: [])
            if workers == 1 and not apart:
                patch.setattr(Study, "processes", lambda *arguments: 0)
            return run_study(write(text), tmp_path / out, workers=workers, **options)

    return run_text
