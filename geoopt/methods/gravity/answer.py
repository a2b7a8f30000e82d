"""The answer of a gravity inversion, in words and as a table."""

import numpy as np
import pandas as pd

from geoopt.core.results import Estimate, Inversion
from geoopt.methods.gravity.shapes import LONG
from geoopt.physics.gravity import SHAPES
from geoopt.report.blocks import Table
from geoopt.report.numbers import estimate_cells, rounded, with_interval

#: With a known density, and without.
_LONG_HEADLINES = {
    "fault": (
        "A fault at {x0}, with its top at depth {z0} and a throw of {thickness}.",
        "A fault step of {step}, with its face centred at {centre_x}, at depth {centre_depth}.",
    ),
    "sheet": (
        "A sheet {thickness} thick, with its top at {x0}, at depth {z0}, and a dip of {dip}.",
        "A sheet with its top at {x0}, at depth {z0}, and a dip of {dip}.",
    ),
    "trapezoid": (
        "A wide body at {x0}, with its top at depth {z0}, {width} across, and {thickness} thick.",
        "A wide body of {excess_mass}, with its centre at {centre_x}, at depth {centre_depth}.",
    ),
    "basin": (
        "A basin {greatest_depth} deep at most, with its centre at {centre_x}.",
        "A basin, or a body as wide, of {excess_mass}, with its centre at {centre_x}.",
    ),
}
#: What a client is shown, and under which name.
_QUANTITIES = {
    "x0": "Position",
    "y0": "Position, y",
    "z0": "Depth to the {top}",
    "greatest_depth": "Greatest depth",
    "radius": "Radius",
    "thickness": "Thickness",
    "width": "Width of the top",
    "base_width": "Width of the base",
    "length": "Length down the dip",
    "dip": "Dip",
    "centre_x": "Position of the centre",
    "centre_depth": "Depth to the centre",
    "step": "Step in gravity",
    "excess_mass": "Mass, less that of the host",
}
#: Without a density contrast, the data fix only these of a fault, a trapezoid or a basin.
_WHATEVER_THE_DENSITY = ("centre_x", "centre_depth", "step", "excess_mass")
_ROUND = ("sphere", "horizontal-cylinder")
_CENTRED = (*_ROUND, "general")
#: The density contrasts (kg/m3) of an empty cavity, and the least of one that is full of water.
_EMPTY, _FLOODED = -2000.0, -1000.0


def headline(inversion: Inversion) -> str:
    shape = _in_words(inversion.details["shape"])
    known = {name: with_interval(one) for name, one in inversion.estimates.items()}
    if "hidden" in inversion.details:
        cause = ": uneven soil explains the readings" * ("soil" in inversion.details)
        return f"No anomaly stands out from the noise{cause}."
    if len(inversion.model) > 1:
        places = "; ".join(
            f"at {rounded(x0)} m, {rounded(z0, 3)} m deep"
            for x0, z0 in inversion.model[["x0", "z0"]].to_numpy()
        )
        light = ", and each perhaps a cavity" * bool(
            "A" in inversion.model and (inversion.model["A"] < 0).all()
        )
        return f"{len(inversion.model)} bodies, each a {shape}{light}: {places}."
    if shape in LONG:
        sized, loose = _LONG_HEADLINES[shape]
        return (sized if inversion.details.get("density_contrast") else loose).format_map(known)
    place = f"x {known['x0']} and y {known['y0']}" if "y0" in known else known["x0"]
    size = f" and a radius of {known['radius']}" if "radius" in known else ""
    top, said = _top(inversion), f"{_nature(inversion)} at {place}: a {shape} with its "
    said += (
        f"{'centre' if inversion.details['shape'] in _CENTRED else 'top'} {known['z0']} down{size}"
    )
    if top is None:
        return f"{said}."
    return f"{said}{', so' if size else '; if it is empty,'} its top is {with_interval(top)} down."


def _nature(inversion: Inversion) -> str:
    contrast = inversion.details.get("density_contrast")
    if inversion.model["A"].iloc[0] > 0:
        return "Something denser than its host lies"
    if contrast is None:
        return "A cavity, or ground that is lighter than its host, lies"
    return "A cavity lies" if contrast <= _FLOODED else "Light ground, or a filled cavity, lies"


def _top(inversion: Inversion) -> Estimate | None:
    """Of one round body. Where a light one has no density, that of an empty cavity."""
    shape, contrast = inversion.details["shape"], inversion.details.get("density_contrast")
    if (
        shape not in _ROUND
        or len(inversion.model) > 1
        or not (contrast or inversion.model["A"].iloc[0] < 0)
    ):
        return None
    size, depth = inversion.models[:, [[*inversion.parameters].index(n) for n in ("A", "z0")]].T
    best, *others = (depth - SHAPES[shape].radius(size, contrast or _EMPTY)).clip(0)
    low, high = np.quantile(others, [0.025, 0.975]) if others else (None, None)
    return Estimate(best, "m", low, high) if best > 0 else None


def body_table(inversion: Inversion) -> Table:
    if hidden := inversion.details.get("hidden"):
        titles = {"depth": "Depth to the centre (m)", "radius": "Largest radius (m)"}
        frame = pd.DataFrame(
            {title: [rounded(one, 2) for one in hidden[key]] for key, title in titles.items()}
        )
        caption = (
            f"For a sphere that differs from its host by {hidden['density_contrast']:g} kg/m3."
        )
        return Table("What could hide in the noise", frame, caption, wide=False)
    shape, count = inversion.details["shape"], len(inversion.model)
    is_sized = shape not in LONG or shape == "sheet" or inversion.details.get("density_contrast")
    found, top = inversion.estimates, "centre" if shape in _CENTRED else "top"
    rows = [
        (body, title.format(top=top), *estimate_cells(one), one.unit)
        for body in range(1, count + 1)
        for name, title in _QUANTITIES.items()
        if (one := found.get(name + f"_{body}" * (count > 1)))
        and (is_sized or name in _WHATEVER_THE_DENSITY)
    ]
    if (roof := _top(inversion)) and "radius" in found:
        rows.insert(2 + ("y0" in found), (1, "Depth to the top", *estimate_cells(roof), "m"))
    frame = pd.DataFrame(rows, columns=["Body", "Quantity", "Value", "95 % interval", "Unit"])
    caption = f"Depths are below the ground. Sizes hold only for a {_in_words(shape)}."
    title, frame = ("Bodies", frame) if count > 1 else ("The body", frame.drop(columns="Body"))
    return Table(title, frame, caption, wide=False)


def _in_words(shape: str) -> str:
    return shape.replace("-", " ").replace("general", "body")
