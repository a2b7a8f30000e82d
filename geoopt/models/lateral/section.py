"""What a user reads of a line: its section, the values at its stations, and its warnings."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geoopt.core import checks
from geoopt.core.arrays import Floats, rms
from geoopt.core.errors import Notice, listed
from geoopt.core.noise import residuals_of
from geoopt.core.results import Estimate, Inversion
from geoopt.models.lateral.draws import Drawn
from geoopt.models.lateral.neighbours import usual
from geoopt.models.layered.ensemble.prior import BOUNDED, ELASTIC
from geoopt.models.layered.site_values import (
    anywhere_below,
    classes_of,
    with_discrepancy,
    with_unseen_ground,
)
from geoopt.models.layered.tie_term import TieTerm, rock_depths
from geoopt.models.ties import END, ROCK
from geoopt.physics import site
from geoopt.physics.earths import VS

if TYPE_CHECKING:
    from geoopt.models.lateral.problem import LateralProblem

#: The section's rows are about this many, and a round distance apart.
_ROWS = 100
#: Curves feel the ground somewhat deeper than they resolve it.
_FELT = 1.25
#: The least ratio of velocities across an interface.
_SHARP = 1.2
#: A station is poorly fitted with residuals this many times the line's noise.
_POOR = 2.5


def describe_section(problem: "LateralProblem", inversion: Inversion) -> None:
    drawn, first = Drawn.taken_from(inversion, problem), problem.column.ranges[0]
    name = first.name if problem.column.prior.kind == BOUNDED else "velocity"
    step, tables = _round_step(np.median(problem.seen[:, 1]) / _ROWS), []
    for at, (x, ground) in enumerate(zip(problem.x, problem.elevation, strict=True)):
        z = (step * np.arange(0.5, max(problem.seen[at, 1] / step, 2))).round(9)
        values = dict(zip((name, "low", "high"), _ends(drawn.profiles(at, z)), strict=True))
        tables.append(pd.DataFrame({"x": x, "z": z, "elevation": ground - z} | values))
    inversion.model = pd.concat(tables, ignore_index=True)
    inversion.arrays["surface"] = np.array([problem.x, problem.elevation])
    inversion.details["section"] = {
        "column": name,
        "name": first.name,
        "unit": first.unit,
        "log": first.log,
    }
    stations = {"x": problem.x, "elevation": problem.elevation}
    if problem.column.prior.kind == ELASTIC:
        stations |= _site_values(problem, inversion, drawn)
    inversion.details["stations"] = stations | {"depth_of_investigation": problem.seen[:, 1]}
    if problem.ties:
        inversion.arrays["tie_values"] = _tie_values(problem, inversion, drawn)


def _round_step(wanted: float) -> float:
    steps = 10 ** np.floor(np.log10(wanted)) * np.array([1, 2, 2.5, 5, 10])
    return float(steps[np.abs(np.log(steps / wanted)).argmin()])


def _ends(values: Floats) -> Floats:
    """The median and the 95 % interval of draws; NaN for one that is infinite, or not drawn."""
    ends = np.quantile(values, [0.5, 0.025, 0.975], axis=0, method="nearest")
    ends[1:] = ends[1:] if len(values) > 1 else np.nan
    return np.where(np.isfinite(ends), ends, np.nan)


def _estimate(values: Floats, unit: str) -> Estimate:
    value, *ends = _ends(values).tolist()
    return Estimate(value, unit, *(None if np.isnan(end) else end for end in ends))


def _site_values(problem: "LateralProblem", inversion: Inversion, drawn: Drawn) -> dict[str, Any]:
    """Vs30, the classes and the depth to rock at each station; and their means along the line."""
    speeds, depths, interfaces, classes = [], [], [], []
    drilled = problem.ties.of_kind(ROCK).max(initial=0.0) if problem.ties else 0.0
    for at, reach in enumerate(_FELT * problem.seen[:, 1]):
        earths = drawn.earths(at)
        depths.append(_rock(problem, earths, max(reach, _FELT * drilled)))
        interfaces.append(_main_interface(earths, reach))
        if reach < site.VS30_DEPTH and len(earths) > 1:
            earths = with_unseen_ground(earths, reach, below=True)
        earths = with_discrepancy(earths, usual().discrepancy)
        speeds.append(site.vs30(earths))
        classes.append(classes_of(earths[:1], earths, likeliest=True))
    values = {"vs30": np.transpose(speeds), "bedrock_depth": np.transpose(depths)}
    values["interface_depth"], columns = np.transpose(interfaces), dict[str, Any]()
    for name, one in values.items():
        columns |= zip((name, f"{name}_low", f"{name}_high"), _ends(one), strict=True)
    for code, column in site.CLASS_COLUMNS.items():
        own = [one[code] for one in classes]
        columns[column] = [one["class"] for one in own]
        columns[f"{column}_probability"] = [one["probability"][one["class"]] for one in own]
    inversion.derived["vs30"] = _estimate(values["vs30"].mean(axis=1), "m/s")
    for name in ("bedrock_depth", "interface_depth"):
        if (found := np.isfinite(columns[name])).mean() > 0.5:
            inversion.derived[name] = _estimate(np.median(values[name][:, found], axis=1), "m")
    return columns


def _main_interface(earths: Floats, reach: float) -> Floats:
    """The depth of the greatest gain of Vs above ``reach`` (m); infinite where none is sharp."""
    tops, speeds = site.tops(earths)[:, 1:], earths[:, VS]
    gains = np.diff(speeds) * (speeds[:, 1:] > _SHARP * speeds[:, :-1]) * (tops <= reach)
    return np.where(gains.any(axis=1), tops[np.arange(len(tops)), gains.argmax(axis=1)], np.inf)


def _rock(problem: "LateralProblem", earths: Floats, reach: float) -> Floats:
    """The depth to rock, which is infinite where none lies above ``reach`` (m)."""
    seen = np.minimum(
        np.arange(earths.shape[2]), (site.tops(earths) <= reach).sum(axis=1)[:, None] - 1
    )
    above = np.take_along_axis(earths, seen[:, None], axis=2)
    return rock_depths(above, problem.soundings[0].rock_rule(None))


def _tie_values(problem: "LateralProblem", inversion: Inversion, drawn: Drawn) -> Floats:
    """In the best model and then in those drawn. Rock that the data cannot see is anywhere."""
    assert problem.ties is not None
    shares, term = (
        problem.shares_of_holes(),
        TieTerm(problem.ties, problem.soundings[0].rock_rule(None)),
    )
    values = np.zeros((sum(map(len, drawn.points)), len(shares)))
    for at in np.flatnonzero(shares.any(axis=0)):
        earths, reach = drawn.earths(int(at)), _FELT * problem.seen[at, 1]
        met, rock = term.values(earths), _rock(problem, earths, reach)
        rock = np.where(np.isfinite(rock), rock, anywhere_below(np.full(len(rock), reach)))
        met[:, np.isin(problem.ties["quantity"], (ROCK, END))] = rock[:, None]
        values += shares[:, at] * met
    return np.vstack([problem.tie_values(problem.points(inversion.best_model)), values])


def check_stations(problem: "LateralProblem", found: checks.Appraisal) -> Iterator[Notice]:
    def at(stations: np.ndarray) -> str:
        return f"x = {listed(f'{x:.10g}' for x in problem.x[stations])} m"

    named = {*problem.given[0], *problem.given[1]}
    if bounded := [name for name in problem.names if name.rsplit("_", 1)[0] in named]:
        yield from checks.at_bounds(found, bounded)
    residuals, misfit = residuals_of(found.best)[0], np.zeros(len(problem.x))
    for n, (one, first) in enumerate(zip(problem.soundings, problem.firsts, strict=True)):
        # Points of unknown mode are near some mode of any model, and would hide a poor fit.
        own = one.terms[0].main_series
        misfit[n] = rms(residuals[first + (own if len(own) else np.arange(one.n_data))])
    if (poor := misfit > _POOR * max(np.median(misfit), 0.6 * problem.unit)).any():
        yield Notice(
            "poor-fit",
            f"The data at {at(poor)} are fitted far worse than the rest, and count for less. Check "
            "them; where picks are of a higher mode, give their mode or leave them out.",
            f"The readings at {at(poor)} disagree with their neighbours, so the section is less "
            "sure there.",
        )
    reach, wanted = problem.seen[:, 1], problem.soundings[0].wanted_depth
    if (short := reach < wanted).any():
        seen = f"{reach[short].min():.2g} to {reach[short].max():.2g} m"
        yield Notice(
            "extrapolated" if short.mean() > 0.25 else "note",
            f"Vs30 is extrapolated at {short.sum()} of the {len(short)} stations, whose curves see "
            f"to {seen}. Its intervals allow for the ground below. Wavelengths of {2 * wanted:g} m "
            "would measure it.",
            f"The survey sees to only {seen} at {short.sum()} of its {len(short)} stations, so "
            "Vs30 and the site class there rest partly on assumption.",
        )
    if named:
        yield Notice(
            "assumed",
            "With bounds or fixed values, each layer is uniform in depth, and the intervals "
            "hold only if the ground is so.",
        )
