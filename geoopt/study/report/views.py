"""The explorer's figures over all cases, at the whole budget and the target of success.

``templates/explorer.js`` redraws them for the reader's own choices, by the same rules.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats
from geoopt.report.explorer import LiveChart
from geoopt.report.theme import titled
from geoopt.study.analysis import statistics
from geoopt.study.analysis.scores import CaseScores
from geoopt.study.report.charts import EVALUATIONS, heat_map, with_legend
from geoopt.study.report.lineup import Lineup

_STEPS_A_DECADE = 10
_ERT = "Expected running time (evaluations)"


class Views:
    def __init__(self, cases: Sequence[CaseScores], lineup: Lineup) -> None:
        self.cases, self.lineup = cases, lineup
        self.steps = statistics.steps_to(max(case.budget for case in cases), _STEPS_A_DECADE)

    def gaps(self, case: CaseScores, label: str) -> Floats:
        """The median of the best so far, at each of the ``steps``."""
        traces = case.scored[label].traces if label in case.scored else []
        curves = [case.drawn_gaps(statistics.best_so_far(trace, self.steps)) for trace in traces]
        return statistics.known_median(np.reshape(curves, (-1, len(self.steps))))

    def diversity(self, case: CaseScores, label: str) -> Floats:
        curves: Any = case.scored[label].diversity(self.steps) if label in case.scored else []
        return statistics.known_median(np.reshape(curves, (-1, len(self.steps))))

    def _typical(self, of: Callable[[CaseScores, str], Any], label: str) -> Floats:
        return statistics.known_median([np.atleast_1d(of(case, label)) for case in self.cases])

    def _ert(self, label: str, target: int, size: int | None = None) -> float:
        own = [case.scored[label] for case in self.cases if size in (None, case.plan.size)]
        return statistics.expected_running_time(*((one.hits[:, target], one.spent) for one in own))

    def charts(self, ticked: Sequence[str]) -> Iterator[LiveChart]:
        cases, lineup, steps, first = self.cases, self.lineup, self.steps, self.cases[0]
        labels = [label for label in ticked if all(label in case.scored for case in cases)]
        gap = titled("gap", first.plan.scale.unit if first.plan.member else "")

        def chart(
            title: str,
            view: str,
            titles: tuple[str, str],
            points: Callable[[str], tuple[Any, Any]],
            caption: str,
            mode: str = "lines",
            **axes: Any,
        ) -> LiveChart:
            made = with_legend(*titles, len(labels) + 4, xaxis_type="log", showlegend=True, **axes)
            made.update_xaxes(nticks=6).update_yaxes(nticks=6)
            for label in labels:
                x, y = (np.where(np.isfinite(values), values, np.nan) for values in points(label))
                if view != "diversity" or label in lineup.focus or np.isfinite(y).any():
                    marker = lineup.marker(label) if mode == "markers" else None
                    made.add_scatter(x=x, y=y, mode=mode, marker=marker, **lineup.trace(label))
            return LiveChart(title, made, caption, view=view)

        def reached(label: str) -> tuple[Floats, Floats]:
            shares = [statistics.ecdf(case.scored[label].hits, steps) for case in cases]
            return steps, 100 * np.mean(shares, axis=0)

        yield chart(
            "Runtime ECDF",
            "ecdf",
            (EVALUATIONS, "Targets reached (%)"),
            reached,
            "The share of all pairs of a run and a target that were reached by then. Higher and "
            "further left is better. The table's area is the mean height of each case's curve.",
            yaxis_range=[0, 102],
        )
        yield chart(
            "Median convergence",
            "convergence",
            (EVALUATIONS, f"Best {gap} so far"),
            lambda label: (steps, self._typical(self.gaps, label)),
            "Each case's median over its runs, then the median over the cases. No gap is drawn "
            "below the finest target.",
            yaxis_type="log",
        )
        targets = first.targets
        yield chart(
            "Expected running time",
            "ert",
            (f"Target {gap}", _ERT),
            lambda label: (targets, [self._ert(label, at) for at in range(len(targets))]),
            "All evaluations spent, over the number of runs that reached the target. A line ends "
            "at the last target reached. Over several cases it is that of a case picked at random.",
            yaxis_type="log",
            xaxis_autorange="reversed",
        )
        every = (one for case in cases for one in case.scored.values())
        if any(len(rows) for one in every for rows in one.runs["diversity"]):
            yield chart(
                "Population diversity",
                "diversity",
                (EVALUATIONS, "Diversity (share of the range)"),
                lambda label: (steps, self._typical(self.diversity, label)),
                "The mean distance of the latest models from their median, along each parameter; "
                "0.25 is random search. Medians over runs, then cases. Built-in results, and runs "
                "of under 20 evaluations, have none.",
                yaxis_rangemode="tozero",
            )
        if len(sizes := sorted({case.plan.size for case in cases})) > 1:
            yield chart(
                "Scaling with dimension",
                "scaling",
                ("Parameters (count)", _ERT),
                lambda label: (sizes, [self._ert(label, first.solved_at, n) for n in sizes]),
                "To the chosen target; a point is absent where no run reached it. Cases of "
                "different sizes may differ in difficulty too.",
                "lines+markers",
                yaxis_type="log",
            )
        if any(case.summary["median_model_error"].notna().any() for case in cases):
            yield chart(
                "Model error and misfit",
                "error",
                (f"Final {gap}", "Model error (%)"),
                lambda label: (self._typical(_last_gap, label), self._typical(_error, label)),
                "At the end of the runs: each case's median, then the median over the cases. "
                "Further left is a better fit, and lower a truer model.",
                "markers",
            )
        if len(cases) > 1:
            yield self._by_case(labels)

    def _by_case(self, labels: Sequence[str]) -> LiveChart:
        rates = {case.plan.name: case.summary.loc[labels, "success_rate"] for case in self.cases}
        frame = 100 * pd.DataFrame(rates).T
        texts = frame.map("{:.0f}".format).to_numpy().tolist()
        look = {"reversescale": False, "zmin": 0, "zmax": 100}
        made = heat_map(frame, texts, "Algorithm", "Case", self.lineup, **look)
        made.update_xaxes(tickangle=-45)
        caption = "The runs that reached the chosen target within the chosen budget, in percent."
        return LiveChart(
            "Results by case", made, caption, True, 200 + 28 * len(labels), view="cases"
        )


def _last_gap(case: CaseScores, label: str) -> Floats:
    return statistics.quantiles(case.drawn_gaps(case.scored[label].final), [0.5])


def _error(case: CaseScores, label: str) -> float:
    return case.summary.loc[label, "median_model_error"]
