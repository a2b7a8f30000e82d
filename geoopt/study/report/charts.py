"""The report's figures of the runs on one case."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from geoopt.algorithms.engine.objective import INFEASIBLE
from geoopt.core.arrays import Floats
from geoopt.report.blocks import Chart
from geoopt.report.numbers import rounded
from geoopt.report.profiles import staircases
from geoopt.report.theme import (
    GREY,
    INK,
    SEQUENTIAL,
    faded,
    figure,
    plain,
    titled,
)
from geoopt.study.analysis import statistics
from geoopt.study.analysis.scores import CaseScores, Scored, least_name
from geoopt.study.report.lineup import Lineup, short

EVALUATIONS = "Evaluations (count)"
_MOST_POINTS = 50
_MOST_BANDS = 5


def with_legend(x_title: str, y_title: str, lines: int, **layout: Any) -> go.Figure:
    return figure(x_title, y_title, height=360 + 8 * lines, **layout)


def _plotted(case: CaseScores, misfit: Floats) -> Floats:
    """Misfits above the optimum, no lower than the floor, and absent where there are none."""
    scale = case.plan.scale
    gap = np.where(misfit < INFEASIBLE, misfit - scale.optimum, np.nan)
    return np.where((gap if case.plan.member else np.abs(gap)) < scale.floor, scale.floor, gap)


def _misfit_axis(case: CaseScores) -> tuple[str, str]:
    scale = case.plan.scale
    title = f"Misfit above {least_name(scale)}" if scale.optimum else titled("Misfit", scale.unit)
    title = titled("Gap to the best known", scale.unit) if case.plan.member else title
    title = "Hypervolume shortfall (share)" if case.plan.fronts else title
    return title, "log" if _plotted(case, case.summary["best"].min()) > 0 else "linear"


def convergence(case: CaseScores, lineup: Lineup) -> Chart:
    shown, (title, kind) = lineup.drawn(case), _misfit_axis(case)
    made = with_legend(EVALUATIONS, title, len(shown), yaxis_type=kind, yaxis_nticks=6)
    banded = lineup.focus if len(shown) > _MOST_BANDS and lineup.focus else list(case.scored)
    for one in shown:
        label, bands = one.entry.label, _plotted(case, one.bands)
        known = np.isfinite(bands[2])
        steps, low, high = one.steps[known], bands[0, known], bands[2, known]
        if label in banded:
            made.add_scatter(
                x=np.concatenate([steps, steps[::-1]]).astype(np.int32),
                y=np.concatenate([low, high[::-1]]).astype(np.float32),
                fill="toself",
                fillcolor=faded(lineup.colour(label), 0.16 if len(banded) <= _MOST_BANDS else 0.07),
                mode="none",
                hoverinfo="skip",
                showlegend=False,
                legendgroup=plain(label),
            )
        _add_line(made, one.steps.astype(np.int32), bands[1], label, lineup)
    caption = "Median of the best so far, with quartile bands. Double-click a name to see it alone."
    if len(shown) < len(case.scored):
        caption += f" {len(shown)} of {len(case.scored)} algorithms are drawn."
    return Chart("Convergence", made, caption)


def _add_line(made: go.Figure, x: Floats, y: Floats, label: str, lineup: Lineup) -> None:
    look = {"mode": "lines" if len(x) > 1 else "markers", "legendgroup": plain(label)}
    made.add_scatter(x=x, y=y.astype(np.float32), **look, **lineup.trace(label))


def case_ecdf(case: CaseScores, lineup: Lineup) -> Chart:
    shown, targets = lineup.drawn(case), case.targets
    made = with_legend(EVALUATIONS, "Targets reached (%)", len(shown), xaxis_type="log")
    for one in shown:
        spent = np.unique(np.geomspace(1, one.entry.budget, 70).round())
        reached = 100 * statistics.ecdf(one.hits, spent)
        _add_line(made, spent.astype(np.float32), reached, one.entry.label, lineup)
    caption = (
        f"The share of all pairs of a run and a target that were reached by then. The targets are "
        f"{len(targets)} fixed gaps from {targets[0]:g} to {targets[-1]:g}."
    )
    return Chart("Runtime ECDF", made.update_xaxes(dtick=1).update_yaxes(range=[0, 102]), caption)


def distributions(case: CaseScores, lineup: Lineup) -> Iterator[Chart]:
    shown, (title, kind) = lineup.drawn(case), _misfit_axis(case)
    finals = {one.entry.label: _plotted(case, one.good["misfit"].to_numpy()) for one in shown}
    caption = "Boxes span the quartiles, and whiskers all the runs that ended."
    exact = f" Misfits under {rounded(case.plan.scale.floor, 2)} are exact, and drawn there."
    yield Chart(
        f"Final {'shortfall' if case.plan.fronts else 'misfit'}",
        _boxes(finals, title, kind, lineup),
        caption + exact,
    )
    errors = {one.entry.label: one.good["model_error"].to_numpy() for one in shown}
    if all(np.isfinite(values).all() for values in errors.values()):
        made = _boxes(errors, "Model error (%)", "linear", lineup)
        caption = "The mean relative error of the parameters. A good fit can be a wrong model."
        yield Chart("Model error", made.update_xaxes(rangemode="tozero"), caption)


def _boxes(samples: Mapping[str, Floats], title: str, kind: str, lineup: Lineup) -> go.Figure:
    pooled = np.concatenate(list(samples.values()))
    narrow = pooled.max() < 10 * pooled.min()
    made = lineup.by_rows(
        title, list(samples), xaxis_type="linear" if narrow else kind, xaxis_nticks=6
    )
    for row, (label, values) in enumerate(samples.items()):
        five = np.quantile(values, [0, 0.25, 0.5, 0.75, 1])[:, None].tolist()
        box = dict(zip(("lowerfence", "q1", "median", "q3", "upperfence"), five, strict=True))
        colour = lineup.colour(label)
        made.add_box(
            y=[row], orientation="h", width=0.6, name=short(label), line_color=colour, **box
        )
        if len(values) <= _MOST_POINTS:
            made.add_scatter(
                x=values,
                y=np.full(len(values), row),
                mode="markers",
                name=short(label),
                marker={"color": faded(colour, 0.6), "size": 4},
            )
    return made


def heat_map(
    frame: pd.DataFrame, texts: Any, x_title: str, y_title: str, lineup: Lineup, **trace: Any
) -> go.Figure:
    slanted = 5 * max((len(short(name)) for name in frame.columns), default=0)
    made = figure(x_title, y_title, height=110 + slanted + 26 * len(frame))
    made.add_heatmap(
        z=frame.to_numpy(dtype=np.float32),
        text=texts,
        texttemplate="%{text}",
        textfont_size=10,
        hovertemplate="%{y}, %{x}: %{text}<extra></extra>",
        xgap=1,
        ygap=1,
        **{"showscale": False, "colorscale": SEQUENTIAL, "reversescale": True} | trace,
    )
    made.update_xaxes(showgrid=False, **lineup.ticks(list(frame.columns)))
    return made.update_yaxes(
        showgrid=False, autorange="reversed", **lineup.ticks(list(frame.index))
    )


def grid_maps(case: CaseScores, lineup: Lineup) -> Iterator[Chart]:
    """For each grid of options, its median misfit; and the mean RMSE beside a published one."""
    for family in dict.fromkeys(entry.family for entry in case.plan.entries if entry.cell):
        cells = {e.label: e.cell for e in case.plan.entries if e.family == family and e.cell}
        unit, summary = case.plan.scale.unit, case.summary
        maps = {f"median misfit {f'({unit})' * bool(unit)}": summary["median"]}
        published = {k: v["mean_rmse"] for k, v in case.plan.published.items() if "mean_rmse" in v}
        if len(cells.keys() & published.keys()) > 1:
            maps = {"our mean RMSE": summary["mean_rmse"], "published mean RMSE": published}
        for name, values in maps.items():
            yield from _grid_layers(f"Grid of {family}: {name}".strip(), cells, values, lineup)


def _grid_layers(
    title: str, cells: Mapping[str, dict[str, Any]], values: Any, lineup: Lineup
) -> Iterator[Chart]:
    """The first two options make the map, and each setting of the others gets a map of its own."""
    settings = pd.DataFrame(list(cells.values()), dtype=object).map(str)
    keys = list(settings.columns) + [""] * (settings.shape[1] == 1)
    across, down, *others = keys
    levels = {key: list(dict.fromkeys(settings[key])) for key in settings} | {"": [""]}
    found = {
        tuple(row.get(key, "") for key in keys): values.get(label, np.nan)
        for label, row in zip(cells, settings.to_dict("records"), strict=True)
    }
    for rest in list(product(*(levels[key] for key in others)))[:6]:
        rows = [[found[(x, y, *rest)] for x in levels[across]] for y in levels[down]]
        frame = pd.DataFrame(rows, levels[down], levels[across], dtype=float)
        texts = [[rounded(value, 2) for value in row] for row in rows]
        order = frame.stack().rank().unstack().reindex_like(frame)
        made = heat_map(order, texts, plain(across), plain(down or "Grid"), lineup)
        fixed = "".join(f", {key}={value}" for key, value in zip(others, rest, strict=True))
        yield Chart(title + fixed, made, "Colour shows the order: yellow is best.")


def profiles(case: CaseScores, shown: Sequence[Scored], lineup: Lineup) -> Iterator[Chart]:
    """For a layered earth, the true, published and best profiles in one figure."""
    axes = case.plan.axes
    speed = "vs" if "vs1" in axes else "v"
    count = sum(name.removeprefix(speed).isdigit() for name in axes)
    names = [*(f"h{n}" for n in range(1, count)), *(f"{speed}{n}" for n in range(1, count + 1))]
    truth = {name: axis.truth for name, axis in axes.items() if axis.truth is not None}
    models = [("True", truth, {"color": faded(GREY, 0.55), "width": 7})]
    for index, (label, values) in enumerate(case.plan.published.items()):
        line = {"color": INK, "width": 1, "dash": ("dash", "dot", "dashdot")[index % 3]}
        models.append((f"Published: {label}", values, line))
    models += [(one.entry.label, one.best["named"], lineup.line(one.entry.label)) for one in shown]
    models = [model for model in models if all(name in model[1] for name in names)]
    if count < 2 or not models:
        return
    rows = np.array([[values[name] for name in names] for _, values, _ in models])
    bottom = 1.3 * rows[:, : count - 1].sum(axis=1).max()
    title = f"{'Vs' if speed == 'vs' else 'Velocity'} (m/s)"
    made = with_legend(title, "Depth (m)", 2 * len(models), yaxis_range=[bottom, 0])
    for (label, _, line), row in zip(models, rows[:, None], strict=True):
        x, y = staircases(row[:, : count - 1], row[:, count - 1 :], bottom)
        made.add_scatter(x=x, y=y, mode="lines", name=short(label), line=line)
    yield Chart("Profiles compared", made, "Each algorithm's best run.")
