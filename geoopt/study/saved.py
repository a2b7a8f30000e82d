"""Studies that have been run: opening them, merging them, and drawing their reports again."""

import json
import os
from collections.abc import Sequence
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Literal

from pydantic import Field

from geoopt.core.errors import InputError, located
from geoopt.core.options import Options
from geoopt.io.saving import check_writable, claimed
from geoopt.study.analysis.scoring import ScoredStudy, score_study
from geoopt.study.report.result import SOURCES_FILE, StudyResult, write_report
from geoopt.study.run import baselines as built_in
from geoopt.study.run.merging import Part, merge
from geoopt.study.run.plan import labels_of
from geoopt.study.run.store import STORE_FILE, open_store


class _Sources(Options):
    """What a report is drawn from. In a file, ``studies`` are relative to its folder."""

    format: Literal[1] = 1
    studies: list[Path] = Field(min_length=1)
    baselines: bool | list[str] | None = None
    focus: list[str] = Field(default_factory=list)
    title: str | None = None


def load_study(
    folder: str | PathLike[str],
    *others: str | PathLike[str],
    baselines: bool | Sequence[str] | None = None,
    focus: str | Sequence[str] | None = None,
) -> StudyResult:
    """Open a study that was run or merged into ``folder``, even in part. Nothing is written.

    Args:
        folder: The one that was given as ``--out``.
        *others: Further studies of the same suite, to merge with it.
        baselines: The built-in results to add, in place of the study's choice: all, none, or some.
        focus: The algorithms to report on, in place of the study's own choice.

    Returns:
        The result, with the members that the manual lists under Studies.

    Examples:
        >>> case = {"suite": "geo", "only": 1, "instances": 2}
        >>> _ = geoopt.run_study({"budget": 300, "case": [case], "algorithm": ["cs"]}, "kept")
        >>> len(geoopt.load_study("kept").best_models)
        2
    """
    folders = [Path(one) for one in (folder, *others)]
    recorded = not others and (folders[0] / SOURCES_FILE).is_file()
    sources = _read_sources(folders[0]) if recorded else _Sources(studies=folders)
    return StudyResult(_scored(_amended(sources, baselines, focus)))


def redraw(
    folder: Path,
    *others: Path,
    out: Path | None = None,
    baselines: bool = False,
    focus: Sequence[str] | None = None,
    title: str | None = None,
) -> StudyResult:
    """Write the tables and the report again from study.sqlite alone, even of a partial study.

    ``others`` are further studies of the same suite to merge with it, into the folder ``out``.
    """
    is_merged = (
        not (others or (folder / STORE_FILE).is_file()) and (folder / SOURCES_FILE).is_file()
    )
    sources = _read_sources(folder) if is_merged else _Sources(studies=[folder, *others])
    sources = _amended(sources, baselines or None, focus, title)
    target = out or folder
    is_own = {one.resolve() for one in sources.studies} == {target.resolve()}
    if not is_own and (target / STORE_FILE).exists():
        raise InputError("This report needs a folder of its own; name a new one with --out.")
    check_writable(target, wait=False)
    study = _scored(sources)
    record = sources.model_dump() | {
        "studies": [_seen_from(target, one) for one in sources.studies]
    }
    is_plain = is_own and not (sources.baselines or sources.focus)
    with claimed(target, wait=False) as own:
        return write_report(study, own, sources=None if is_plain else record)


def _seen_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # it is on another drive
        return path.resolve().as_posix()


def _read_sources(folder: Path) -> _Sources:
    with located(str(path := folder / SOURCES_FILE)):
        try:
            document = dict(json.loads(path.read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            raise InputError("It cannot be read; make the report again, or remove it.") from None
        if document.get("format") != 1:
            raise InputError("It is from a newer geoopt, or is not geoopt's; upgrade, or move it.")
        sources = _Sources.parse(document)
    return sources.model_copy(update={"studies": [folder / one for one in sources.studies]})


def _amended(
    sources: _Sources,
    baselines: bool | Sequence[str] | None,
    focus: str | Sequence[str] | None,
    title: str | None = None,
) -> _Sources:
    given = {"baselines": baselines, "focus": focus}
    given = {key: [one] if isinstance(one, str) else one for key, one in given.items()}
    changes = {key: one for key, one in (given | {"title": title}).items() if one is not None}
    return _Sources.parse(dict(sources) | changes)


def _scored(sources: _Sources) -> ScoredStudy:
    folders = {one.resolve(): one for one in sources.studies}.values()
    with ExitStack() as stack:
        stores = [stack.enter_context(open_store(one, reading=True)) for one in folders]
        parts = [Part(os.path.normpath(store.folder), store.plan(), store) for store in stores]
        plan, source = merge(parts) if parts[1:] else (parts[0].plan, parts[0].source)
        asked = sources.baselines
        if isinstance(asked, list):
            asked = labels_of(asked, built_in.shipped().plan.cases, "algorithm in baselines")
        plan.baselines = plan.baselines if asked is None else asked
        plan.title = sources.title or plan.title
        study = score_study(plan, source, sources.focus)
    if not study.cases:
        raise InputError(f"No run of the study in {parts[0].name} has ended yet; run it again.")
    return study
