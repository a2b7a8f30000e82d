"""Studies of the user's own code: objects, edits, problems that cannot travel, and the record."""

import html
import shutil
import sqlite3
import sys
import threading
from contextlib import closing
from importlib import import_module, reload
from importlib.metadata import version
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.operators.sampling.lhs import LHS
from pymoo.problems import get_problem

import geoopt
from geoopt import InputError, run_study
from geoopt.algorithms import MRFO
from geoopt.study import runner
from geoopt.study.report import pages
from geoopt.study.run import sources
from tests.algorithms import guests

SPHERE = 'runs = 1\nbudget = 40\n[[case]]\nname = "bowl"\nproblem = "sphere"\n'
MRFO_TABLE = '[[algorithm]]\nname = "mrfo"\n'


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Run these algorithms from a mapping, and draw nothing."""
    monkeypatch.setattr(pages, "sections", lambda *arguments: [])

    def run_mapping(*algorithms, problem="sphere", **keys):
        cases = [{"name": "bowl", "problem": problem}]
        whole = {"runs": 1, "budget": 60, "case": cases, "algorithm": list(algorithms)}
        return run_study(whole | keys, tmp_path / "out", workers=1)

    return run_mapping


def test_classes_instances_and_functions_are_algorithms_and_resume(study):
    def everyone(size):
        table = {"name": guests.Walk, "sampling": LHS(), "grid": {"pop_size": [5, 6]}}
        return guests.GreyWolf, MRFO(size), DE(pop_size=9), guests.endless, "cs", table

    runs = study(*everyone(10)).runs
    labels = ["GreyWolf", "MRFO", "DE", "endless", "cs", "Walk pop_size=5", "Walk pop_size=6"]
    assert list(runs["algorithm"]) == labels
    assert set(runs["status"]) == {"ok"} and set(runs["evaluations"]) == {60}
    assert [study(*everyone(size)).computed for size in (10, 11)] == [0, 1]
    with pytest.raises(InputError, match="Two algorithms are called 'MRFO'; add a label"):
        study(MRFO(5), MRFO(6))
    with pytest.raises(InputError, match="give a name, or a class, instance or function"):
        study(3)


NOTEBOOK = """
import numpy as np
from geoopt.algorithms import PopulationAlgorithm
REACH = 0.1
def step(shape): return REACH * np.ones(shape)
class Mine(PopulationAlgorithm):
    def __init__(self, **kwargs): super().__init__(5, **kwargs)
    def moves(self): return (lambda: self.points - step(self.points.shape),)
