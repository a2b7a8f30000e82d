"""The built-in algorithms' runs on our own suites, shipped so that nobody repeats them."""

import json
import lzma
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from geoopt.core.errors import InputError
from geoopt.study.run.merging import Merged, Part
from geoopt.study.run.plan import CasePlan, Entry, Plan
from geoopt.study.run.store import RunSource

FORMAT = 1
FILE = Path(__file__).parents[1] / "suite" / "geo-baselines.json.xz"
_KEPT = ("run", "seed", "evaluations", "misfit", "rmse", "model_error")
_NOT_KEPT: dict[str, Any] = {"seconds": np.nan, "clean_rmse": np.nan, "error": "", "traceback": ""}
_NOT_KEPT |= {"saw_residuals": False, "x": np.empty(0), "diversity": np.empty((0, 2))}
#: A trace keeps the first model within each of these of the best known: ten to a decade.
_GAPS = 10.0 ** (np.arange(30, -41, -1) / 10)


class Baselines:
    def __init__(self, packed: bytes) -> None:
        document = json.loads(lzma.decompress(packed))
        self.plan, self._runs = Plan.model_validate(document["plan"]), document["runs"]
        self._best: dict[str, Any] = {
            e.key: c.scale.reference for c in self.plan.cases for e in c.entries
        }

    def rows(self, entry: Entry) -> list[dict[str, Any]]:
        rows = []
        for *kept, steps, gaps in self._runs[entry.key]:
            row: dict[str, Any] = dict(zip(_KEPT, kept, strict=True)) | _NOT_KEPT
            trace = np.column_stack([np.cumsum(steps), np.add(gaps, self._best[entry.key])])
            trace[:, 1] = np.maximum(trace[:, 1], row["misfit"])
            trace[-1, 1] = row["misfit"]
            rows.append(row | {"status": "ok", "named": {}, "trace": trace})
        return rows

    def appraisal(self, key: str) -> None:
        return None


@cache
def shipped() -> Baselines:
    return Baselines(FILE.read_bytes())


def pack(plan: Plan, source: RunSource) -> bytes:
    """What ``Baselines`` reads, from a study of suites in which no run failed."""
    plan, runs = plan.model_copy(deep=True), {}  # type: ignore[var-annotated]
    for case in plan.cases:
        for entry in case.entries:
            rows, entry.key = source.rows(entry), f"built-in {len(runs)}"
            entry.built_in = True
            runs[entry.key] = [_packed(row, case.scale.reference or 0.0) for row in rows]
    document = {"format_version": FORMAT, "plan": plan.model_dump(), "runs": runs}
    return lzma.compress(json.dumps(document, separators=(",", ":")).encode())


def _packed(row: dict[str, Any], best: float) -> list[Any]:
    counts, gaps = (row["trace"] - [0, best]).T
    kept = np.unique([0, *np.searchsorted(-gaps, -_GAPS).clip(max=len(gaps) - 1), len(gaps) - 1])
    steps = np.diff(counts[kept], prepend=0).astype(int).tolist()
    return [*(row[name] for name in _KEPT), steps, [float(f"{gap:.6g}") for gap in gaps[kept]]]


def covered(plan: Plan) -> list[CasePlan]:
    """The cases of the suites that have built-in results."""
    return [case for case in plan.cases if case.member and case.member.suite in ("geo", "geo-hard")]


def for_study(plan: Plan) -> Plan:
    """The shipped plan, cut to the instances of ``plan``, and to algorithms that it asks for and
    did not run."""
    theirs, labels, cases = {case.name: case for case in shipped().plan.cases}, plan.labels, []
    if not (own := covered(plan)):
        raise InputError(
            'The built-in results are for suite = "geo" or "geo-hard"; add one, or drop baselines.'
        )
    if plan.scale:
        raise InputError("The built-in results were run with no scale; drop that, or baselines.")
    asked = plan.baselines if isinstance(plan.baselines, list) else shipped().plan.labels
    wanted = set(asked) - set(labels)
    for case in own:
        if case.name not in theirs:
            last = max(one.member.instance for one in theirs.values() if one.member)
            raise InputError(
                f"The built-in results cover instances 1 to {last}, and not {case.name}; keep to "
                "those, or drop baselines and name the algorithms to run."
            )
        entries = [entry for entry in theirs[case.name].entries if entry.label in wanted]
        budget = theirs[case.name].entries[0].budget
        if any(entry.budget != budget for entry in case.entries):
            raise InputError(
                f"The built-in results had {budget:,} evaluations a run; give that budget, or drop "
                "baselines and name the algorithms to run."
            )
        cases.append(theirs[case.name].model_copy(update={"entries": entries}))
    return shipped().plan.model_copy(update={"cases": cases})


def with_baselines(plan: Plan, source: RunSource) -> tuple[Plan, RunSource]:
    merged = Merged(Part(plan.file, plan, source))
    merged.plan.focus = plan.focus or plan.labels
    merged.add(Part("built-in", for_study(plan), shipped()))
    return merged.plan, merged
