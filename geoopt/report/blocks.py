"""The parts of a page. Every string here is plain text, and is escaped when drawn."""

from dataclasses import dataclass, field

import pandas as pd
import plotly.graph_objects as go

from geoopt.core.errors import Notice


@dataclass
class Chart:
    """A figure. ``wide`` takes the whole row; others pair up where the screen allows.

    On a screen narrower than ``least_width`` pixels, the figure scrolls instead of shrinking.
    """

    title: str
    figure: go.Figure
    caption: str = ""
    wide: bool = False
    least_width: int = 0


@dataclass
class Table:
    """A table, drawn without its index. ``downloads`` maps file names to their text."""

    title: str
    frame: pd.DataFrame
    caption: str = ""
    wide: bool = True
    downloads: dict[str, str] = field(default_factory=dict)


@dataclass
class Text:
    """A paragraph. ``lead`` sets it large, for the answer; ``link`` is a relative address."""

    text: str
    lead: bool = False
    link: str = ""


@dataclass
class Notices:
    notices: list[Notice]


Block = Chart | Table | Text | Notices


@dataclass
class Section:
    """A headed run of blocks. A ``folded`` one opens, and draws its figures, on a click."""

    title: str
    blocks: list[Block]
    folded: bool = False
