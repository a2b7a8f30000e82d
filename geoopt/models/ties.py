"""What boreholes say of the ground, as rows that a model must meet within their errors."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from geoopt.core.arrays import Floats
from geoopt.core.boreholes import Borehole
from geoopt.core.errors import InputError, Notice, listed
from geoopt.core.options import Numbers, Options, Words
from geoopt.core.survey import Survey

#: What a tie can be of. At ``END``, rock lies anywhere deeper.
ROCK, END, WATER, LOG_VP, LOG_VS = "rock_depth", "end_depth", "water_depth", "vp", "vs"
#: Ground of this Vp (m/s) is below the water table, or is rock.
WET_VP = 1300.0
#: Errors in m, and as a share of the depth. Waves and drillers do not see quite the same rockhead,
#: and Vp rises only where the last air has left the pores.
_OF_ROCK, _OF_WATER = (0.1, 0.05), (0.5, 0.15)
#: The error that each metre from the survey adds to a depth (m); and to a velocity, as a share.
_SLOPE, _DRIFT = 0.1, 0.005
#: A log stands for so many means, each with this error: it sees a metre of ground, and waves many.
_MEANS, _OF_LOG = 8, 0.12
#: A hole is left out beyond this share of the survey's length, and beyond so many metres.
_FAR = 0.5, 50.0
_COLUMNS = ["name", "x", "quantity", "drilled", "sigma", "top", "base"]


class TieOptions(Options):
    boreholes: Path | None = Field(
        None, description="Holes to tie the answer to: a table of name, x, rock_depth, or AGS4."
    )
    rock: Words | None = Field(
        None, description="The strata of --boreholes that are rock, by word or code."
    )
    line_ends: Numbers | None = Field(
        None,
        min_length=4,
        max_length=4,
        description="Easting and northing of the line's x = 0, then of its far end, as E,N,E,N.",
    )

    @model_validator(mode="after")
    def _with_boreholes(self) -> Self:
        if self.boreholes is None and self.rock:
            raise ValueError("--rock describes --boreholes; give that file too")
        if self.line_ends and self.line_ends[:2] == self.line_ends[2:]:
            raise ValueError("--line-ends names one point twice; give both ends of the line")
        return self


TIE_OPTIONS = set(TieOptions.model_fields)


@dataclass(frozen=True)
class Ties:
    """``table`` has a row for each thing that the ``holes`` say, and a model meets those ``used``.

    A row's ``drilled`` value and ``sigma`` are in m, or in m/s for a log from ``top`` to ``base``.
    """

    holes: Sequence[Borehole]
    table: pd.DataFrame
    used: np.ndarray

    @classmethod
    def of(
        cls, holes: Sequence[Borehole], quantities: Collection[str], span: Sequence[float] | None
    ) -> Self:
        """Those of the ``quantities`` that a model has, for a survey over this ``span`` of x."""
        rows = [row for hole in holes for row in _rows(hole, _distance(hole, span))]
        table = pd.DataFrame([row for row in rows if row[2] in quantities], columns=_COLUMNS)
        numbers = dict.fromkeys({*_COLUMNS} - {"name", "quantity"}, float)
        return cls(holes, table.astype(numbers), np.ones(len(table), bool))

    def __getitem__(self, column: str) -> Any:
        return self._columns[column]

    @cached_property
    def _columns(self) -> dict[str, Any]:
        """A search reads these for every model, and a DataFrame is slow to give them."""
        return {name: self.table[name].to_numpy() for name in _COLUMNS}

    def using(self, used: np.ndarray) -> Self:
        return replace(self, used=used)

    def of_kind(self, *quantities: str) -> Floats:
        """The drilled values of the used rows that are of these."""
        return self["drilled"][self.used & np.isin(self["quantity"], quantities)]

    @cached_property
    def ceilings(self) -> Floats:
        """Any greater prediction counts as this, even an infinite one."""
        return np.where(
            self["quantity"] == END, self["drilled"], 3 * self["drilled"] + 10 * self["sigma"]
        )

    def residuals(self, values: Floats) -> Floats:
        """In standard errors, (models, used), of ``values`` (models, rows)."""
        return ((np.minimum(values, self.ceilings) - self["drilled"]) / self["sigma"])[:, self.used]


def water_table_in(holes: Sequence[Borehole], span: Sequence[float] | None) -> float | None:
    """The mean depth (m) at which they met water, if any did."""
    water = Ties.of(holes, [WATER], span)
    return (
        float(np.average(water["drilled"], weights=water["sigma"] ** -2))
        if len(water.table)
        else None
    )


def _distance(hole: Borehole, span: Sequence[float] | None) -> float:
    beyond = 0.0 if span is None else np.nan_to_num(hole.x - np.clip(hole.x, span[0], span[1]))
    return float(np.hypot(beyond, hole.aside))


def _rows(hole: Borehole, distance: float) -> Iterator[tuple[Any, ...]]:
    def of_depth(quantity: str, depth: float, error: tuple[float, float], given: float) -> Any:
        own = np.hypot(error[0], error[1] * depth) if np.isnan(given) else given
        return hole.name, hole.x, quantity, depth, np.hypot(own, _SLOPE * distance), np.nan, np.nan

    if hole.rock_depth >= 0:
        yield of_depth(ROCK, hole.rock_depth, _OF_ROCK, hole.sigma)
    elif hole.end_depth > 0 and hole.looked_for_rock:
        yield of_depth(END, hole.end_depth, _OF_ROCK, hole.sigma)
    if hole.water_depth >= 0 and not hole.rock_depth <= hole.water_depth:
        yield of_depth(WATER, hole.water_depth, _OF_WATER, np.nan)
    for wave, log in hole.logs.items():
        for part in np.array_split(np.array(log), min(_MEANS, len(log))):
            top, base, speed = part.T
            mean = 1 / np.average(1 / speed, weights=base - top)
            sigma = mean * np.hypot(_OF_LOG, _DRIFT * distance)
            yield hole.name, hole.x, wave, mean, sigma, top.min(), base.max()


def holes_of(
    survey: Survey, options: TieOptions, x: Any = None, *, placed: bool = False
) -> list[Borehole]:
    """The holes that the options name, near stations at ``x`` (m). Remarks go to the ``survey``.

    A model that varies along the line needs them ``placed``.
    """
    if options.boreholes is None:
        return []
    from geoopt.io.surveys.boreholes import read_boreholes

    ends = options.line_ends or survey.source.get("line_ends")
    holes, notices, source = read_boreholes(options.boreholes, options.rock or (), ends)
    survey.source["boreholes"] = source
    survey.notices += notices
    if unplaced := [hole.name for hole in holes if placed and np.isnan(hole.x)]:
        raise InputError(
            f"{source['file']} does not say where {listed(unplaced)} stands; give each hole an x "
            "along the line, or an easting and a northing."
        )
    span = None if x is None else (np.min(x), np.max(x))
    if x is None and options.line_ends:
        span = 0.0, abs(complex(*options.line_ends[2:]) - complex(*options.line_ends[:2]))
    most = max(_FAR[0] * np.ptp(span or 0), _FAR[1])
    far = {hole.name: apart for hole in holes if (apart := _distance(hole, span)) > most}
    if len(far) == len(holes):
        raise InputError(
            f"The nearest hole of {source['file']} is {min(far.values()):.4g} m from the survey; "
            "check that both have the same coordinates, in the same unit, or give --line-ends."
        )
    if far:
        message = f"Left out {listed(far)}, as over {most:.3g} m from the survey."
        survey.notices.append(Notice("note", message))
    near = [hole for hole in holes if hole.name not in far]
    # A curve has no x of its own, so the whole distance is the hole's.
    return [replace(one, aside=_distance(one, span)) if x is None else one for one in near]
