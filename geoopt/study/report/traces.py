"""traces.csv: the best so far of every run, as IOHanalyzer's CSV import takes it."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats
from geoopt.io.writing import csv_text
from geoopt.study.analysis import statistics
from geoopt.study.analysis.scores import CaseScores, Scored

_ROWS_A_DECADE = 20
#: Each exact count is a row in every run, so with more runs than this they are rounded up.
_MOST_EXACT = 30


def traces_text(cases: Sequence[CaseScores]) -> str:
    columns = ["case", "algorithm", "run", "evaluation", "best"]
    columns += ["dimension", "gap"] if any(case.plan.member for case in cases) else []
    tables = (csv_text(frame.reindex(columns=columns)) for case in cases for frame in _frames(case))
    return "".join([",".join(columns), "\n", *(text.partition("\n")[2] for text in tables)])


def _frames(case: CaseScores) -> Iterator[pd.DataFrame]:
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
        if case.plan.member:
            frame["gap"] = frame["best"].clip(lower=0).round(12)
            frame["best"] += good["best_known"].to_numpy()[run]
        yield frame


def _counts(one: Scored, solved_at: int) -> Floats:
    """The same in every run: IOHanalyzer fills any row that a run lacks with its last value."""
    ends, solved = one.good["evaluations"].to_numpy(), one.hits[:, solved_at]
    spaced = np.round(10 ** np.arange(0, np.log10(ends.max()), 1 / _ROWS_A_DECADE))
    exact = [*ends, *solved[np.isfinite(solved)]] if len(ends) <= _MOST_EXACT else [ends.max()]
    return np.unique([*spaced, *exact])
