"""How the search went, and how well it repeats."""

from typing import Any

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats
from geoopt.core.results import Inversion
from geoopt.report.blocks import Block, Chart, Table
from geoopt.report.grids import Panel, axis, free_parameters, grid_chart
from geoopt.report.numbers import rounded, with_unit
from geoopt.report.theme import BLUE, INK, ORANGE, faded, figure, titled

_STEPS = {"type": "scatter", "mode": "lines", "line": {"shape": "hv", "color": BLUE}}
_EVALUATIONS = "Evaluations (count)"


def convergence(inversion: Inversion) -> list[Block]:
    search, arrays = inversion.details["search"], inversion.arrays
    steps = np.append(arrays["trace_evaluations"], search["evaluations"])
    misfit = np.append(arrays["trace_misfit"], arrays["trace_misfit"][-1])
    made = figure(_EVALUATIONS, titled("Misfit", search["unit"]), height=280)
    if misfit[0] > 30 * misfit[-1]:
        made.update_yaxes(type="log", dtick=1 + np.log10(misfit[0] / (misfit[-1] or 1e-16)) // 8)
    made.add_trace(
        _STEPS | {"x": steps, "y": np.maximum(misfit, 1e-16 * misfit[0]), "name": "Best"}
    )
    blocks: list[Block] = [Chart("Convergence of the misfit", made, wide=True)]
    titles = free_parameters(inversion)
    if titles and "trace" in arrays:
        trace = inversion.columns("trace", list(titles))
        panels = [
            Panel(
                [_STEPS | {"x": steps, "y": np.append(values, values[-1]), "name": title}],
                axis(_EVALUATIONS, type="log", dtick=1),
                axis(title),
            )
            for title, values in zip(titles.values(), trace.T, strict=True)
        ]
        blocks.append(grid_chart("Convergence of each parameter", panels, "The best model so far."))
    return blocks


def repeatability(inversion: Inversion) -> list[Block]:
    about = inversion.details.get("repeatability")
    if not about:
        return []
    rmse = with_unit("RMSE", inversion.rmse_unit)
    rows = [
        (
            name,
            *(rounded(one[key], 5) for key in ("best", "mean", "deviation")),
            f"{rounded(one['mean_low'], 5)} to {rounded(one['mean_high'], 5)}",
        )
        for name, one in (about["parameters"] | {rmse: about["rmse"]}).items()
    ]
    columns = ["Name", "Best run", "Mean", "Deviation", "95 % confidence interval of the mean"]
    caption = "This measures the optimiser, not the ground: it is no error bar."
    titles = free_parameters(inversion)
    runs = inversion.columns("runs", list(titles))
    series = dict(zip(titles.values(), runs.T, strict=True))
    series[titled("RMSE", inversion.rmse_unit)] = inversion.arrays["runs_rmse"]
    panels = [histogram(values, title, bins=10, density=True) for title, values in series.items()]
    title = f"The optimiser's repeatability over {about['runs']} runs"
    return [
        Table(title, pd.DataFrame(rows, columns=columns), caption),
        grid_chart("Spread over the runs", panels, f"Lines are kernel densities. {caption}"),
    ]


def histogram(
    values: Floats, title: str, *, bins: int, density: bool = False, best: float | None = None
) -> Panel:
    """Relative frequencies, with a kernel ``density`` or a mark at the ``best`` value."""
    low, high = np.quantile(values, [0.002, 0.998] if len(values) > 500 else [0, 1])
    margin = max(1e-6 * abs(high), 1e-300) if high - low < 1e-6 * abs(high) or high == low else 0
    counts, edges = np.histogram(values, bins, (low - margin, high + margin))
    share, width = counts / len(values), edges[1] - edges[0]
    bars = {"type": "bar", "x": edges[:-1] + width / 2, "y": share, "name": title}
    traces: list[dict[str, Any]] = [bars | {"marker": {"color": faded(BLUE, 0.7)}}]
    line = {"type": "scatter", "mode": "lines", "hoverinfo": "skip"}
    if density:
        kernel = max(1.06 * values.std() * len(values) ** -0.2, width / 2)  # Silverman's rule
        x = np.linspace(edges[0] - 2 * kernel, edges[-1] + 2 * kernel, 80)
        y = np.exp(-0.5 * ((x[:, None] - values) / kernel) ** 2).mean(axis=1)
        scaled = y * width / (kernel * np.sqrt(2 * np.pi))
        traces.append(line | {"x": x, "y": scaled, "line": {"color": INK, "width": 1.5}})
    if best is not None:
        traces.append(line | {"x": [best, best], "y": [0, share.max()], "line": {"color": ORANGE}})
    return Panel(traces, axis(title, nticks=4), axis("Relative frequency"))
