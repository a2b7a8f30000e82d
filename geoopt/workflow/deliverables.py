"""The files that ``--export`` writes for CAD, GIS and Surfer."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geoopt.io.formats.geojson import Feature, Grid, geojson_text
from geoopt.io.formats.surfer import surfer_text
from geoopt.report.ground_section import GroundSection
from geoopt.report.lateral import stations_of
from geoopt.workflow.drawing import dxf_bytes
from geoopt.workflow.key_values import key_row
from geoopt.workflow.presentation import EXPORTS

if TYPE_CHECKING:
    from geoopt.workflow.result import Result

_NODES = 200, 100


def possible(result: "Result") -> list[str]:
    """The kinds that were asked for, and that this result has the makings of."""
    asked = result._presentation.export
    has_section = bool(asked) and result._section() is not None
    return [one for one in asked if (result._layout() if one == "geojson" else has_section)]


def files_of(result: "Result") -> dict[str, Any]:
    writers = {"dxf": _dxf, "geojson": _geojson, "grd": _grd}
    return {EXPORTS[kind]: writers[kind](result) for kind in possible(result)}


def _dxf(result: "Result") -> bytes:
    section, shown = result._section(), result._presentation
    assert section is not None
    credits = shown.project.credits if shown.project else {}
    titles = [": ".join(filter(None, result._heading())), *map(": ".join, credits.items())]
    if layout := result._layout():
        titles += [
            f"x = {x:.5g} m is at easting {point.real:.1f}, northing {point.imag:.1f}"
            for x, point in zip(section.x[[0, -1]], layout.line.at(section.x[[0, -1]]), strict=True)
        ]
    return dxf_bytes(section, shown.contours, result._holes(), titles)


def _grd(result: "Result") -> str:
    section = result._section()
    assert section is not None and section.cells is not None
    depth, edges = section.depth, np.gradient(section.depth)[[0, -1]] / 2
    top = max(depth[0] - edges[0], 0.0) if depth[0] > 3 * edges[0] else 0.0
    bottom = depth[np.isfinite(section.cells[0]).any(axis=1)].max()
    x = np.linspace(section.x[0], section.x[-1], _NODES[0])
    y = np.linspace(section.ground.min() - bottom, section.ground.max() - top, _NODES[1])
    below = np.interp(x, section.x, section.ground) - y[:, None]
    row, column = (
        np.interp(at, nodes, np.arange(len(nodes))).round().astype(int)
        for at, nodes in ((below, depth), (x, section.x))
    )
    is_ground = (below >= top - 1e-9) & (below <= depth[-1] + edges[1])
    return surfer_text(x, y, np.where(is_ground, section.cells[0][row, column], np.nan))


def _geojson(result: "Result") -> str:
    grid = Grid(str(result._presentation.crs))
    return geojson_text(features_of(result), grid, result.input.get("map_unit") == "ft")


def features_of(result: "Result") -> Iterator[Feature]:
    """The survey with its answer, then any stations, bodies and boreholes."""
    layout, project = result._layout(), result._presentation.project
    assert layout is not None
    about = {"kind": "survey", "name": result._heading()[0], "method": result.method}
    about |= (
        project.model_dump(include={"client", "job", "author", "date"}, exclude_defaults=True)
        if project
        else {}
    )
    yield layout.middle if layout.y.any() else layout.points, about | key_row(result)
    section, model = result._section(), result.inversions[-1].model
    tables = {"station": _along(result, section)} if section and layout.line.is_line else {}
    if {"x0", "centre_x"} & {*model} and "hidden" not in result.inversions[-1].details:
        tables["body"] = model
    for kind, table in tables.items():
        for row in layout.line.added_to(table).to_dict("records"):
            yield complex(row["easting"], row["northing"]), {"kind": kind} | row
    for hole, point in layout.placed_holes():
        own = {name: hole[name] for name in ("name", "x", "rock_depth", "end_depth", "water_depth")}
        yield point, {"kind": "borehole"} | own


def _along(result: "Result", section: GroundSection) -> pd.DataFrame:
    if "stations" in result.inversions[0].details:
        table, lines = stations_of(result.inversions[0]), dict[str, Any]()
    else:
        table, lines = pd.DataFrame({"x": section.x, "elevation": section.ground}), section.lines
    lines = lines | {f"{one:g} m/s": section.contour(one) for one in result._presentation.contours}
    for name, depths in lines.items():
        stem = "depth_" + name.lower().removesuffix(" m/s").replace(" ", "_")
        table[[stem, f"{stem}_low", f"{stem}_high"]] = depths.T.round(3)
    return table
