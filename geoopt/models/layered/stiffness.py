"""Poisson's ratio and the small-strain moduli against depth, where both Vp and Vs were measured."""

from typing import Any

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats
from geoopt.core.results import Inversion
from geoopt.models.layered.profile import values_at
from geoopt.physics.earths import DENSITY, VP, VS
from geoopt.physics.moduli import elastic_constants
from geoopt.report.blocks import Block, Chart, Table
from geoopt.report.numbers import rounded
from geoopt.report.profiles import band_trace
from geoopt.report.theme import BLUE, ORANGE, figure

_TITLES = {
    "poisson": "Poisson's ratio",
    "shear_modulus": "Shear modulus (MPa)",
    "youngs_modulus": "Young's modulus (MPa)",
}
_COLUMNS = ["depth", "density", *(name + end for name in _TITLES for end in ("", "_low", "_high"))]
_ROWS_SHOWN = 12


def add_stiffness(inversion: Inversion, best: Floats, drawn: Floats, depths: Floats) -> None:
    """The median and the 95 % band at ``depths`` (m), over earth models (any, 4, layers).

    The density is the ``best`` model's, which is the stated one.
    """
    density = values_at(best, DENSITY, depths)[0]
    speeds = (values_at(drawn if len(drawn) else best, row, depths) for row in (VP, VS))
    columns = [depths, density]
    for values in elastic_constants(next(speeds), next(speeds), density).values():
        median, low, high = np.quantile(values, [0.5, 0.025, 0.975], axis=0)
        columns += [median, low, high] if len(drawn) else [median, np.nan * low, np.nan * high]
    inversion.arrays["moduli"] = np.column_stack(columns)


def _table(inversion: Inversion) -> pd.DataFrame:
    return pd.DataFrame(inversion.arrays["moduli"], columns=_COLUMNS)


def stiffness_export(inversion: Inversion) -> dict[str, Any]:
    if "moduli" not in inversion.arrays:
        return {}
    return {"moduli.csv": _table(inversion).assign(units="m kg/m3 MPa")}


def stiffness_blocks(inversion: Inversion) -> list[Block]:
    if "moduli" not in inversion.arrays:
        return []
    table = _table(inversion)
    depth, span = table["depth"].to_numpy(), table["density"].agg(["min", "max"])
    made = figure("Modulus (MPa)", "Depth (m)", height=440, yaxis_range=[depth[-1], 0])
    for name, colour in {"shear_modulus": BLUE, "youngs_modulus": ORANGE}.items():
        ends = table[f"{name}_low"], table[f"{name}_high"]
        made.add_trace(band_trace(*ends, depth, colour).update(showlegend=False))
        label = _TITLES[name].removesuffix(" (MPa)")
        made.add_scatter(x=table[name], y=depth, mode="lines", name=label, line_color=colour)
    caption = (
        f"For a density of {' to '.join(dict.fromkeys(f'{one:g}' for one in span))} kg/m3, which "
        "--density sets. The moduli scale with it, and their 95 % intervals leave out its error. "
        "They hold at very small strains: under a foundation, soil is several times softer."
    )
    rows = table.iloc[len(table) // (2 * _ROWS_SHOWN) :: -(-len(table) // _ROWS_SHOWN)]
    shown = {"Depth (m)": [f"{one:.3g}" for one in rows["depth"]]}
    for name, title in _TITLES.items():
        cells = rows[[name, f"{name}_low", f"{name}_high"]].map(lambda value: rounded(value, 3))
        shown[title] = [
            value if low == "n/a" else f"{value} ({low} to {high})"
            for value, low, high in cells.to_numpy()
        ]
    return [
        Chart("Small-strain moduli", made.update_xaxes(type="log"), caption),
        Table("Stiffness", pd.DataFrame(shown), "moduli.csv has every depth.", wide=False),
    ]
