"""Blocks in which the reader moves a study's budget and target. ``templates/explorer.js`` draws."""

from dataclasses import dataclass, field
from typing import Any

from geoopt.report.blocks import Chart, Text


@dataclass
class RunControls(Text):
    """The runs, and the controls of the ``LiveChart`` blocks in the same section."""

    data: dict[str, Any] = field(default_factory=dict)


@dataclass
class LiveChart(Chart):
    """A figure as it first stands, which the script's ``view`` of that name redraws."""

    view: str = ""
