"""Sections of blocks to one HTML page that works offline."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.graph_objects import Figure
from plotly.io import to_json

from geoopt.core.errors import ranked
from geoopt.report.blocks import Block, Chart, Section
from geoopt.report.numbers import rounded
from geoopt.report.theme import with_hover
from geoopt.version import __version__


def render_page(
    title: str,
    subtitle: str,
    sections: Sequence[Section],
    credits: Mapping[str, str] | None = None,
    logo: str | None = None,
) -> str:
    """``credits`` go under the title, by their names. ``logo`` is an image as a data address."""
    from plotly.offline import get_plotlyjs

    sections = [section for section in sections if section.blocks]
    has_chart = any(isinstance(block, Chart) for section in sections for block in section.blocks)
    library = Markup(get_plotlyjs()) if has_chart else ""
    page = _templates().get_template("page.html")
    head = {"title": title, "subtitle": subtitle, "credits": credits, "logo": logo}
    return page.render(head, sections=sections, library=library, version=__version__, is_page=True)


def heading(own: str | None, kind: str, files: str) -> tuple[str, str]:
    """A page's title and subtitle, where the user may have given a title of their ``own``."""
    return (own, f"{kind}: {files}".removesuffix(": ")) if own else (kind, files)


def render_fragment(blocks: Sequence[Block]) -> str:
    """Text, notices and tables without a page around them, for a notebook."""
    return _templates().get_template("blocks.html").render(blocks=blocks, is_page=False)


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("geoopt.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "kind": lambda block: type(block).__name__,
        "cell": _cell,
        "ranked": ranked,
        "figure_json": _figure_json,
        "data_address": lambda text: "data:text/plain;base64," + b64encode(text.encode()).decode(),
    }
    return environment


def _cell(value: Any) -> str:
    if pd.isna(value) is True:
        return ""
    return rounded(value) if isinstance(value, float) else str(value)


def _figure_json(figure: Figure) -> Markup:
    # With no "<" left, nothing in the data can close the script element.
    return Markup(to_json(with_hover(figure.to_dict()), validate=False).replace("<", "\\u003c"))
