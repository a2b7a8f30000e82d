"""A page's blocks redrawn in feet. Only what is shown changes, and never a user's own words."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from geoopt.report import theme
from geoopt.report.blocks import Block, Cautions, Chart, Table, Text

_PER_METRE = 1 / 0.3048
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"
_METRES = r"m(?:/s|/ns)?(?![\w/^])"
#: As in "2, 5 and 8 m" and "8.5 m (8.1 to 9.0)".
_LENGTHS = re.compile(
    rf"(?<![\w.]){_NUMBER}(?:(?:, | to | and | or | by ){_NUMBER})* {_METRES}"
    rf"(?: \({_NUMBER} (?:to {_NUMBER}|or more)\))?"
)
_IN_BRACKETS = re.compile(rf"\({_METRES}\)")
_FIELD = re.compile(rf"(%{{([\w.]+)[^}}]*}}) ({_METRES})")
#: Vs30 is defined in metres, and coordinates are those of their own grid.
_KEPT = ("top 30 m", "Easting (m)", "Northing (m)")


def _converted(number: re.Match[str]) -> str:
    """With as many digits as it had, and at least two."""
    value = float(number[0]) * _PER_METRE
    digits = re.sub(r"\D", "", number[0].split("e")[0]).lstrip("0")
    count = max(len(digits if "." in number[0] or len(digits) < 4 else digits.rstrip("0")), 2)
    return np.format_float_positional(value, count, fractional=False, trim="-")


def _numbers(text: str) -> str:
    return re.sub(rf"(?<![\w.]){_NUMBER}(?![\d.]| %)", _converted, text)


def _is_metric(title: Any) -> bool:
    return bool(_IN_BRACKETS.search(str(title or ""))) and title not in _KEPT


class InFeet:
    """``kept`` are the user's names for sites, holes, strata and files."""

    def __init__(self, kept: Iterable[str] = ()) -> None:
        names = {form for name in kept for form in (name, theme.plain(name))}
        risky = [one for one in names if re.search(_METRES, one) and re.search(r"[\d(]", one)]
        self._kept = re.compile(f"({'|'.join(map(re.escape, [*risky, *_KEPT]))})")

    def text(self, text: str) -> str:
        parts = self._kept.split(text)
        parts[::2] = [
            _IN_BRACKETS.sub(
                lambda unit: unit[0].replace("m", "ft"),
                _LENGTHS.sub(lambda found: _numbers(found[0]).replace(" m", " ft", 1), part),
            )
            for part in parts[::2]
        ]
        return "".join(parts)

    def block(self, block: Block) -> Block:
        """Warnings and notes stay in SI, as do the flags that they name."""
        if isinstance(block, Text):
            return replace(block, text=self.text(block.text))
        if isinstance(block, Cautions):
            return replace(block, texts=[self.text(one) for one in block.texts])
        if isinstance(block, Table):
            block = replace(block, frame=self._frame(block.frame))
        elif isinstance(block, Chart):
            block = replace(block, figure=self._figure(go.Figure(block.figure)))
        else:
            return block
        return replace(block, caption=self.text(block.caption))

    def _frame(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A cell's unit is in its header, in the row's first cell or ``Unit``, or in itself."""

        def cell(value: Any, header: str, unit: str) -> Any:
            if header == "Unit":
                return value.replace("m", "ft") if re.fullmatch(_METRES, value) else value
            is_of_row = unit and header in ("Value", "95 % interval", "Drilled", "Predicted")
            if not (is_of_row or _is_metric(header)):
                return self.text(value) if isinstance(value, str) else value
            return _numbers(value) if isinstance(value, str) else value * _PER_METRE

        rows = []
        for values in frame.itertuples(index=False):
            row = dict(zip(frame, values, strict=True))
            stated = f"({row['Unit']})" if "Unit" in row else row.get("Quantity")
            unit = "m" * _is_metric(stated)
            rows.append([cell(one, name, unit) for name, one in zip(frame, values, strict=True)])
        return pd.DataFrame(rows, columns=[self.text(str(name)) for name in frame])

    def _figure(self, made: go.Figure) -> go.Figure:
        axes = [*made.select_xaxes(), *made.select_yaxes()]
        metric = {one.plotly_name.replace("axis", "") for one in axes if _is_metric(one.title.text)}
        for axis in (one for one in axes if _is_metric(one.title.text)):
            axis.title.text = self.text(axis.title.text)
            if axis.range and axis.type == "log":
                axis.range = np.add(axis.range, np.log10(_PER_METRE))
            else:
                _scale(axis, "range")
        for trace in made.data:
            self._trace(trace, metric)
        for mark in (*made.layout.shapes, *made.layout.annotations):
            for axis in (one for one in "xy" if (mark[f"{one}ref"] or one) in metric):
                _scale(mark, axis, f"{axis}0", f"{axis}1")
        for button in (one for menu in made.layout.updatemenus for one in menu.buttons):
            data, layout = button.args
            if _is_metric(title := layout.get("xaxis.title.text")):
                x = [np.multiply(one, _PER_METRE).tolist() for one in data["x"]]
                button.args = {"x": x}, layout | {"xaxis.title.text": self.text(title)}
        return made

    def _trace(self, trace: Any, metric: set[str]) -> None:
        for axis in (one for one in "xy" if (trace[f"{one}axis"] or one) in metric):
            _scale(trace, axis, f"{axis}0", f"d{axis}", "width" if axis == "x" else "base")
            if f"error_{axis}" in trace:
                _scale(trace[f"error_{axis}"], "array", "arrayminus")
        for holder in (trace, *([trace.marker] if "marker" in trace else [])):
            if "colorbar" in holder and _is_metric(holder.colorbar.title.text):
                holder.colorbar.title.text = self.text(holder.colorbar.title.text)
                _scale(holder, "z", "zmin", "zmax", "color", "cmin", "cmax")
        if hover := trace.hovertemplate:
            if "customdata" in (found[2] for found in _FIELD.finditer(hover)):
                _scale(trace, "customdata")
            hover = _FIELD.sub(lambda found: f"{found[1]} {found[3].replace('m', 'ft')}", hover)
            trace.hovertemplate = self.text(hover)
        trace.update({key: self.text(trace[key]) for key in ("name", "legendgroup") if trace[key]})
        if np.ndim(trace.text) == 1:
            trace.text = [self.text(str(one)) for one in trace.text]


def _scale(holder: Any, *names: str) -> None:
    for name in names:
        if name in holder and holder[name] is not None:
            values = np.asarray(holder[name])
            values = values.astype(values.dtype if values.dtype.kind == "f" else float) * _PER_METRE
            holder[name] = values if values.ndim else float(values)