"""


def test_code_that_has_no_file_is_known_by_what_it_does(study):
    def computed(cell):
        exec(cell, names := {"__name__": "__main__"})
        return study(names["Mine"]).computed

    assert [computed(NOTEBOOK), computed("# moved down\n" + NOTEBOOK)] == [1, 0]
    for old, new in ("0.1", "0.2"), ("points -", "points +"), ("np.ones", "np.zeros"):
        assert computed(NOTEBOOK.replace(old, new)) == 1


def test_a_class_named_from_the_running_script_is_known_too(study, monkeypatch):
    def computed(cell):
        exec(cell, names := {"__name__": "__main__"})
        monkeypatch.setattr(sys.modules["__main__"], "Mine", names["Mine"], raising=False)
        return study("__main__:Mine").computed

    assert [computed(cell) for cell in (NOTEBOOK, NOTEBOOK, NOTEBOOK + "REACH = 1")] == [1, 0, 1]


def test_a_module_that_no_worker_could_import_runs_here(study, tmp_path, monkeypatch):
    (file := tmp_path / "by_hand.py").write_text(NOTEBOOK)
    spec = spec_from_file_location("by_hand", file)
    monkeypatch.setitem(sys.modules, "by_hand", module := module_from_spec(spec))
    spec.loader.exec_module(module)
    assert list(study("by_hand:Mine").runs["status"]) == ["ok"]


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A package with an entry point, away from the study, and a helper that it imports late."""
    (package := tmp_path / "site" / "lab").mkdir(parents=True)
    (package / "__init__.py").write_text("from .walk import Walk\n")
    (package / "unused.py").write_text("")
    (package / "walk.py").write_text(
        "from geoopt.algorithms import PopulationAlgorithm\n"
        "class Walk(PopulationAlgorithm):\n"
        "    def moves(self):\n"
        "        import lab_tools\n"
        "        return (lambda: 0.5 + lab_tools.PULL * (self.points - 0.5) / 1,)\n"
    )
    (package.parent / "lab_tools.py").write_text("PULL = 0.5\n")
    (info := package.parent / "lab-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lab\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[geoopt.algorithms]\nwalk = lab:Walk\n")
    monkeypatch.syspath_prepend(package.parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield package.parent
    for name in "lab", "lab.walk", "lab_tools":
        sys.modules.pop(name, None)


def edit(file, old, new):
    file.write_text(file.read_text().replace(old, new))


@pytest.mark.parametrize("name", ["walk", "lab:Walk", "walk+de"])
def test_an_edit_to_an_installed_algorithm_or_its_helper_counts(run, site, name):
    text = f'{SPHERE}[[algorithm]]\nname = "{name}"\npop_size = 5\n{MRFO_TABLE}'
    misfits = [run(text).runs["misfit"][0]]
    (site / "lab" / "unused.py").write_text("# no part of it\n")
    assert run(text).computed == 0
    for file, old, new in ("lab/walk.py", "/ 1", "/ 2"), ("lab_tools.py", "0.5", "0.9"):
        edit(site / file, old, new)
        result = run(text)
        assert result.computed == 1 and result.runs["misfit"][0] not in misfits
        misfits.append(result.runs["misfit"][0])


def test_old_code_in_memory_is_never_filed_as_the_new(run, site):
    text, tools = f'{SPHERE}[[algorithm]]\nname = "walk"\n', import_module("lab_tools")
    run(text)
    edit(site / "lab_tools.py", "0.5", "0.9")
    with pytest.raises(InputError, match=r"lab_tools\.py was edited after Python imported it"):
        run(text)
    reload(tools)
    assert run(text).computed == 1


def test_an_edit_to_geoopt_counts_unless_it_only_shows_results(run, tmp_path, monkeypatch):
    copy = tmp_path / "copy" / "geoopt"
    shutil.copytree(
        Path(geoopt.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__")
    )
    monkeypatch.setattr(sources, "__file__", str(copy / "study/run/sources.py"))
    monkeypatch.setattr(sources, "geoopt_hash", sources.geoopt_hash.__wrapped__)
    computed = [run(SPHERE + MRFO_TABLE).computed]
    for file in "report/theme.py", "algorithms/mrfo.py", "physics/gravity.py":
        edit(copy / file, "import", "import ")
        computed.append(run(SPHERE + MRFO_TABLE).computed)
    assert computed == [1, 0, 1, 1]


def test_an_algorithm_that_finds_a_way_round_the_count_fails(study):
    class Sly(guests.Walk):
        def _setup(self, problem, **kwargs):
            super()._setup(problem, **kwargs)
            self.peek = problem.evaluate

        def move(self):
            self.peek(self.to_models(self.points))
            return super().move()

    fit = geoopt.FunctionProblem(lambda x: x, [0, 0], {"a": (1, 3), "b": (1, 3)})
    for problem in "sphere", fit:
        (run,) = study(Sly, problem=problem).runs.itertuples()
        if problem is fit:  # which keeps a count of its own, so the run was charged as it went
            assert run.status == "ok" and run.evaluations == 60
        else:
            assert run.status == "failed" and "110 evaluations on a budget of 60" in run.error


def test_a_noisy_forward_model_repeats(study, tmp_path):
    def noisy():
        return geoopt.FunctionProblem(lambda x: x + np.random.random(), [0], {"a": (1, 3)})  # noqa: NPY002

    first = study("mrfo", problem=noisy).runs["misfit"][0]
    shutil.rmtree(tmp_path / "out")
    assert study("mrfo", problem=noisy).runs["misfit"][0] == first


def test_a_problem_that_cannot_be_copied_is_made_again_or_refused(run, study):
    text = SPHERE.replace("sphere", "models:Locked")
    assert list(run(text + MRFO_TABLE).runs["status"]) == ["ok"]
    with pytest.raises(InputError, match="different each time; seed its random numbers"):
        run(text + "drift = true\n" + MRFO_TABLE)
    locked = get_problem("sphere")
    locked.lock = threading.Lock()
    with pytest.raises(InputError, match=r"cannot be copied .* give a function that makes it"):
        study("mrfo", problem=locked)


def test_what_cannot_be_sent_runs_here_unless_it_needs_a_timeout(study):
    lock = threading.Lock()

    def locking(f, bounds, budget, seed):
        with lock:
            f(bounds[:, 0])

    assert set(study(locking, f"{guests.__name__}:Walk").runs["status"]) == {"ok"}
    with pytest.raises(InputError, match=r"locking cannot be sent to a worker .* no timeout"):
        study(locking, timeout=5)


def test_a_lowered_timeout_drops_the_runs_that_would_not_have_ended(run, tmp_path):
    run(SPHERE + MRFO_TABLE)
    with closing(sqlite3.connect(tmp_path / "out/study.sqlite", isolation_level=None)) as store:
        store.execute("UPDATE runs SET seconds = 50")
    assert [run(f"timeout = {t}\n{SPHERE}{MRFO_TABLE}").computed for t in (60, 40)] == [0, 1]
    with pytest.raises(InputError, match="timeout"):
        run(f"timeout = 0\n{SPHERE}{MRFO_TABLE}")


def test_a_problems_own_timeout_argument_stays_its_own(tmp_path, monkeypatch):
    heard = []
    monkeypatch.setattr(runner, "run_locally", lambda tasks, workers: sys.exit(str(workers)))
    case = {"name": "a", "timeout": 5}
    case["problem"] = lambda timeout: heard.append(timeout) or get_problem("sphere")
    with pytest.raises(SystemExit, match="0"):
        run_study({"case": [case], "algorithm": ["mrfo"]}, tmp_path, workers=1)
    assert heard == [5]


def test_the_report_records_defaults_and_versions_and_names_each_score(run, tmp_path):
    (tmp_path / "weighted.py").write_text(
        "import geoopt, psutil\n"
        "def problem(sigma=0.5):\n"
        "    box = {'a': (3, 3.0001)}\n"
        "    return geoopt.FunctionProblem(lambda x: [x[0]] * 2, [0, 0], box, sigma=sigma)\n"
    )
    text = SPHERE.replace("sphere", "weighted:problem")
    run(text + '[[algorithm]]\nname = "cs"\npop_size = 7\n', draw=True)
    page = html.unescape((tmp_path / "out/report.html").read_text(encoding="utf-8"))
    assert "cs: pop_size = 7, pa = 0.25, step = 0.01, runs = 1, budget = 40" in page
    assert "sigma = 0.5" in page
    record = page.partition("Record and references")[2]
    for name in "cma", "pandas", "nevergrad", "psutil":
        assert f">{name}<" in record and f">{version(name)}<" in record
    table = page.partition("Best models: bowl")[2].partition("</table>")[0]
    assert (
        table.index("RMSE") < table.index("Misfit (σ)") < table.rindex(">3.0") < table.index(">6.0")
    )
