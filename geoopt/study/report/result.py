"""A study's result: its verdict, tables and figures, in memory and as files."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from geoopt.core.errors import InputError, Notice, unknown
from geoopt.io.saving import Folder, check_writable, claimed
from geoopt.io.writing import csv_text, json_text
from geoopt.report import images
from geoopt.report.blocks import Block, Chart, Notices, Section, Table
from geoopt.report.page import render_fragment, render_page
from geoopt.runtime.arguments import check_names
from geoopt.study.analysis.claims import judge_claims
from geoopt.study.analysis.scoring import ScoredStudy
from geoopt.study.analysis.verdicts import study_verdicts
from geoopt.study.report import files, pages
from geoopt.study.report.formatting import named, stems, table_files
from geoopt.study.report.latex import TEXT_WIDTH
from geoopt.study.report.tuning import tuning_verdicts
from geoopt.study.run.plan import matches

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

#: What a report was drawn from, where that is more than its folder's own store.
SOURCES_FILE = "report-sources.json"
REPORT_FILES = (
    *("runs.csv", "summary.csv", "traces.csv", "pairwise.csv", "best_models.csv", "claims.csv"),
    *("fronts.csv", "references.csv", "report.html", SOURCES_FILE),
)


class StudyResult:
    """What ``run_study`` and ``load_study`` give.

    Attributes:
        verdict: In words.
        leaderboard: A row for each algorithm that ran on every case, the best of a league first.
        summary: summary.csv, with a row for each case and algorithm.
        runs: runs.csv.
        notices: Warnings and notes.
        computed: The runs that this call made.
    """

    verdict: str
    leaderboard: pd.DataFrame
    summary: pd.DataFrame
    runs: pd.DataFrame
    notices: list[Notice]
    computed: int

    def __init__(self, study: ScoredStudy, computed: int = 0) -> None:
        self._study, self.computed = study, computed
        self.verdict = " ".join(
            [*tuning_verdicts(study), *(text for text, _ in study_verdicts(study))]
        )
        self.leaderboard = self._by_league("leaderboard").rename_axis("algorithm")
        self.summary, self.runs = files.summary_table(study), files.runs_table(study)
        self.notices = [*study.notices(), *self._case_notices()]

    @property
    def traces(self) -> pd.DataFrame:
        """traces.csv: each run's best misfit so far, and its population's diversity."""
        return self._traces

    @property
    def pairwise(self) -> pd.DataFrame:
        """The tests that decide the verdict: ``first``, ``second``, the ``wins``, ``ties`` and
        ``losses`` of the first, and ``p`` with Holm's correction."""
        return self._by_league("pairs").reset_index(drop=True)

    @property
    def best_models(self) -> pd.DataFrame:
        """A row for each run that was made here and ended, and a column for each parameter."""
        return files.best_models(self._study)

    @property
    def fronts(self) -> pd.DataFrame:
        """fronts.csv: with several objectives, each model of each run's last front."""
        return files.fronts_table(self._study)

    @property
    def claims(self) -> pd.DataFrame:
        """claims.csv: each ``claim``, as ``published`` and ``measured``, with its ``verdict``."""
        return judge_claims(self._study)

    def figures(self) -> dict[str, "Figure"]:
        """The report's plotly figures, by name. Changes to them reach ``export``."""
        return {name: chart.figure for name, chart in named(self._sections, Chart).items()}

    def tables(self) -> dict[str, pd.DataFrame]:
        """The report's tables, by name, as numbers with all their digits."""
        return {name: one.numbers.copy() for name, one in named(self._sections, Table).items()}

    def export(
        self,
        folder: str | PathLike[str],
        format: str = "pdf",
        *,
        only: str | Sequence[str] = "*",
        text_width: float = TEXT_WIDTH,
    ) -> list[Path]:
        """Write every figure as a vector drawing, and every table as LaTeX and CSV.

        Figures need Kaleido, and Chrome or Chromium. No file of yours is replaced.

        Args:
            folder: Where to write. A file's name is that of its figure or table, in plain letters.
            format: Of the figures: "pdf" or "svg".
            only: The names of the figures and tables to write. ``*`` matches any text.
            text_width: Of the paper's text, in points. A wider table is cut into panels.

        Returns:
            The files that were written.
        """
        check_names("format", [format], images.FORMATS)
        if not (isinstance(text_width, int | float) and text_width >= 100):
            raise InputError(f"text_width is {text_width!r}; give it in points, from 100 up.")
        charts, tables = named(self._sections, Chart), named(self._sections, Table)
        patterns = [only] if isinstance(only, str) else list(only)
        for pattern in patterns:
            if not matches(pattern, [*charts, *tables]):
                raise unknown("figure or table", pattern, [*charts, *tables])

        def wanted(blocks: dict[str, Any]) -> dict[str, Any]:
            names = stems(blocks).items()
            return {
                stem: blocks[name]
                for name, stem in names
                if any(matches(p, [name]) for p in patterns)
            }

        check_writable(Path(folder))
        made: dict[str, str | bytes] = {}
        for stem, table in wanted(tables).items():
            made |= dict(table_files(stem, table, text_width))
        if drawn := wanted(charts):
            pictures = images.images(list(drawn.values()), format)
            made |= {f"{stem}.{format}": one for stem, one in zip(drawn, pictures, strict=True)}
        # A table that has become shorter must not leave a page of old numbers behind.
        pages_of = (Path(folder).glob(f"{stem}.page*.tex") for stem in wanted(tables))
        with claimed(Path(folder)) as out:
            out.write(made, remove=[path.name for paths in pages_of for path in paths])
        return [Path(folder) / name for name in made]

    def __repr__(self) -> str:
        warnings = [f"{notice.code}: {notice.message}" for notice in self.notices]
        return "\n".join([self.verdict, self.leaderboard.to_string(), *warnings])

    def _repr_html_(self) -> str:
        return render_fragment([*self._answer, Notices(self.notices)])

    @property
    def _answer(self) -> list[Block]:
        return pages.answer_blocks(self._study)

    @cached_property
    def _traces(self) -> pd.DataFrame:
        empty, *frames = files.trace_tables(self._study.cases)
        return pd.concat(frames or [empty], ignore_index=True)

    @cached_property
    def _sections(self) -> list[Section]:
        return pages.sections(self._study)

    def _by_league(self, part: str) -> pd.DataFrame:
        frames = []
        for one in self._study.leagues:
            frame = one.pairs.frame() if part == "pairs" else one.leaderboard
            frames.append(frame.assign(league=one.league) if one.league else frame)
        return pd.concat([frame for frame in frames if len(frame)] or frames)

    def _case_notices(self) -> list[Notice]:
        """Each warning about a case, and what was assumed of a real file, under its first case."""
        first: dict[Notice, str] = {}
        for case in self._study.plan.cases:
            for notice in case.notices:
                if notice.is_warning or not ("synthetic" in case.settings or case.member):
                    first.setdefault(notice, case.name)
        return [Notice(notice.code, f"[{name}] {notice.message}") for notice, name in first.items()]


def write_report(
    study: ScoredStudy, folder: Folder, computed: int = 0, sources: Mapping[str, Any] | None = None
) -> StudyResult:
    result, plan = StudyResult(study, computed), study.plan
    size = f"{len(result.runs):,} runs of {len(plan.labels)} algorithms on {len(study.cases)} cases"
    size = size.replace(" 1 algorithms", " 1 algorithm").replace(" 1 cases", " 1 case")
    tables = named(result._sections, Table)
    for name, stem in stems(tables).items():
        tables[name].downloads = dict(table_files(stem, tables[name]))
    frames = {
        name: getattr(result, name) for name in ("runs", "summary", "pairwise", "best_models")
    }
    frames |= {"claims": result.claims} if plan.claims else {}
    if any(case.fronts for case in plan.cases):
        frames |= {"fronts": result.fronts, "references": files.references_table(study)}
    texts = {f"{name}.csv": csv_text(frame) for name, frame in frames.items()}
    texts["traces.csv"] = files.traces_text(study.cases)
    texts["report.html"] = render_page(plan.title, size, result._sections)
    texts |= {SOURCES_FILE: json_text(sources)} if sources else {}
    folder.write(texts, remove=REPORT_FILES)
    return result
