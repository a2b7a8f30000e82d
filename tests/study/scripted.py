"""Problems and an algorithm whose misfits are written down in advance."""

from collections import Counter

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from geoopt import FunctionProblem
from geoopt.study.analysis.scoring import score_study
from geoopt.study.run.plan import CasePlan, Entry, Plan, Scale

#: The runs made so far, by row.
made = Counter()


class Table(Problem):
    """The misfit at (i, j) is ``finals[i][j]``."""

    def __init__(self, finals):
        super().__init__(n_var=2, xl=0.0, xu=np.array(np.shape(finals)))
        self.finals = np.array(finals, dtype=float)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = self.finals[tuple(x.astype(int).T)]


class Row(Algorithm):
    """Each run tries the next entry in one row of a ``Table``, and after the last, the first."""

    def __init__(self, row=0):
        super().__init__()
        self.row = row

    def _initialize_infill(self):
        entry = made[self.row] % self.problem.xu[1]
        made[self.row] += 1
        return Population.new(X=np.array([[self.row, entry]], dtype=float))


def line(error):
    """Synthetic data of size 2, which the true model, a = 2, misses by ``error`` at every point."""
    signs = np.array([1.0, -1, 1, -1])
    data = 2 * signs + error * np.array([1, -1, 1, 1])
    return FunctionProblem(lambda x: x[0] * signs, data, {"a": (0, 9)})


class Finals:
    """Stands for a store, with misfits (cases, algorithms, runs) in which NaN is a failure."""

    def __init__(self, finals):
        self.finals = finals

    def rows(self, entry):
        common = {"seed": 0, "evaluations": 1, "seconds": 1.0, "saw_residuals": False, "named": {}}
        common |= {"x": np.zeros(1), "diversity": np.empty((0, 2)), "error": "", "traceback": ""}
        return [
            common
            | {"run": run, "misfit": misfit, "rmse": misfit}
            | {"status": "failed" if np.isnan(misfit) else "ok"}
            | {"trace": np.array([[1, misfit]])[: int(not np.isnan(misfit))]}
            for run, misfit in enumerate(self.finals[tuple(map(int, entry.key.split()))], 1)
        ]

    def appraisal(self, key):
        return None


def scored(finals, focus=(), labels="abcdef", names=None):
    """A study with these final misfits, without making a run."""
    finals, cases = np.array(finals, dtype=float), []
    for at, own in enumerate(finals):
        same = {"options": {}, "cell": {}, "budget": 1, "runs": own.shape[1]}
        entries = [
            Entry(label=label, name=label, family=label, key=f"{at} {row}", **same)
            for row, label in enumerate(labels[: len(own)])
        ]
        about = {"method": None, "origin": "a table", "note": "", "size": 1, "scale": Scale()}
        cases.append(CasePlan(name=names[at] if names else f"case {at}", entries=entries, **about))
    about = {"title": "", "description": "", "references": [], "file": "", "libraries": {}}
    plan = Plan(seed=0, quick=False, cases=cases, focus=list(focus), **about)
    return score_study(plan, Finals(finals))
