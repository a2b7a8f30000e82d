"""The tables behind a study's CSV files."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats
from geoopt.io.writing import csv_text
from geoopt.study.analysis import statistics
from geoopt.study.analysis.fronts import INDICATORS, last_front
from geoopt.study.analysis.scores import CaseScores, Scored
from geoopt.study.analysis.scoring import ScoredStudy
from geoopt.study.report.formatting import distinct

_ROWS_A_DECADE = 20
#: Each exact count is a row in every run, so with more runs than this they are rounded up.
_MOST_EXACT = 30


def runs_table(study: ScoredStudy) -> pd.DataFrame:
    runs = pd.concat(map(_runs, study.cases), ignore_index=True)
    bulky = ["named", "x", "diversity", "saw_residuals", "front", "curves"]
    return runs.drop(columns=bulky, errors="ignore")


def summary_table(study: ScoredStudy) -> pd.DataFrame:
    return pd.concat([_summary(study, case) for case in study.cases], ignore_index=True)


def best_models(study: ScoredStudy) -> pd.DataFrame:
    """Each run's best model. Parameters that are too many to name are ``x1`` onwards."""
    runs = pd.concat(map(_runs, study.cases), ignore_index=True)
    runs = runs[[x.ndim == 1 and x.size > 0 for x in runs["x"]]].reset_index(drop=True)
    models = pd.DataFrame(
        [
            named if len(named) >= len(x) else {f"x{n}": one for n, one in enumerate(x, 1)} | named
            for named, x in zip(runs["named"], runs["x"], strict=True)
        ]
    )
    whose = runs[
        [name for name in ("case", "algorithm", "run", "instance", "misfit") if name in runs]
    ]
    return pd.concat([whose, models], axis=1).set_axis(distinct([*whose, *models]), axis=1)


def fronts_table(study: ScoredStudy) -> pd.DataFrame:
    """Each run's last front: its objectives as ``f1`` onwards, then the parameters."""
    frames = []
    for case in study.cases:
        for _, run in _runs(case).query("status == 'ok'").iterrows() if case.plan.fronts else ():
            assert case.plan.fronts is not None
            values, whose = last_front(run["front"]), run[["case", "algorithm", "run"]].to_dict()
            columns = distinct([*whose, *_objectives(values), *case.plan.fronts.parameters])
            frame = pd.DataFrame(np.hstack([values, run["x"]]), columns=columns[len(whose) :])
            frames.append(frame.assign(**whose)[columns])
    empty = pd.DataFrame(columns=["case", "algorithm", "run"])
    return pd.concat(frames or [empty], ignore_index=True)


def references_table(study: ScoredStudy) -> pd.DataFrame:
    """What each case's fronts were scored against, with the ``kind`` of each point."""
    frames = []
    for case in study.cases:
        if (used := case.reference) is not None:
            points = np.vstack([used.ideal, used.nadir, used.point, used.front])
            kinds = ["ideal", "nadir", "reference point", *["front"] * len(used.front)]
            whose = pd.DataFrame({"case": case.plan.name, "kind": kinds})
            frames.append(whose.join(pd.DataFrame(points, columns=_objectives(points))))
    return pd.concat(frames or [pd.DataFrame(columns=["case", "kind"])], ignore_index=True)


def _objectives(values: Floats) -> list[str]:
    return [f"f{n + 1}" for n in range(values.shape[1])]


def _labelled(case: CaseScores, frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.rename_axis("algorithm").reset_index()
    frame.insert(0, "case", case.plan.name)
    return frame


def _runs(case: CaseScores) -> pd.DataFrame:
    """In the study file's order, whatever the order in which they ended."""
    labels = [entry.label for entry in case.plan.entries if entry.label in case.scored]
    runs = pd.concat({label: case.scored[label].runs for label in labels}).droplevel(1)
    if case.plan.member:
        runs = runs.assign(misfit=runs["misfit"] + runs["best_known"], gap=runs["misfit"])
    return _labelled(case, runs)


def _summary(study: ScoredStudy, case: CaseScores) -> pd.DataFrame:
    scale, leagues = case.plan.scale, study.by_case[case.plan.name]
    summary = case.summary.assign(
        target=case.target,
        misfit_unit=scale.unit,
        rmse_unit=scale.rmse_unit,
        gap_unit=case.gap_unit,
        league=[one.entry.league for one in case.scored.values()],
        league_rank=pd.concat([league.leaderboard["mean_rank"] for league in leagues]),
    )
    return _labelled(case, summary)


def trace_tables(cases: Sequence[CaseScores]) -> Iterator[pd.DataFrame]:
    """The best so far of every run, as IOHanalyzer's CSV import takes it. The first is empty."""
    columns = ["case", "algorithm", "run", "evaluation", "best"]
    columns += ["dimension", "gap"] if any(case.plan.member for case in cases) else []
    columns += ["diversity", *(INDICATORS if any(case.plan.fronts for case in cases) else ())]
    yield pd.DataFrame(columns=columns)
    yield from (frame.reindex(columns=columns) for case in cases for frame in _traces(case))


def traces_text(cases: Sequence[CaseScores]) -> str:
    """Piece by piece, since the whole table of a large study takes far more memory as a frame."""
    header, *texts = map(csv_text, trace_tables(cases))
    return "".join([header, *(text.partition("\n")[2] for text in texts)])


def _traces(case: CaseScores) -> Iterator[pd.DataFrame]:
    for entry in case.plan.entries:
        if (one := case.scored.get(entry.label)) is None or not len(one.good):
            continue
        counts, good = _counts(one, case.solved_at), one.good
        best = np.array([statistics.best_so_far(one.traces[at], counts) for at in good.index])
        last = np.searchsorted(counts, good["evaluations"])
        run, step = np.nonzero(np.arange(len(counts)) <= last[:, None])
        rows = {"case": case.plan.name, "algorithm": entry.label, "dimension": case.plan.size}
        rows |= {"run": good["run"].to_numpy()[run], "evaluation": counts[step].astype(int)}
        frame = pd.DataFrame(rows | {"best": best[run, step]})
        frame["diversity"] = one.diversity(counts)[good.index][run, step]
        for name in INDICATORS if case.plan.fronts else ():
            frame[name] = one.indicator(name, counts)[good.index][run, step]
        if case.plan.member:
            frame["gap"] = frame["best"].clip(lower=0).round(12)
            frame["best"] += good["best_known"].to_numpy()[run]
        yield frame


def _counts(one: Scored, solved_at: int) -> Floats:
    """The same in every run: IOHanalyzer fills any row that a run lacks with its last value."""
    ends, solved = one.good["evaluations"].to_numpy(), one.hits[:, solved_at]
    spaced = statistics.steps_to(ends.max(), _ROWS_A_DECADE)
    exact = [*ends, *solved[np.isfinite(solved)]] if len(ends) <= _MOST_EXACT else []
    return np.unique([*spaced, *exact])
