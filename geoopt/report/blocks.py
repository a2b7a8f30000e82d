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
    #: A relative address that the title leads to.
    link: str = field(default="", kw_only=True)
    #: True if it shows how the model was chosen, which a result's page folds away.
    of_the_search: bool = field(default=False, kw_only=True)
    #: True for a picture of velocity along a line, on which contours are drawn.
    section: bool = field(default=False, kw_only=True)


@dataclass
class Table:
    """A table, drawn without its index. ``downloads`` maps file names to their text.

    ``numbers`` has the values behind a ``frame`` of text. The cells in ``strong``, as (row, column)
    with -1 for the header, stand out. A table that is cut to fit a page repeats its ``leading``
    columns.
    """

    title: str
    frame: pd.DataFrame
    caption: str = ""
    wide: bool = True
    downloads: dict[str, str] = field(default_factory=dict)
    numbers: pd.DataFrame | None = field(default=None, kw_only=True)
    strong: set[tuple[int, int]] = field(default_factory=set, kw_only=True)
    leading: int = field(default=1, kw_only=True)
    #: False leaves only the caption and the downloads on the page.
    listed: bool = field(default=True, kw_only=True)
    #: By row, the ``anchor`` of the section that its first cell leads to.
    links: dict[int, str] = field(default_factory=dict, kw_only=True)


@dataclass
class Text:
    """A paragraph. ``lead`` sets it large, for the answer; ``link`` is a relative address."""

    text: str
    lead: bool = False
    link: str = ""
    #: "terms" sets it small, under the answer. A user's "verbatim" text keeps its line breaks.
    style: str = field(default="", kw_only=True)


@dataclass
class Notices:
    notices: list[Notice]


@dataclass
class Cautions:
    """Sentences for a client, and how many ``more`` there are further down."""

    texts: list[str]
    more: int = 0
    NONE = "There are no cautions: the checks on the data and the fit found nothing amiss."


Block = Chart | Table | Text | Notices | Cautions


@dataclass
class Section:
    """A headed run of blocks. A ``folded`` one opens, and draws its figures, on a click, and
    is printed only then. One with no title is the first screen. Outside the page, the names of its
    figures and tables begin with its ``topic``.
    """

    title: str
    blocks: list[Block]
    folded: bool = False
    topic: str = field(default="", kw_only=True)
    anchor: str = field(default="", kw_only=True)
