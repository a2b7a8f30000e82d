"""Studies that earlier releases saved must open whole. This synthetic one is never rewritten."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from geoopt.cli import main


@pytest.mark.parametrize(
    "folder", sorted(Path(__file__).parent.glob("format*")), ids=lambda f: f.name
)
def test_a_saved_study_opens_whole(folder, tmp_path):
    shutil.copy(folder / "study.sqlite", tmp_path)
    assert main(["report", str(tmp_path)]) == 0
    saved = pd.read_csv(folder / "runs.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "runs.csv")[saved.columns], saved)
    assert "two layers" in (tmp_path / "report.html").read_text(encoding="utf-8")
