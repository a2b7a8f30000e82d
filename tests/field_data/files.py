"""Which public field files the tests read, and where they are kept."""

import os
import tomllib
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
MANIFEST = Path(__file__).with_name("manifest.toml")
VARIABLE = "GEOOPT_TEST_DATA"


@dataclass(frozen=True)
class File:
    """``name`` is its path in the data folder, and ``path`` the one in its owner's repository."""

    name: str
    repository: str
    commit: str
    path: str
    sha256: str
    credit: str
    licence: str


def listed_files():
    files = []
    for source in tomllib.loads(MANIFEST.read_text(encoding="utf-8"))["source"]:
        own = source.pop("files")
        files += [File(name, **source, **entry) for name, entry in own.items()]
    return files


def download_folder(root=ROOT):
    """The folder that ``make data`` fills."""
    return Path(os.environ.get(VARIABLE) or root / ".field-data")


def find_folder(root=ROOT):
    """The folder that the tests read, or None. One that the user names has no substitute."""
    beside = [] if os.environ.get(VARIABLE) else [root.parent / "shared" / "data"]
    return next((one.resolve() for one in [download_folder(root), *beside] if one.is_dir()), None)
