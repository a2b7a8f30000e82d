"""A family's instances as one case, with every misfit measured from its instance's best known."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from geoopt.core.errors import Notice
from geoopt.study.analysis.fronts import Reference, score_fronts
from geoopt.study.run.plan import CasePlan, Entry, Plan
from geoopt.study.run.store import RunSource, runs_frame

#: A case, the runs of each algorithm that has any, and the reference of any fronts.
CaseRuns = tuple[CasePlan, list[tuple[Entry, pd.DataFrame]], Reference | None]


def runs_by_case(plan: Plan, source: RunSource) -> Iterator[CaseRuns]:
    """In a pooled case ``misfit`` and ``trace`` hold gaps, from each row's ``best_known``."""
    families: dict[str, list[CasePlan]] = {}
    for case in plan.cases:
        families.setdefault(case.family, []).append(case)
    for cases in families.values():
        if cases[0].member:
            yield _pooled(cases, source)
        else:
            found = [(entry, source.rows(entry)) for entry in cases[0].entries]
            every = [row for _, rows in found for row in rows]
            reference = score_fronts(cases[0].fronts, every) if cases[0].fronts else None
            yield cases[0], [(entry, runs_frame(rows)) for entry, rows in found if rows], reference


def _pooled(instances: Sequence[CasePlan], source: RunSource) -> CaseRuns:
    entries: dict[str, Entry] = {}
    runs: dict[str, list[dict]] = {}
    notices = []
    for case in instances:
        assert case.member is not None
        stored = [(entry, source.rows(entry)) for entry in case.entries]
        ended = (row["misfit"] for _, rows in stored for row in rows if row["status"] == "ok")
        lowest = min(ended, default=np.inf)
        best = case.scale.reference
        best = best if best is not None else lowest if lowest < np.inf else 0.0
        for entry, rows in stored:
            entries.setdefault(entry.label, entry)
            for row in rows:
                own = runs.setdefault(entry.label, [])
                found = np.nan if row["misfit"] is None else row["misfit"]
                row |= {"run": len(own) + 1, "instance": case.member.instance, "best_known": best}
                own.append(row | {"misfit": found - best, "trace": row["trace"] - [0, best]})
        if lowest < best - case.scale.slack:
            message = f"A run reached {lowest:.6g} on instance {case.member.instance}, under the "
            notices.append(Notice("note", f"{message}best known, {best:.6g}. It counts as solved."))
    first = instances[0]
    notices += first.notices
    if first.scale.reference is None:
        notices.append(Notice("note", "No least misfit is known, so gaps are from the best run."))
    scale = first.scale.model_copy(update={"reference": 0.0, "target": first.scale.slack})
    update = {"name": first.family, "scale": scale, "notices": notices}
    pooled = first.model_copy(update=update | {"entries": list(entries.values())})
    return pooled, [(entries[label], runs_frame(rows)) for label, rows in runs.items()], None
