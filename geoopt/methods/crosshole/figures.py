"""The answer between holes in words, and the velocity log of level shots."""

import numpy as np
import pandas as pd

from geoopt.core.results import Estimate, Inversion
from geoopt.models.tomogram.drawing import HEIGHT
from geoopt.models.tomogram.figures import velocity_unit
from geoopt.report import theme
from geoopt.report.blocks import Chart, Table
from geoopt.report.numbers import roughly, rounded, with_interval

#: A layer is slow if it has under this share of the velocity both above it and below it.
_SLOW = 0.93


def tomogram_headline(inversion: Inversion) -> str:
    factor, unit = velocity_unit(inversion)
    seen = inversion.model[inversion.model["coverage"] > 0]
    levels = factor * seen.groupby("z")["velocity"].median()
    low, high = (
        f"{roughly(levels[z])} {unit} at {rounded(z, 2)} m"
        for z in (levels.idxmin(), levels.idxmax())
    )
    level = "horizontal " * ("anisotropy" in inversion.parameters)
    said = f"Between the holes, the {level}velocity runs from {low} depth to {high}"
    host = np.minimum(levels.cummax(), levels[::-1].cummax()[::-1])
    if (shares := levels / host).min() < _SLOW:
        middle = int(shares.argmin())
        outside = np.flatnonzero(shares > (1 + shares.min()) / 2)
        ends = outside[outside < middle][-1], outside[outside > middle][0] - 1
        top, base = (rounded(np.mean(levels.index[at : at + 2]), 2) for at in ends)
        speed = roughly(levels.iloc[middle])
        return f"{said}, with a slow layer of {speed} {unit} from {top} to {base} m."
    shares = factor * seen["velocity"] / seen["z"].map(levels)
    if shares.min() < _SLOW**2:
        x, z, speed = seen.loc[shares.idxmin(), ["x", "z", "velocity"]]
        where = f"x = {rounded(x, 2)} m and {rounded(z, 2)} m down"
        return f"{said}, with a slow zone of {roughly(factor * speed)} {unit} at {where}."
    return f"{said}."


def _speeds(inversion: Inversion) -> dict[str, list[str]]:
    """Each log's title, with the model's columns of its value and of the ends of its interval."""
    if "vs" not in inversion.model:
        return {"Log": ["velocity", "low", "high"]}
    names = filter(inversion.model.__contains__, ("vs", "vp"))
    return {name.title(): [name, f"{name}_low", f"{name}_high"] for name in names}


def log_chart(inversion: Inversion) -> Chart:
    model = inversion.model
    factor, unit = (1, "m/s") if "vs" in model else velocity_unit(inversion)
    figure = theme.figure(f"Velocity ({unit})", "Depth (m)", height=HEIGHT)
    for title, columns in _speeds(inversion).items():
        speed, low, high = (factor * model[name] for name in columns)
        bars = {"array": high - speed, "arrayminus": speed - low, "thickness": 1}
        figure.add_scatter(x=speed, y=model["z"], error_x=bars, mode="lines+markers", name=title)
    figure.update_yaxes(autorange="reversed")
    return Chart("Velocity log", figure, "Distance over time at each level, with 95 % intervals.")


def levels_table(inversion: Inversion) -> Table:
    model = inversion.model
    shown = {"Depth (m)": [f"{depth:g}" for depth in model["z"]]}
    for title, columns in _speeds(inversion).items():
        rows = model[columns].astype(object).where(model[columns].notna(), None).to_numpy()
        shown[f"{title} (m/s)"] = [
            with_interval(Estimate(value, "", *ends)) if value else "" for value, *ends in rows
        ]
    return Table("Levels", pd.DataFrame(shown), "With 95 % intervals.", wide=False)
