"""Many sites in one command: each is read, inverted and saved by itself."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from geoopt.algorithms.running.registry import AnyAlgorithm
from geoopt.core.errors import InputError
from geoopt.core.survey import Survey
from geoopt.io.ownership import named_files
from geoopt.io.tables.sites import SeveralSitesError
from geoopt.io.writing import csv_text, json_text
from geoopt.methods.base import Method
from geoopt.runtime.processes import as_they_end
from geoopt.runtime.progress import Progress, silent
from geoopt.runtime.threads import available_cores
from geoopt.version import __version__
from geoopt.workflow.invert import Request, settings_of
from geoopt.workflow.result import Result, load_result
from geoopt.workflow.sites import Site

_PLAIN = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}")
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


class _Task(NamedTuple):
    name: str
    request: Request
    survey: Survey
    folder: Path
    fingerprint: str


def run_job(
    method: Method,
    files: Sequence[Any],
    algorithm: AnyAlgorithm,
    options: Mapping[str, Any],
    out: Path,
    progress: Progress = silent,
) -> tuple[list[Site], int]:
    """The sites in each of ``files``, saved under ``out``; and how many had to be inverted."""
    names = _names(files) if len(files) > 1 else [""]
    found = [
        one
        for name, file in zip(names, files, strict=True)
        for one in _read(name, Request.of(method, file, options))
    ]
    sites, tasks, taken = {}, [], list[str]()
    for name, request, survey in found:
        name = name or Path(next(named_files(request.files))).stem
        while name in sites:
            name += " again"
        taken.append(name.lower())
        folder = out / "sites" / _folder(name, is_first=taken.count(name.lower()) == 1)
        sites[name] = Site(name, folder, error=survey if isinstance(survey, str) else "")
        if isinstance(survey, Survey):
            task = _Task(name, request, survey, folder, _fingerprint(request, survey, algorithm))
            sites[name].result = _saved_already(task)
            tasks += [task] * (sites[name].result is None)
    advance = progress("Sites", len(tasks))
    for task, error in _inverted(tasks, algorithm, found[0][1].run.workers):
        sites[task.name].error = error
        sites[task.name].result = None if error else _opened(task)
        advance(1)
    return list(sites.values()), len(tasks)


def _read(name: str, request: Request) -> Iterator[tuple[str, Request, Survey | str]]:
    """Each site of a file, with its survey or the reason that it has none."""
    try:
        yield name, request, request.read()
    except SeveralSitesError as several:
        for label in several.names:
            chosen = [*(request.reading.site or ()), f"{several.column}={label}"]
            own = request._replace(reading=request.reading.model_copy(update={"site": chosen}))
            yield from _read(f"{name} {label}".strip(), own)
    except InputError as error:
        yield name, request, str(error)


def _names(files: Sequence[Any]) -> list[str]:
    """The shortest that tell the files apart: their stems, their folders, or both."""
    paths = [Path(file).absolute() for file in files]
    for name in (lambda p: p.stem, lambda p: p.parent.name, lambda p: f"{p.parent.name} {p.name}"):
        if len(set(names := [name(path) for path in paths])) == len(paths):
            break
    return names


def _folder(name: str, *, is_first: bool) -> str:
    """A name that any file system takes, and that stays the same from run to run."""
    if is_first and _PLAIN.fullmatch(name) and not _DEVICES.fullmatch(name):
        return name
    plain = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:30] or "site"
    return f"{plain}-{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:6]}"


def _fingerprint(request: Request, survey: Survey, algorithm: AnyAlgorithm) -> str:
    """Of all that decides a site's inversion. The other rows of its file are no part of that."""
    source = {key: one for key, one in survey.source.items() if key not in ("file", "sha256")}
    settings = settings_of(algorithm, request.run.model_copy(update={"title": None}))
    given = [__version__, request.method.name, source, settings, request.fitting.model_dump()]
    texts = json_text(given), csv_text(survey.table.drop(columns="line", errors="ignore"))
    digest = hashlib.sha256("".join(texts).encode())
    for path in named_files(dict(request.fitting)):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _opened(task: _Task) -> Result:
    result = load_result(task.folder)
    result._drawn_by = task.request.method
    return result


def _saved_already(task: _Task) -> Result | None:
    """An earlier run's result, shown as is now asked, if nothing that decides it has changed."""
    with suppress(InputError):
        if (result := _opened(task)).input.get("fingerprint") == task.fingerprint:
            before = json_text(result.settings)
            task.request.present(result)
            if json_text(result.settings) != before:
                result._save(task.folder, with_report=False)
            return result
    return None


def _inverted(
    tasks: Sequence[_Task], algorithm: AnyAlgorithm, workers: int | None
) -> Iterator[tuple[_Task, str]]:
    """Each task as it ends, with its error, if any."""
    workers = min(workers or available_cores(), len(tasks))
    if workers <= 1:
        yield from ((task, _invert(algorithm, task)) for task in tasks)
        return
    alone = [
        t._replace(request=t.request._replace(run=t.request.run.model_copy(update={"workers": 1})))
        for t in tasks
    ]
    with closing(as_they_end(partial(_invert, algorithm), alone, workers)) as ended:
        for index, future in ended:
            yield tasks[index], str(future.exception() or future.result())


def _invert(algorithm: AnyAlgorithm, task: _Task) -> str:
    try:
        result = task.request.invert(task.survey, algorithm, silent)
        result.input["fingerprint"] = task.fingerprint
        result._save(task.folder, with_report=False)
    except InputError as error:
        return str(error)
    except Exception as error:  # a fault of ours, too, should cost one site and not the job
        return f"geoopt failed, with {type(error).__name__}: {error}"
    return ""
