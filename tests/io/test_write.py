import csv
import errno
import io
import json
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from geoopt import InputError
from geoopt.io.writing import check_writable, csv_text, json_text, write_files


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_text_stays_text_and_numbers_stay_numbers():
    frame = pd.DataFrame({"=name": ["=1+1", "@x", "plain"], "value": [-1.5, 2, 3]})
    assert csv_text(frame) == "'=name,value\n'=1+1,-1.5\n'@x,2.0\nplain,3.0\n"


def test_json_is_strict():
    text = json_text({"a": np.array([1.0, np.nan]), "b": (np.inf, np.int64(2), np.True_)})
    assert json.loads(text) == {"a": [1.0, None], "b": [None, 2, True]}


@pytest.mark.parametrize(("owner", "step"), [(os, "fsync"), (Path, "replace")])
@pytest.mark.parametrize("failing_call", [1, 2, 3])
def test_a_failure_at_any_step_leaves_earlier_files_whole(
    tmp_path, monkeypatch, owner, step, failing_call
):
    earlier = {"a": "old a", "b": "old b", "stale": "old"}
    write_files(tmp_path, earlier)
    real, calls = getattr(owner, step), []

    def failing(*arguments):
        calls.append(1)
        if len(calls) == failing_call + 2 * (step == "replace"):
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(owner, step, failing)
    with pytest.raises(InputError, match=r"No space left.*Earlier results are unchanged"):
        write_files(tmp_path, {"a": "new", "b": "new", "c": "new"}, remove=["stale"])
    assert contents(tmp_path) == earlier


def test_unusable_folders_are_known_beforehand(tmp_path, monkeypatch):
    check_writable(tmp_path / "new" / "deeper")
    assert not list(tmp_path.iterdir())
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="is a file, not a folder"):
        check_writable(tmp_path / "file" / "out")
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=1000))
    with pytest.raises(InputError, match="is full"):
        check_writable(tmp_path)

    def read_only(path):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(Path, "mkdir", read_only)
    with pytest.raises(InputError, match="Read-only file system"):
        check_writable(tmp_path)


@pytest.mark.parametrize("split", ["\r", "\n", "\r\n", ";", "\t", "\u2028"])
def test_no_character_in_a_label_splits_a_row_or_frees_a_formula(split):
    label = f"a{split}=1+1"
    text = csv_text(pd.DataFrame({label: [label, f"{split}=2", " =3"], "value": [-1.5, 2, 3]}))
    rows = list(csv.reader(io.StringIO(text, newline="")))
    assert [row[0] for row in rows[:2]] == [label] * 2 and text.count(f'"{label}"') == 2
    assert [float(row[1]) for row in rows[1:]] == [-1.5, 2, 3]
    assert not any(row[0].lstrip().startswith("=") for row in rows)
