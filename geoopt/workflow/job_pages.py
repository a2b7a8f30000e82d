"""The report of a job: one table, a plan, the profiles side by side, and each site's own page."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geoopt.core.errors import Notice, listed
from geoopt.core.results import Estimate
from geoopt.physics.site import CLASS_COLUMNS, EUROCODE
from geoopt.report import grids, theme
from geoopt.report.blocks import Block, Cautions, Chart, Notices, Section, Table, Text
from geoopt.report.numbers import rounded, with_interval
from geoopt.report.page import render_page
from geoopt.report.plan import plan_chart
from geoopt.report.profiles import band_trace
from geoopt.report.words import BRACKETS, name_of
from geoopt.workflow.result import Result

if TYPE_CHECKING:
    from geoopt.workflow.sites import Site

#: A method that names no key values is known by so many of its first.
_FIRST_VALUES = 6
_SHOWN_VALUES, _PANELS = 3, 20


def _values(result: Result) -> dict[str, Estimate]:
    """Of several shots, the median value and the whole of their intervals."""
    method, last = result._method(), result.inversions[-1]
    inversions = [last] if method.one_ground else result.inversions
    if "hidden" in last.details:  # the best body is then only noise
        return {}
    own = last.derived if last.details.get("field") else last.estimates
    found = {}
    for name in method.key_values or list(own)[:_FIRST_VALUES]:
        if each := [one.estimates[name] for one in inversions if name in one.estimates]:
            value, low, high = np.array([(e.value, e.low, e.high) for e in each], float).T
            ends = (None, None) if np.isnan(low).any() else (low.min(), high.max())
            found[name] = Estimate(float(np.median(value)), each[0].unit, *ends)
    return found


def _classes(result: Result) -> dict[str, tuple[str, float]]:
    classes = result.inversions[-1].details.get("site", {}).get("classes", {})
    return {
        code: (one["class"], one["probability"].get(one["class"], np.nan))
        for code, one in classes.items()
    }


def values_table(sites: Sequence["Site"]) -> pd.DataFrame:
    """For sites.csv."""
    rows, ends = [], []
    for site in sites:
        row: dict[str, Any] = {"site": site.name}
        end: dict[str, Any] = {}
        if result := site.result:
            for name, one in _values(result).items():
                row |= {name: one.value, f"{name}_low": one.low, f"{name}_high": one.high}
            for code, (letter, chance) in _classes(result).items():
                row |= {CLASS_COLUMNS[code]: letter, f"{CLASS_COLUMNS[code]}_probability": chance}
            row |= zip(("easting", "northing"), result.input.get("place", ()), strict=False)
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
    values = [_values(site.result) if site.result else {} for site in sites]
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
            name_of(name): with_interval(own[name]) if name in own else "" for name in names
        }
        if site.result and EUROCODE in (classes := _classes(site.result)):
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


def failures(sites: Sequence["Site"]) -> Notices:
    return Notices(
        [Notice("site-failed", f"[{one.name}] {one.error}") for one in sites if one.error]
    )


def job_page(sites: Sequence["Site"], title: str | None) -> str:
    results = {site.name: site.result for site in sites if site.result}
    plan = plan_chart({name: one.input for name, one in results.items()})
    sections = [Section("", [*answer(sites), *plan, *_profiles(results)])]
    for at, site in enumerate(sites, 1):
        blocks: list[Block] = [failures([site])]
        if site.result:
            own = site.result._sections()
            blocks = [block for one in own if not one.folded for block in one.blocks]
            blocks.append(Notices(site.result.notices))
        sections.append(Section(site.name, blocks, folded=True, anchor=f"site-{at}"))
    kinds = listed(dict.fromkeys(one._method().title for one in results.values()))
    return render_page(title or f"{len(sites)} sites", kinds, sections)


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
