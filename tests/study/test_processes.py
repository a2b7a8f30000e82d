"""Workers, a Dask cluster on loopback, and studies that are killed: always the same runs.csv."""

import json
import os
import signal
import socket
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing, suppress

import pandas as pd
import pytest

from geoopt import InputError
from geoopt.cli import main
from geoopt.study.run import cluster

pytestmark = pytest.mark.skipif(os.name == "nt", reason="uses POSIX signals")
psutil = pytest.importorskip("psutil")

STUDY = """
runs = 6
budget = 60
[[case]]
name = "slow"
problem = "models:decay"
pause = 0.03
[[case]]
name = "site"
method = "refraction"
layers = 2
synthetic = { thickness = 8, velocity = [300, 900], noise = 0.001 }
[[algorithm]]
name = "mrfo"
pop_size = 10
[[algorithm]]
name = "pymoo:DE"
pop_size = 20
"""
TOTAL = 24
#: A user's script has no __main__ guard either. Tests run in the background inherit no Ctrl-C.
COMMAND = """import signal, sys
from geoopt.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(main(sys.argv[1:]))
"""


def steady(folder):
    return pd.read_csv(folder / "runs.csv", dtype=str).drop(columns="seconds").to_csv()


@pytest.fixture
def expected(run, tmp_path):
    run(STUDY, out="one")
    return steady(tmp_path / "one")


@pytest.fixture
def start():
    """Start a process in a group of its own; whatever is left is killed after the test."""
    started = []

    def start_process(*arguments, **options):
        command = [sys.executable, *map(str, arguments)]
        started.append(subprocess.Popen(command, start_new_session=True, text=True, **options))
        return started[-1]

    yield start_process
    for process in started:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def stored(folder):
    with suppress(sqlite3.Error):
        address = f"{(folder / 'study.sqlite').as_uri()}?mode=ro"
        with closing(sqlite3.connect(address, uri=True)) as store:
            return store.execute("SELECT count(*) FROM runs").fetchone()[0]
    return 0


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.slow
def test_two_workers_a_kill_and_ctrl_c_change_nothing(run, expected, start, tmp_path, capsys):
    out, script = tmp_path / "out", tmp_path / "script.py"
    script.write_text(COMMAND)
    command = ["study", str(tmp_path / "study.toml"), "--out", str(out), "--workers", "2"]

    killed = start(script, *command, stderr=subprocess.DEVNULL)
    wait_until(lambda: stored(out) >= 2)
    killed.send_signal(signal.SIGSTOP)
    workers = psutil.Process(killed.pid).children(recursive=True)
    assert main(command) == 2 and "Another geoopt process is using" in capsys.readouterr().err
    killed.kill()
    assert len(workers) >= 2
    wait_until(lambda: not any(map(alive, workers)))

    before = stored(out)
    interrupted = start(script, *command, stderr=subprocess.PIPE)
    wait_until(lambda: stored(out) > before)
    os.killpg(interrupted.pid, signal.SIGINT)
    (said,) = interrupted.communicate(timeout=60)[1].splitlines()
    assert interrupted.returncode == 1 and "repeat the same command to resume" in said

    left = TOTAL - stored(out)
    assert run(STUDY).computed == left > 0
    assert steady(out) == expected


@pytest.mark.slow
def test_a_crashing_worker_fails_only_its_own_run(run, expected, tmp_path):
    crash = '[[algorithm]]\nname = "models:Crashes"\npop_size = 10\nruns = 1\ncases = "site"'
    runs = run(STUDY + crash, workers=2).runs
    assert list(runs["status"]) == ["ok"] * TOTAL + ["failed"]
    assert "worker process died" in runs["error"].iloc[-1]
    assert steady(tmp_path / "out").startswith(expected)


#: The sound run has a limit of its own, which not even a busy machine reaches.
FRONTS = """
runs = 2
budget = 100
case = [{ name = "zdt", problem = "zdt2", n_var = 3 }]
algorithm = [{ name = "pymoo:MOEAD", pop_size = 20 }, { name = "pymoo:SMSEMOA", pop_size = 20 }]
"""
HANGS = """
runs = 1
budget = 40
case = [
    { name = "hasty", problem = "sphere", timeout = 2 },
    { name = "patient", problem = "sphere", timeout = 180 },
]
algorithm = [
    { name = "models:Hangs", pop_size = 10, cases = "hasty" },
    { name = "mrfo", cases = "patient" },
]
"""


@pytest.mark.slow
def test_one_worker_outlives_an_exit_and_a_fault_and_says_where(run):
    text = 'runs = 1\nbudget = 40\n[[case]]\nname = "locked"\nproblem = "models:Locked"\n'
    for name in "models:Crashes", "models:Faults", "models:Raises", "mrfo":
        text += f'[[algorithm]]\nname = "{name}"\npop_size = 10\n'
    runs = run(text, apart=True).runs
    assert list(runs["status"]) == ["failed"] * 3 + ["ok"]
    assert "worker process died" in runs["error"][0] and "EXIT(9)" in runs["traceback"][0]
    assert all("models.py" in text and "in flip" in text for text in runs["traceback"][1:3])


@pytest.mark.slow
def test_a_run_that_hangs_is_ended_and_the_others_go_on(run, tmp_path):
    hung, fine = run(HANGS, apart=True).runs.itertuples()
    assert (hung.status, fine.status) == ("failed", "ok")
    assert "Timed out after 2 s" in hung.error and "in flip" in hung.traceback


@pytest.mark.slow
def test_a_cluster_needs_no_shared_code_and_survives_a_killed_worker(
    run, expected, start, tmp_path
):
    pytest.importorskip("distributed")
    (away := tmp_path / "away").mkdir()
    private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    quiet = {"cwd": away, "stderr": subprocess.DEVNULL}
    card = away / "scheduler.json"
    start("-m", "dask", "scheduler", *private, "--port", 0, "--scheduler-file", card, **quiet)
    wait_until(lambda: card.exists() and card.read_text().endswith("}"))
    address = json.loads(card.read_text())["address"]
    worker = ["-m", "dask", "worker", address, *private, "--nthreads", 1, "--no-nanny"]
    doomed, seen = start(*worker, **quiet), []

    def replace_the_worker():
        wait_until(lambda: stored(tmp_path / "out") >= 2)
        doomed.kill()
        seen.append(stored(tmp_path / "out"))
        start(*worker, **quiet)

    (helper := threading.Thread(target=replace_the_worker)).start()
    run(STUDY, workers=None, scheduler=address)
    helper.join()
    assert seen[0] < TOTAL and steady(tmp_path / "out") == expected
    there, here = run(FRONTS, out="a", workers=None, scheduler=address), run(FRONTS, out="b")
    assert there.fronts.equals(here.fronts) and there.runs["igd_plus"].equals(here.runs["igd_plus"])
    assert there.runs["igd_plus"].notna().all()
    # The one worker that is left must outlive a run that hangs.
    runs = run(HANGS, workers=None, scheduler=address).runs
    assert list(runs["status"]) == ["failed", "ok"] and "Timed out" in runs["error"][0]


def test_a_scheduler_that_does_not_answer(run, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            run(STUDY, workers=None, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert not (tmp_path / "out").exists()


def test_without_dask_the_command_to_install_it_is_given(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="pip install distributed"):
        run(STUDY, workers=None, scheduler="unused")
