import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public field files, which is not part of the project."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("GEOOPT_TEST_DATA", beside))
    if not folder.is_dir():
        pytest.skip("the public field data are absent; set GEOOPT_TEST_DATA to their folder")
    return folder
