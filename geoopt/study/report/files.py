"""A study's results: the tables in memory, and the files written from the store."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pandas as pd

from geoopt.core.errors import InputError, Notice
from geoopt.io.writing import csv_text, write_files
from geoopt.report.blocks import Block
from geoopt.report.page import render_page
from geoopt.study.analysis.scores import CaseScores, score_case
from geoopt.study.analysis.standings import standings
from geoopt.study.report import pages
from geoopt.study.run.plan import Plan
from geoopt.study.run.store import STORE_FILE, Store, open_store


@dataclass(repr=False)
class StudyResult:
    """``runs`` and ``summary`` are the two CSV files; ``computed`` counts this call's new runs."""

    verdict: str
    leaderboard: pd.DataFrame
    summary: pd.DataFrame
    runs: pd.DataFrame
    notices: list[Notice]
    computed: int
    _answer: list[Block]

    def __repr__(self) -> str:
        warnings = [f"{notice.code}: {notice.message}" for notice in self.notices]
        return "\n".join([self.verdict, self.leaderboard.to_string(), *warnings])


def score_study(plan: Plan, store: Store) -> list[CaseScores]:
    """The scores of every case that has a run."""
    return [scores for case in plan.cases if (scores := score_case(case, store))]


def write_report(
    plan: Plan, cases: Sequence[CaseScores], store: Store, *, computed: int = 0
) -> StudyResult:
    overall = standings(cases)
    notices = pages.study_notices(plan, cases, overall)
    runs = pd.concat([_labelled(case, _runs(case)) for case in cases], ignore_index=True)
    summary = pd.concat([_labelled(case, _summary(case)) for case in cases], ignore_index=True)
    size = f"{len(runs):,} runs of {len(plan.labels)} algorithms on {len(cases)} cases"
    page = render_page(
        plan.title,
        size.replace(" 1 algorithms", " 1 algorithm").replace(" 1 cases", " 1 case"),
        pages.sections(plan, cases, overall, notices, store),
    )
    files = {"runs.csv": csv_text(runs), "summary.csv": csv_text(summary), "report.html": page}
    write_files(store.folder, files)
    board = overall.leaderboard.rename_axis("algorithm")
    answer = pages.answer_blocks(cases, overall)
    notices = notices + _case_notices(plan)
    return StudyResult(overall.verdict, board, summary, runs, notices, computed, answer)


def _case_notices(plan: Plan) -> list[Notice]:
    """Each warning about a case, and what was assumed of a real file, under its first case."""
    first: dict[Notice, str] = {}
    for case in plan.cases:
        for notice in case.notices:
            if notice.is_warning or "synthetic" not in case.settings:
                first.setdefault(notice, case.name)
    return [Notice(notice.code, f"[{name}] {notice.message}") for notice, name in first.items()]


def _labelled(case: CaseScores, frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.rename_axis("algorithm").reset_index()
    frame.insert(0, "case", case.plan.name)
    return frame


def _runs(case: CaseScores) -> pd.DataFrame:
    """In the study file's order, whatever the order in which they ended."""
    labels = [entry.label for entry in case.plan.entries if entry.label in case.scored]
    return (
        pd.concat({label: case.scored[label].runs for label in labels})
        .droplevel(1)
        .drop(columns="named")
    )


def _summary(case: CaseScores) -> pd.DataFrame:
    scale = case.plan.scale
    return case.summary.assign(
        target=case.target, misfit_unit=scale.unit, rmse_unit=scale.rmse_unit
    )


def redraw(folder: str | PathLike[str]) -> StudyResult:
    """Write the tables and the report again from study.sqlite alone, even of a partial study."""
    folder = Path(folder)
    if not (folder / STORE_FILE).is_file():
        raise InputError(f"{folder} has no {STORE_FILE}; name the folder given as --out.")
    with open_store(folder) as store:
        plan = store.plan()
        if not (cases := score_study(plan, store)):
            raise InputError(f"No run of the study in {folder} has ended yet; run it again.")
        return write_report(plan, cases, store)
