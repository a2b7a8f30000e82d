"""Fronts scored by hypervolume and by IGD+, against one reference.

A run's misfit is the share of the best hypervolume that it lacks. So it is ranked, tested and
timed like a run on one objective.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import moocore
import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.objectives import nondominated
from geoopt.study.analysis import statistics
from geoopt.study.run.plan import Fronts

INDICATORS = {"hypervolume": "Hypervolume", "igd_plus": "IGD+"}
_BEYOND_NADIR = 1.1


@dataclass
class Reference:
    """In the objectives' own units. They are scaled so that ``ideal`` is 0 and ``nadir`` 1."""

    front: Floats
    ideal: Floats
    nadir: Floats
    point: Floats
    origin: str

    @classmethod
    def of(cls, stated: Fronts, found: Floats) -> "Reference":
        front = found if stated.front is None else np.array(stated.front)
        ideal, nadir = front.min(axis=0), front.max(axis=0)
        if stated.point is not None:
            nadir = np.where(nadir > ideal, nadir, stated.point)
        nadir = np.where(nadir > ideal, nadir, ideal + np.maximum(np.abs(ideal), 1.0))
        point = ideal + _BEYOND_NADIR * (nadir - ideal) if stated.point is None else stated.point
        return cls(front, ideal, nadir, np.array(point), stated.origin or "that of all the runs")

    def scaled(self, values: Floats) -> Floats:
        return (values - self.ideal) / (self.nadir - self.ideal)

    def hypervolume(self, values: Floats) -> float:
        inside = values[(values < self.point).all(axis=1)]
        if not len(inside):
            return 0.0
        return float(moocore.hypervolume(self.scaled(inside), ref=self.scaled(self.point)))

    def igd_plus(self, values: Floats) -> float:
        return float(moocore.igd_plus(self.scaled(values), ref=self.scaled(self.front)))

    def distance(self, values: Floats) -> float:
        """To the region that has any hypervolume, which tells apart fronts that have none."""
        beyond = (self.scaled(values) - self.scaled(self.point)).clip(0)
        return float(np.linalg.norm(beyond, axis=1).min())


def last_front(history: Floats) -> Floats:
    """In the order of the first objective, as a run's models are stored."""
    values = history[nondominated(history[:, 1:]), 1:]
    return values[values[:, 0].argsort(kind="stable")]


def score_fronts(stated: Fronts, rows: Sequence[dict[str, Any]]) -> Reference | None:
    """Give each run its ``misfit``, ``trace``, indicators and their ``curves``, in place."""
    for row in rows:
        row |= dict.fromkeys(INDICATORS, np.nan) | {"curves": np.empty((0, 3))}
        row.setdefault("front", np.empty((0, 1 + len(stated.names))))
    ended = [row for row in rows if len(row["front"])]
    if not ended:
        return None
    found = last_front(np.vstack([row["front"] for row in ended]))
    reference = Reference.of(stated, found)
    # A known front is a sample, between whose points a run may find more.
    best = reference.hypervolume(np.vstack([found, reference.front])) or 1.0
    for row in ended:
        history, scores = row["front"], []
        steps = statistics.steps_to(row["evaluations"], 20 if len(stated.names) < 5 else 5)
        for step in steps[steps >= history[0, 0]]:
            front = last_front(history[history[:, 0] <= step])
            volume = reference.hypervolume(front)
            lacking = max(1 - volume / best, 0.0) + reference.distance(front)
            scores.append((step, volume, reference.igd_plus(front), lacking))
        table = np.array(scores)
        row["curves"], row["trace"] = table[:, :3], table[:, [0, 3]]
        row["trace"][:, 1] = np.minimum.accumulate(table[:, 3])  # against rounding
        row["hypervolume"], row["igd_plus"], row["misfit"] = *table[-1, 1:3], row["trace"][-1, 1]
    return reference
