"""A job of several sites, as it is saved: job.json, sites.csv and one report."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geoopt.core.errors import InputError
from geoopt.io.formats.geojson import Grid, geojson_text
from geoopt.io.saving import claimed
from geoopt.io.writing import csv_text, json_text
from geoopt.version import __version__
from geoopt.workflow import job_pages
from geoopt.workflow.deliverables import features_of
from geoopt.workflow.presentation import EXPORTS, Presentation
from geoopt.workflow.result import Result, load_result
from geoopt.workflow.storage import JOB_FILE, RESULT_FILE, SITES_FILE, TABLES

FORMAT = 1
_MAP = EXPORTS["geojson"]


@dataclass
class Site:
    """The ``result`` saved in ``folder``, or the ``error`` that left it without one."""

    name: str
    folder: Path
    result: Result | None = None
    error: str = ""


def save_job(
    sites: Sequence[Site],
    out: Path,
    title: str | None,
    inputs: Iterable[Path] = (),
    given: Mapping[str, Any] | None = None,
) -> None:
    """It is shown as its first result is, but for the options that are ``given``."""
    results = {site.name: site.result for site in sites if site.result}
    first = next(iter(results.values()))
    shown = Presentation.parse(dict(first._presentation) | dict(given or {}))
    listing = [
        {"name": one.name, "folder": _relative(one.folder, out), "error": one.error}
        for one in sites
    ]
    record = {"format": FORMAT, "version": __version__, "title": title, "sites": listing}
    files = {
        SITES_FILE: csv_text(job_pages.values_table(sites)),
        "report.html": job_pages.job_page(sites, title, shown),
        JOB_FILE: json_text(record),
    }
    if "geojson" in shown.export:
        shown.model_copy(update={"export": ["geojson"], "contours": []}).check(first._method())
        features = [
            (points, {"site": name, **about})
            for name, one in results.items()
            if one._layout()
            for points, about in features_of(one)
        ]
        was_in_feet = first.input.get("map_unit") == "ft"
        files[_MAP] = geojson_text(features, Grid(str(shown.crs)), was_in_feet)
    with claimed(out, [*inputs, *shown.files]) as folder:
        # An earlier, single result would pass for this job's.
        own = any(one.folder.resolve() == out.resolve() for one in sites)
        if own:
            raise InputError(f"{out} holds one of the results; choose another --out.")
        folder.write(files, remove=[RESULT_FILE, _MAP, *TABLES, *_exports_in(out)])


def _exports_in(folder: Path) -> list[str]:
    try:
        return list(map(str, json.loads((folder / RESULT_FILE).read_bytes())["exports"]))
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _relative(folder: Path, out: Path) -> str:
    try:
        return Path(os.path.relpath(folder.resolve(), out.resolve())).as_posix()
    except ValueError:  # on another drive
        return folder.resolve().as_posix()


def load_job(folder: Path) -> tuple[list[Site], str | None]:
    """Its sites and its title. A result that is lost costs only its own site."""
    path = folder / JOB_FILE
    try:
        record: Any = json.loads(path.read_text(encoding="utf-8-sig"))
        if record["format"] > FORMAT:
            raise InputError(f"{path} has format {record['format']}, from a newer geoopt; upgrade.")
        sites = [
            Site(str(one["name"]), folder / one["folder"], error=str(one["error"]))
            for one in record["sites"]
        ]
    except (OSError, json.JSONDecodeError, UnicodeError, KeyError, TypeError):
        raise InputError(f"{path} is not a geoopt job; run the inversions again.") from None
    return [one if one.error else _opened(one) for one in sites], record.get("title")


def gathered(folders: Sequence[Path]) -> list[Site]:
    """The saved results, and the sites of the saved jobs, in these folders."""
    sites: list[Site] = []
    for folder in dict.fromkeys(one.resolve() for one in folders):
        if (folder / JOB_FILE).is_file():
            sites += load_job(folder)[0]
        else:
            sites.append(site := _opened(Site(folder.name, folder)))
            site.name = (site.result and site.result.settings.get("title")) or site.name
    names = [one.name for one in sites]
    for at, one in enumerate(sites):
        one.name += f" ({names[: at + 1].count(one.name)})" * (names.count(one.name) > 1)
    return sites


def _opened(site: Site) -> Site:
    try:
        site.result = load_result(site.folder)
    except InputError as error:
        site.error = str(error)
    return site
