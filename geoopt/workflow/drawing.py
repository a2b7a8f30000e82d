"""A section as a DXF drawing at true scale: x along the line and y the elevation, both in m."""

import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from geoopt.report.contours import round_contours
from geoopt.report.ground_section import GroundSection

#: AutoCAD's colour numbers.
_RED, _GREEN, _BLUE, _MAGENTA, _INK, _GREY = 1, 3, 5, 6, 7, 8


class _Drawing:
    def __init__(self, letter: float) -> None:
        import ezdxf

        self.letter = letter
        self.document = ezdxf.new("R2000", units=6)  # in metres; GDAL misreads later versions' text
        self.document.linetypes.add("DASHED", [1.5 * letter, letter, -0.5 * letter])
        self.space = self.document.modelspace()

    def layer(self, name: str, colour: int, linetype: str = "Continuous") -> None:
        self._layer = {"layer": re.sub(r"\W+", "_", name.upper())}
        if self._layer["layer"] not in self.document.layers:
            self.document.layers.add(self._layer["layer"], color=colour, linetype=linetype)

    def line(self, x: Any, y: Any) -> None:
        """Broken wherever ``y`` is NaN."""
        points = np.column_stack(np.broadcast_arrays(x, y)).astype(float)
        for run in np.ma.clump_unmasked(np.ma.masked_invalid(points[:, 1])):
            if run.stop - run.start > 1:
                self.space.add_lwpolyline(points[run].tolist(), dxfattribs=self._layer)

    def text(
        self, words: str, x: float, y: float, align: str = "MIDDLE_LEFT", turn: float = 0
    ) -> None:
        from ezdxf.enums import TextEntityAlignment

        # CAD reads %%, ^ and \U+ as codes.
        words = re.sub("%%+", lambda run: "%%%" * len(run[0]), " ".join(words.split()))
        words = re.sub(r"\\(?=[UM]\+)", r"\\U+005C", words).replace("^", "^ ")
        label = self.space.add_text(
            words[:250], height=self.letter, rotation=turn, dxfattribs=self._layer
        )
        label.set_placement((x, y), align=TextEntityAlignment[align])


def dxf_bytes(
    section: GroundSection,
    contours: Sequence[float],
    holes: Sequence[Mapping[str, Any]],
    titles: Sequence[str],
) -> bytes:
    from ezdxf import zoom

    x, ground = section.x, section.ground
    lines = section.lines | {f"Contour {one:g}": section.contour(one) for one in contours}
    seen = [] if section.cells is None else section.depth[np.isfinite(section.cells[0]).any(axis=1)]
    depth = np.nanmax(
        [1.0, *seen, *(np.nanmax(np.append(one, 0)) for one in section.lines.values())]
    )
    made = _Drawing(max(np.ptp(x), depth) / 110)
    made.layer("Ground", _GREEN)
    made.line(x, ground)
    for name, depths in lines.items():
        made.layer(name, colour := _RED if name in section.lines else _MAGENTA)
        made.line(x, ground - depths[0])
        if len(known := np.flatnonzero(np.isfinite(depths[0]))):
            made.text(f" {name}", x[known[-1]], (ground - depths[0])[known[-1]])
        made.layer(f"{name} interval", colour, "DASHED")
        for end in depths[1:]:
            made.line(x, ground - end)
    for level, own in round_contours(section).items():
        made.layer(f"Velocity {level:.0f}", _GREY)
        for along, down in (line.T for line in own):
            made.line(along, np.interp(along, x, ground) - down)
        along, down = (longest := max(own, key=len))[len(longest) // 2]
        made.text(f"{level:.0f} m/s", along, np.interp(along, x, ground) - down, "BOTTOM_CENTER")
    for hole in (one for one in holes if one["x"] is not None and np.isfinite(one["x"])):
        _add_hole(made, hole, float(np.interp(hole["x"], x, ground)))
    floor = _add_axes(made, x[[0, -1]], np.array([ground.min() - depth, ground.max()]))
    made.layer("Title", _INK)
    notes = [*titles, "True scale, in metres. Dashed lines are the ends of 95 % intervals."]
    for rank, words in enumerate(notes):
        made.text(words, x[0], floor - (7 + 2 * rank) * made.letter)
    zoom.extents(made.space, 1.1)
    made.document.write(stream := io.StringIO())
    return made.document.encode(stream.getvalue())


def _add_hole(made: _Drawing, hole: Mapping[str, Any], level: float) -> None:
    x, marks = hole["x"], {"Rock": hole["rock_depth"], "Water": hole["water_depth"]}
    ends = np.array([0, hole["end_depth"], *marks.values()], float)
    made.layer("Boreholes", _BLUE)
    made.line(x, [level, level - np.nanmax(ends)])
    made.text(hole["name"], x, level + made.letter, turn=90)
    for (name, depth), is_known in zip(marks.items(), np.isfinite(ends[2:]), strict=True):
        if is_known:
            made.line([x - made.letter, x + made.letter], level - depth)
            made.text(
                f"{name} at {depth:.4g} m", x - 1.3 * made.letter, level - depth, "MIDDLE_RIGHT"
            )
    made.layer("Strata", _BLUE)
    for top, base, words in hole["strata"]:
        made.line([x, x + made.letter], level - base)
        made.text(words[:40], x + 1.3 * made.letter, level - (top + base) / 2)


def _add_axes(made: _Drawing, across: np.ndarray, up: np.ndarray) -> float:
    """Returns the elevation of the lower one."""
    steps = 10 ** np.floor(np.log10(5 * made.letter)) * np.array([1, 2, 5, 10])
    step, letter = steps[steps >= 5 * made.letter][0], made.letter
    xs, ys = (step * np.arange(a // step, np.ceil(b / step) + 1) for a, b in (across, up))
    made.layer("Axes", _INK)
    made.line([xs[0], xs[0], xs[-1]], [ys[-1], ys[0], ys[0]])
    for x in xs:
        made.line(x, [ys[0], ys[0] - letter / 2])
        made.text(f"{x:.10g}", x, ys[0] - letter, "TOP_CENTER")
    for y in ys:
        made.line([xs[0], xs[0] - letter / 2], y)
        made.text(f"{y:.10g}", xs[0] - letter, y, "MIDDLE_RIGHT")
    made.text("Position (m)", xs.mean(), ys[0] - 3 * letter, "TOP_CENTER")
    made.text("Elevation (m)", xs[0] - 6 * letter, ys.mean(), "BOTTOM_CENTER", 90)
    return float(ys[0])
