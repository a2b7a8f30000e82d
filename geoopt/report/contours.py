"""Lines of equal velocity on a section: a few at round values, and those that the user chose."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats
from geoopt.report.blocks import Chart, Table
from geoopt.report.ground_section import GroundSection, add_interface
from geoopt.report.numbers import rounded

_COLOURS = ("#000000", "#CC79A7", "#E69F00", "#56B4E9")
_MOST_LEVELS = 6
#: A line of fewer points than this share of the section's columns is not drawn.
_SHORTEST = 0.1


def round_contours(ground: GroundSection) -> dict[float, list[Floats]]:
    """By value, lines (points, 2) of x and depth in m."""
    from contourpy import contour_generator

    if ground.cells is None or min(ground.cells.shape) < 2 or np.isnan(ground.cells[0]).all():
        return {}
    low, high = np.nanquantile(ground.cells[0], [0.02, 0.95])
    if not high - low > 0.01 * abs(high):
        return {}
    steps = 10 ** np.floor(np.log10((high - low) / _MOST_LEVELS)) * np.array([1, 2, 2.5, 5, 10])
    step = steps[(high - low) / steps <= _MOST_LEVELS][0]
    maker = contour_generator(ground.x, ground.depth, np.ma.masked_invalid(ground.cells[0]))
    found = {
        float(level): [
            np.asarray(line) for line in maker.lines(level) if len(line) > _SHORTEST * len(ground.x)
        ]
        for level in step * np.arange(np.ceil(low / step), high / step)
    }
    return {level: lines for level, lines in found.items() if lines}


def add_round_contours(chart: Chart, ground: GroundSection) -> None:
    """In the unit of the colour bar, which for radar is m/ns."""
    figure, parts, labels = chart.figure, [], []
    unit = figure.data[0].colorbar.title.text.rpartition("(")[2].rstrip(")")
    for rank, (level, lines) in enumerate(round_contours(ground).items()):
        for x, depth in (line.T for line in lines):
            y = np.interp(x, ground.x, ground.ground) - depth if _is_upward(chart) else depth
            parts.append(np.append(x + 1j * y, complex(np.nan, np.nan)))
        longest = max(parts[-len(lines) :], key=len)
        name = f"{level * (1e-9 if unit == 'm/ns' else 1):.4g} {unit}"
        labels.append((longest[int((0.2, 0.5, 0.8)[rank % 3] * (len(longest) - 1))], name))
    if not parts:
        return
    points, (places, names) = np.concatenate(parts).round(3), zip(*labels, strict=True)
    shared = {"name": "Contours", "legendgroup": "Contours", "hoverinfo": "skip"}
    line = {"color": "#d9dee3", "width": 0.8}
    figure.add_scatter(x=points.real, y=points.imag, mode="lines", line=line, **shared)
    font = {"color": "white", "size": 10, "shadow": "0 0 2px #000, 0 0 3px #000"}
    figure.add_scatter(
        x=np.real(places),
        y=np.imag(places),
        text=names,
        mode="text",
        textfont=font,
        showlegend=False,
        **shared,
    )
    figure.data = figure.data[:1] + figure.data[-2:] + figure.data[1:-2]


def _is_upward(chart: Chart) -> bool:
    return "Elevation" in chart.figure.layout.yaxis.title.text


def add_chosen_contours(chart: Chart, ground: GroundSection, velocities: Sequence[float]) -> Table:
    """With their intervals. Returns a table of their depths."""
    level, rows = ground.ground if _is_upward(chart) else None, []
    for velocity, colour in zip(velocities, cycle(_COLOURS)):
        name, depths = f"{velocity:g} m/s", ground.contour(velocity)
        add_interface(chart.figure, ground.x, level, depths, name, color=colour)
        found = depths[:, np.isfinite(depths[0])]
        share = 100 * found.shape[1] / len(ground.x)
        row = {"Velocity": name, "Reached under": f"{share:.0f} % of the line"}
        if found.size:
            value, low, high = np.median(np.nan_to_num(found, nan=np.inf), axis=1)
            deepest = rounded(high, 2) if high < np.inf else "below what is seen"
            row |= {
                "Depth (m)": f"{rounded(found[0].min(), 2)} to {rounded(found[0].max(), 2)}",
                "Typical depth (m)": rounded(value, 2),
                "Its 95 % interval (m)": f"{rounded(low, 2)} to {deepest}" * bool(low < np.inf),
            }
        rows.append(row)
    caption = (
        "The depth at which each velocity is first reached. contours.csv has it all along the line."
    )
    return Table("Contours", pd.DataFrame(rows), caption)
