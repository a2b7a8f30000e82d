"""Fair, resumable comparisons of optimisers: the study file, the runner and the report."""

import tomllib
from pathlib import Path


def shipped_files() -> dict[str, Path]:
    """The study files that come with geoopt, by name."""
    here = Path(__file__).resolve().parent
    folder = here / "shipped" if (here / "shipped").is_dir() else here.parents[1] / "studies"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def shipped_studies() -> dict[str, str]:
    """The title of each shipped study, by name."""
    return {
        name: tomllib.loads(path.read_text(encoding="utf-8"))["title"]
        for name, path in shipped_files().items()
    }
