"""The answer along a line of curves: its sentence, its table and its figures."""

import numpy as np
import pandas as pd

from geoopt.core.arrays import thinned
from geoopt.core.errors import joined
from geoopt.core.results import Estimate, Inversion
from geoopt.physics.site import CLASS_COLUMNS, EUROCODE
from geoopt.report import theme
from geoopt.report.blocks import Block, Chart, Table
from geoopt.report.lateral import stations_of
from geoopt.report.numbers import rounded, with_interval
from geoopt.report.profiles import band_trace
from geoopt.report.pseudo_section import pseudo_section

_ROWS_SHOWN, _CURVES_SHOWN = 5, 6
_DEPTHS = {"bedrock_depth": "rock lies", "interface_depth": "the ground stiffens most sharply"}


def _at(row: pd.Series, name: str, unit: str) -> Estimate:
    ends = (row[f"{name}_{end}"] for end in ("low", "high"))
    return Estimate(row[name], unit, *(None if np.isnan(end) else end for end in ends))


def headline(inversion: Inversion) -> str:
    table = stations_of(inversion)
    least, most = (table.loc[at] for at in table["vs30"].agg(["idxmin", "idxmax"]))
    said = (
        f"Vs30, the mean shear velocity of the top 30 m, runs from {least['vs30']:.0f} m/s at x = "
        f"{least['x']:.10g} m to {most['vs30']:.0f} m/s at x = {most['x']:.10g} m"
    )
    for name, what in _DEPTHS.items():
        if name in inversion.derived:
            found = table[name].dropna()
            ends = " to ".join(dict.fromkeys(rounded(end, 2) for end in found.agg(["min", "max"])))
            where = f" under {len(found)} of the {len(table)} stations" * (len(found) < len(table))
            return f"{said}, and {what} {ends} m down{where}."
    return f"{said}."


def _rock(row: pd.Series) -> str:
    """Nothing is said of depths that the survey does not see."""
    value, low, high = (row[f"bedrock_depth{end}"] for end in ("", "_low", "_high"))
    if np.isnan(value):
        return f"{rounded(np.fmin(low, row['depth_of_investigation']), 2)} m or more"
    if np.isnan(high) and low >= 0:
        return f"{rounded(value, 2)} m ({rounded(low, 2)} or more)"
    return with_interval(_at(row, "bedrock_depth", "m"))


def stretches(inversion: Inversion) -> Table:
    """A few stations, the slowest among them."""
    table = stations_of(inversion)
    shown = thinned(len(table), _ROWS_SHOWN)
    shown[np.abs(shown - table["vs30"].idxmin()).argmin()] = table["vs30"].idxmin()
    rows = [
        {
            "x (m)": f"{row['x']:.10g}",
            "Vs30": with_interval(_at(row, "vs30", "m/s")),
            **{
                code: f"{row[name]} ({100 * row[f'{name}_probability']:.0f} %)"
                for code, name in CLASS_COLUMNS.items()
            },
            "Depth to rock": _rock(row),
        }
        for _, row in table.iloc[shown].iterrows()
    ]
    caption = (
        f"{len(rows)} of the {len(table)} stations, each with its likeliest site class and the "
        "chance of that. stations.csv has them all."
    )
    return Table("Along the line", pd.DataFrame(rows), caption)


def vs30_chart(inversion: Inversion) -> Chart:
    table, made = stations_of(inversion), theme.figure("Position (m)", "Vs30 (m/s)", height=300)
    x, classes = table["x"].to_numpy(), table[CLASS_COLUMNS[EUROCODE]]
    band = band_trace(table["vs30_low"].to_numpy(), table["vs30_high"].to_numpy(), x)
    made.add_trace(band.update(x=band.y, y=band.x, name="95 % interval"))
    made.add_scatter(
        x=x,
        y=table["vs30"],
        text=classes,
        mode="lines+markers",
        name="Vs30",
        marker={"size": 4, "color": theme.BLUE},
        hovertemplate="x %{x:g} m: Vs30 %{y:.0f} m/s, Eurocode 8 class %{text}<extra></extra>",
    )
    caption = (
        f"The likeliest class in {EUROCODE} is {joined(classes.unique()).replace(' and ', ' or ')}."
    )
    return Chart("Vs30 along the line", made, caption, wide=True)


def fit_charts(inversion: Inversion) -> list[Block]:
    fit = inversion.fit.rename(columns={"observed": "velocity"})
    fit["share"] = 100 * fit["residual"] / fit["velocity"]
    curve = ["wave", "kind", "mode"]
    known = fit[fit["mode"] >= 0] if (fit["mode"] >= 0).any() else fit
    main = max((rows for _, rows in known.groupby(curve)), key=len)
    size = main["share"].abs().quantile(0.98)
    style = {"colorscale": theme.DIVERGING, "zmin": -size, "zmax": size}
    made = theme.figure("Frequency (Hz)", "Velocity (m/s)", height=420)
    places = np.unique(fit["x"])
    places = places[thinned(len(places), _CURVES_SHOWN)]
    for x, colour in zip(places, theme.PALETTE, strict=False):
        own, name = fit[fit["x"] == x], f"x = {x:g} m"
        made.add_scatter(
            x=own["frequency"],
            y=own["velocity"],
            mode="markers",
            name=name,
            legendgroup=name,
            marker={"color": colour, "size": 4},
        )
        for _, rows in own[own["mode"] >= 0].groupby(curve):
            made.add_scatter(
                x=rows["frequency"],
                y=rows["predicted"],
                mode="lines",
                name=name,
                legendgroup=name,
                showlegend=False,
                line={"color": colour, "width": 1.5},
            )
    made.update_xaxes(type="log", tickvals=theme.LOG_TICKS)
    return [
        Chart(
            "Data", pseudo_section(main, "velocity", "Velocity (m/s)"), "Each column is one curve."
        ),
        Chart(
            "Residuals",
            pseudo_section(main, "share", "Data less model (%)", **style),
            "A good fit leaves no pattern.",
        ),
        Chart(
            "Some curves and their fit",
            made,
            "Points are the data, and lines the model.",
            wide=True,
        ),
    ]
