"""The table of layers that a report opens with."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from geoopt.core.results import Estimate, Inversion
from geoopt.report.blocks import Table
from geoopt.report.numbers import estimate_cells, rounded, with_unit

_INTERVAL = "95 % interval"


def layer_table(
    bottoms: Sequence[Estimate], velocities: Mapping[str, Sequence[Estimate]], caption: str
) -> Table:
    """``bottoms`` are those of all layers but the last. ``velocities`` go by column title."""
    cells = [estimate_cells(bottom) for bottom in bottoms]
    columns = [
        ("Layer", range(1, len(cells) + 2)),
        ("Top (m)", ["0", *(value for value, _ in cells)]),
        ("Bottom (m)", [*(value for value, _ in cells), "not reached"]),
        (f"{_INTERVAL} (m)", [*(interval for _, interval in cells), ""]),
    ]
    for title, estimates in velocities.items():
        values, intervals = zip(*map(estimate_cells, estimates), strict=True)
        titles = (with_unit(name, estimates[0].unit) for name in (title, _INTERVAL))
        columns += zip(titles, (list(values), list(intervals)), strict=True)
    shown = [(title, list(column)) for title, column in columns if any(column)]
    frame = pd.DataFrame([column for _, column in shown], [title for title, _ in shown]).T
    return Table("Layers", frame, caption, wide=False)


def flat_layers(inversion: Inversion, velocities: Mapping[str, str]) -> Table:
    """Of a stack of layers. ``velocities`` maps a column's title to its parameters' prefix."""
    count, found = len(inversion.model), inversion.estimates
    caption = f"These intervals hold if the ground is {count} uniform layer{'s' * (count > 1)}."
    if inversion.has_ensemble and "properties" in inversion.details:
        caption += " The figure's band allows for any layering."
    elif inversion.has_ensemble:
        caption += " The answer above and the figure's band allow for any layering."
    if "line" in inversion.details:
        caption += " Depths are at the middle of the line."
    bottoms = [found[f"depth{n}"] for n in range(1, count)]
    if bottoms and "site" not in inversion.details:  # the answer's own interval, and no second one
        bottoms[-1] = found.get("bedrock_depth", bottoms[-1])
    seen = found["depth_of_investigation"].value if "depth_of_investigation" in found else math.inf
    shown = [one for one in bottoms if one.value <= seen]
    if len(shown) < len(bottoms):
        caption += f" Layers below the {rounded(seen, 2)} m that the survey sees are left out."
    speeds = {
        title: [found[f"{name}{n + 1}"] for n in range(len(shown) + 1)]
        for title, name in velocities.items()
    }
    return layer_table(shown, speeds, caption)
