"""Results that earlier releases saved must open whole. These synthetic ones are never rewritten."""

import json
from pathlib import Path

import pytest

import geoopt


@pytest.mark.parametrize(
    "folder", sorted(Path(__file__).parent.glob("format*/*")), ids=lambda folder: folder.name
)
def test_a_saved_result_opens_whole(folder):
    stored, result = json.loads((folder / "result.json").read_text()), geoopt.load_result(folder)
    assert result.to_dict() == stored
    assert len(result.fit) == sum(one["n_data"] for one in stored["inversions"])
    assert len(result.model) and len(result.figures()) > 5
