"""The figures of a case with several objectives: fronts, attainment, and both indicators."""

from collections.abc import Iterator, Sequence

import moocore
import numpy as np
import plotly.graph_objects as go

from geoopt.core.arrays import Floats, thinned
from geoopt.report.blocks import Chart, Text
from geoopt.report.numbers import rounded
from geoopt.report.theme import GREY, faded, plain
from geoopt.study.analysis import statistics
from geoopt.study.analysis.fronts import INDICATORS, Reference, last_front
from geoopt.study.analysis.scores import CaseScores, Scored
from geoopt.study.report.charts import EVALUATIONS, with_legend
from geoopt.study.report.lineup import Lineup

_MOST_POINTS, _MOST_LINES = 300, 40


def reference_text(reference: Reference) -> Text:
    ideal, nadir, point = (
        ", ".join(rounded(value) for value in values)
        for values in (reference.ideal, reference.nadir, reference.point)
    )
    return Text(
        f"The reference front is {reference.origin}, with {len(reference.front)} points. Each "
        f"objective is scaled from 0 at ({ideal}) to 1 at ({nadir}), and hypervolume is measured "
        f"up to ({point}); references.csv has them all. A run's front is every feasible model that "
        "it tried and that none of its others dominates. Its shortfall, by which it is ranked, is "
        "the share of the best hypervolume that it lacks; with none, 1 plus its distance from any."
    )


def front_charts(case: CaseScores, lineup: Lineup) -> Iterator[Chart]:
    assert case.plan.fronts is not None and case.reference is not None
    shown, names = lineup.drawn(case), [plain(name) for name in case.plan.fronts.names]
    if len(names) == 2:
        yield _fronts(shown, names, case.reference, lineup)
        yield _attainment(shown, names, case.reference, lineup)
    else:
        yield _parallel(shown, names, case.reference, lineup)
    steps = statistics.steps_to(case.budget, 20)
    for name, title in INDICATORS.items():
        axes = {"xaxis_type": "log", "yaxis_type": "log" if name == "igd_plus" else "linear"}
        made = with_legend(EVALUATIONS, f"{title} (scaled)", len(shown), **axes)
        for one in shown:
            middle = statistics.known_median(one.indicator(name, steps))
            made.add_scatter(x=steps, y=middle, mode="lines", **lineup.trace(one.entry.label))
        better = "Lower" if name == "igd_plus" else "Higher"
        yield Chart(title, made, f"The median over the runs that have a front. {better} is better.")


def _median_front(one: Scored, most: int) -> Floats:
    runs = one.good.sort_values("misfit", kind="stable")
    front = last_front(runs["front"].iloc[(len(runs) - 1) // 2])
    return front[thinned(len(front), most)]


def _plane(shown: Sequence[Scored], names: list[str], reference: Reference) -> go.Figure:
    made, front = with_legend(names[0], names[1], len(shown) + 4), reference.front
    x, y = front[thinned(len(front), _MOST_POINTS)].T
    marker = {"color": faded(GREY, 0.6), "size": 3}
    return made.add_scatter(x=x, y=y, mode="markers", name="Reference front", marker=marker)


def _fronts(
    shown: Sequence[Scored], names: list[str], reference: Reference, lineup: Lineup
) -> Chart:
    made = _plane(shown, names, reference)
    for one in shown:
        label, (x, y) = one.entry.label, _median_front(one, _MOST_POINTS).T
        made.add_scatter(
            x=x, y=y, mode="markers", marker=lineup.marker(label, 4), **lineup.trace(label)
        )
    return Chart("Fronts", made, "That of each algorithm's median run.")


def _attainment(
    shown: Sequence[Scored], names: list[str], reference: Reference, lineup: Lineup
) -> Chart:
    made = _plane(shown, names, reference)
    for one in shown:
        fronts, label = [last_front(history) for history in one.good["front"]], one.entry.label
        runs = np.repeat(np.arange(len(fronts)), list(map(len, fronts)))
        levels = [100 / len(fronts), 50, 100] if label in lineup.focus else [50]
        for level in dict.fromkeys(levels):
            corners = moocore.eaf(np.vstack(fronts), runs, percentiles=[level])[:, :2]
            corners = corners[corners[:, 0].argsort()][thinned(len(corners), _MOST_POINTS)]
            look = lineup.trace(label)
            look["line"] |= {"shape": "hv"} | ({} if level == 50 else {"width": 1})
            made.add_scatter(
                x=corners[:, 0],
                y=corners[:, 1],
                mode="lines",
                showlegend=level == 50,
                legendgroup=plain(label),
                **look,
            )
    caption = "Half of the runs reached or passed each point of a line."
    caption += " Thin lines beside a thick one are what one run reached, and all." * bool(
        lineup.focus
    )
    return Chart("Attainment", made, caption)


def _parallel(
    shown: Sequence[Scored], names: list[str], reference: Reference, lineup: Lineup
) -> Chart:
    made = with_legend("Objective", "Value (scaled)", len(shown))
    for one in shown:
        values = reference.scaled(_median_front(one, _MOST_LINES))
        y = np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
        x, look = np.resize(np.arange(len(names) + 1), len(y)), lineup.trace(one.entry.label)
        look["line"]["width"] /= 3
        made.add_scatter(x=x, y=y, mode="lines", opacity=0.7, **look)
    made.update_xaxes(
        tickvals=list(range(len(names))), ticktext=names, range=[-0.1, len(names) - 0.9]
    )
    return Chart("Fronts", made, "A line for each of some models of each algorithm's median run.")
