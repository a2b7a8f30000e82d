"""The figures that rank algorithms and test them in pairs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geoopt.report.blocks import Chart
from geoopt.report.theme import DIVERGING, INK, faded, plain
from geoopt.study.analysis.pairs import chosen
from geoopt.study.analysis.scores import CaseScores
from geoopt.study.analysis.standings import Standings
from geoopt.study.report.charts import heat_map
from geoopt.study.report.lineup import MOST_DRAWN, Lineup, short

_MOST_CASES = 40


def pairwise(table: Standings, lineup: Lineup) -> Chart:
    labels, pairs = chosen(table.labels, lineup.focus, MOST_DRAWN), table.pairs
    found = [[pairs.get(row, column) for column in labels] for row in labels]
    shares = [[pair.share if pair else np.nan for pair in row] for row in found]
    texts = [
        [f"{100 * pair.share:.0f}{'*' * abs(pair.outcome)}" if pair else "" for pair in row]
        for row in found
    ]
    scale = {"colorscale": DIVERGING, "reversescale": False, "zmin": -0.2, "zmax": 1.2}
    frame = pd.DataFrame(shares, labels, labels)
    made = heat_map(frame, texts, "Against", "Algorithm", lineup, **scale)
    caption = (
        f"The {pairs.units}, in percent, in which the row ends lower than the column, with ties as "
        f"half{' (A12)' * (len(table.ranks) == 1)}. * is significant ({pairs.described()})."
    )
    title, width = table.titled("Pairwise tests"), 120 + 28 * len(labels)
    return Chart(title, made.update_xaxes(tickangle=-45), caption, width > 560, width)


def rank_map(table: Standings, lineup: Lineup) -> Chart:
    labels = chosen(table.labels, lineup.focus, MOST_DRAWN)
    ranks = table.ranks[labels].groupby(level=0, sort=False).mean().T.iloc[:, :_MOST_CASES]
    texts = ranks.map(lambda rank: f"{round(rank, 1):g}").to_numpy().tolist()
    made = heat_map(ranks, texts, "Case", "Algorithm", lineup).update_xaxes(tickangle=-40)
    caption = "Tied algorithms share the mean of their ranks."
    caption += " Each is the mean over a case's instances." * table.by_instance
    width = 160 + 30 * ranks.shape[1]
    return Chart(table.titled("Rank on each case"), made, caption, width > 560, width)


def critical_difference(table: Standings, lineup: Lineup) -> Chart:
    labels = chosen(table.labels, lineup.focus, MOST_DRAWN)
    ranks, groups = table.leaderboard.loc[labels, "mean_rank"], table.pairs.groups(labels)
    made, top = lineup.by_rows("Mean rank (1 is best)", labels), len(table.labels)
    gap = top / max(30, 2.5 * len(groups))
    for index, group in enumerate(groups, 1):
        rows = [labels.index(label) for label in group]
        made.add_scatter(
            x=[1 - gap * (index + 0.5)] * len(rows),
            y=rows,
            mode="lines+markers",
            line={"color": INK, "width": 1},
            marker_size=6,
            name="Not told apart",
            hoverinfo="name",
        )
    markers = pd.DataFrame([lineup.marker(label) | {"symbol": "circle"} for label in labels])
    markers.loc[np.isin(labels, lineup.focus), "symbol"] = "star"
    made.add_scatter(
        x=ranks,
        y=np.arange(len(labels)),
        mode="markers+text",
        text=[f" {rank:.2f}" for rank in ranks],
        textposition="middle right",
        cliponaxis=False,
        marker=markers.to_dict("list"),
        name="Mean rank",
    )
    made.update_xaxes(
        range=[1 - gap * (len(groups) + 1.5), 1.15 * top],
        tickvals=list(range(1, top + 1, 1 + top // 10)),
        zeroline=False,
    )
    caption = (
        "Algorithms that have a dot on the same black line cannot be told apart, and any other two "
        f"can ({table.pairs.described()})."
    )
    return Chart(table.titled("Critical-difference diagram"), made, caption, wide=True)


def time_per_evaluation(
    cases: Sequence[CaseScores], labels: Sequence[str], lineup: Lineup
) -> Chart:
    labels = chosen(labels, lineup.focus, MOST_DRAWN)
    made = lineup.by_rows("Time per evaluation (µs)", labels, xaxis_type="log")
    for row, label in enumerate(labels):
        found = [case for case in cases if label in case.scored]
        made.add_scatter(
            x=[1e6 * case.summary.loc[label, "seconds_per_evaluation"] for case in found],
            y=[row] * len(found),
            text=[plain(case.plan.name) for case in found],
            mode="markers",
            name=short(label),
            marker={"size": 8, "color": faded(lineup.colour(label), 0.7)},
        )
    caption = "One dot for each case: the median, of forward model and algorithm together."
    return Chart("Time per evaluation", made, caption)
