"""The report of a job: one table, a plan, the profiles side by side, and each site's own page."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geoopt.core.errors import Notice, listed
from geoopt.core.results import Estimate
from geoopt.models.layered.site_words import site_value
from geoopt.physics.site import EUROCODE
from geoopt.report import grids, theme
from geoopt.report.blocks import Block, Cautions, Chart, Notices, Section, Table, Text
from geoopt.report.numbers import rounded, with_interval
from geoopt.report.plan import plan_chart
from geoopt.report.profiles import band_trace
from geoopt.report.words import BRACKETS, name_of
from geoopt.workflow.key_values import key_estimates, key_row, site_classes
from geoopt.workflow.presentation import Presentation
from geoopt.workflow.result import Result

if TYPE_CHECKING:
    from geoopt.workflow.sites import Site

_SHOWN_VALUES, _PANELS = 3, 20


def values_table(sites: Sequence["Site"]) -> pd.DataFrame:
    """For sites.csv."""
    rows, ends = [], []
    for site in sites:
        row: dict[str, Any] = {"site": site.name}
        end: dict[str, Any] = {}
        if result := site.result:
            row |= key_row(result)
            end = {
                "method": result.method,
                "warnings": " ".join(dict.fromkeys(one.code for one in result.warnings)),
            }
        rows.append(row)
        ends.append(end | {"error": site.error})
    return pd.concat(
        [pd.DataFrame(rows), pd.DataFrame(ends).reindex(columns=["method", "warnings", "error"])],
        axis=1,
    )


def answer(sites: Sequence["Site"]) -> list[Block]:
    """The sentence, the table and the cautions."""
    results = [site.result for site in sites if site.result]
    values = [key_estimates(site.result) if site.result else {} for site in sites]
    names = list(dict.fromkeys(name for own in values for name in own))[:_SHOWN_VALUES]
    lead = f"{len(results)} site{'s' * (len(results) != 1)}"
    for name in names[:1]:
        known = sorted(
            (own[name].value, site.name, own[name].unit)
            for site, own in zip(sites, values, strict=True)
            if name in own
        )
        least, most = (
            f"{rounded(value, 3)} {unit} at {site}" for value, site, unit in (known[0], known[-1])
        )
        span = f"is {least}" if len(known) == 1 else f"runs from {least} to {most}"
        lead += f": {name_of(name, explained=True)} {span}"
    rows = []
    for site, own in zip(sites, values, strict=True):
        row = {"Site": site.name} | {
            name_of(name): _cell(site.result, name, own.get(name)) for name in names
        }
        if site.result and EUROCODE in (classes := site_classes(site.result)):
            letter, chance = classes[EUROCODE]
            row[EUROCODE] = letter + f" ({100 * chance:.0f} %)" * bool(chance >= 0)
        screen = site.result._first_screen() if site.result else None
        said = (
            [*([] if own else [screen.lead]), *screen.cautions, "None"][0]
            if screen
            else "It has no result."
        )
        rows.append(row | {"Main caution": said})
    frame = pd.DataFrame(rows).fillna("")
    frame = frame[[*frame.columns.drop("Main caution"), "Main caution"]]
    links = {at: f"site-{at + 1}" for at in range(len(sites))}
    failed = [site.name for site in sites if not site.result]
    cautions = [f"There is no result for {listed(failed)}."] * bool(failed)
    return [
        Text(f"{lead}.", lead=True),
        *[Cautions(cautions)] * bool(failed),
        Table("Sites", frame, BRACKETS, links=links),
    ]


def _cell(result: Result | None, name: str, estimate: Estimate | None) -> str:
    if result is None or estimate is None:
        return ""
    last = result.inversions[-1]
    return site_value(last, name) if "site" in last.details else with_interval(estimate)


def failures(sites: Sequence["Site"]) -> Notices:
    return Notices(
        [Notice("site-failed", f"[{one.name}] {one.error}") for one in sites if one.error]
    )


def job_page(sites: Sequence["Site"], title: str | None, shown: Presentation) -> str:
    results = {site.name: site.result for site in sites if site.result}
    plan = plan_chart({name: lies for name, one in results.items() if (lies := one._layout())})
    sections = [Section("", [*answer(sites), *plan, *_profiles(results)])]
    sections = shown.shown(sections, [site.name for site in sites])
    for at, site in enumerate(sites, 1):
        blocks: list[Block] = [failures([site])]
        if site.result:
            own = site.result._sections(shown)
            blocks = [block for one in own if not one.folded for block in one.blocks]
            blocks.append(Notices(site.result.notices))
        sections.append(Section(site.name, blocks, folded=True, anchor=f"site-{at}"))
    kinds = listed(dict.fromkeys(one._method().title for one in results.values()))
    title = title or (shown.project and shown.project.title) or f"{len(sites)} sites"
    return shown.page(title, kinds, sections)


def _profiles(results: dict[str, Result]) -> list[Chart]:
    """On the same axes, with each one as deep as it is seen."""
    seen = {}
    for name, result in results.items():
        one = result.inversions[0]
        if len(result.inversions) == 1 and len(profile := one.profile):
            reach = one.derived.get("depth_of_investigation")
            seen[name] = profile[profile["depth"] <= min(reach.value if reach else np.inf, 60)]
    if not seen:
        return []
    bottom = max(one["depth"].max() for one in seen.values())
    right = 1.3 * pd.concat(seen.values())["median"].quantile(0.97)
    panels = []
    for name, one in seen.items():
        depth, median, low, high, _ = one.to_numpy().T
        own = results[name].inversions[0].details
        quantity = (
            theme.titled(**{k: own["properties"][0][k] for k in ("name", "unit")})
            if "properties" in own
            else "Vs (m/s)"
            if "site" in own
            else "Vp (m/s)"
        )
        line = {
            "x": median,
            "y": depth,
            "mode": "lines",
            "name": theme.plain(name),
            "line": {"color": theme.INK},
        }
        across = grids.axis(f"<b>{theme.plain(name)}</b>: {quantity}", range=[0, right])
        panels.append(
            grids.Panel(
                [band_trace(low, high, depth).to_plotly_json(), line],
                across,
                grids.axis("Depth (m)", range=[bottom, 0]),
            )
        )
    caption = "The median and the 95 % band, down to the depth that each survey sees."
    charts = []
    for first in range(0, len(panels), _PANELS):
        chart = grids.grid_chart(
            "Profiles", panels[first : first + _PANELS], caption, columns=min(len(panels), 5)
        )
        chart.figure.layout.height *= 1.4
        charts.append(
            replace(
                chart,
                title="Profiles" + ", continued" * bool(first),
                least_width=170 * min(len(panels), 5),
            )
        )
    return charts
