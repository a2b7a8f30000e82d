"""One file on its way to a survey: its columns as numbers, and what is said about them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from geoopt.core.arrays import Floats
from geoopt.core.errors import InputError, Notice, listed
from geoopt.core.survey import UNKNOWN_MODE, Survey
from geoopt.io.options import ReadOptions
from geoopt.io.source import Source, load
from geoopt.io.tables.headers import ColumnHeading
from geoopt.io.tables.suspects import ADVICE, SUSPECT
from geoopt.io.units import PERCENT, SIZES, remarked_length_unit

Mask = NDArray[np.bool_]

_MARKS = [-99999, -9999.99, -9999.9, -9999, -999.99, -999.9, -999.25, -999, -99.99, -99.9, -99]
_MARKS += [999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, -999999]
#: Beyond this, a number is a program's mark for no value (1e30, 1.70141e38).
_HUGE = 1e20
#: The share of exact copies beyond which they were pasted twice, not measured twice.
_PASTED = 0.2


@dataclass
class Reading:
    """Columns by plain name, ``line`` among them, in the file's units until they are converted."""

    source: Source
    options: ReadOptions
    values: dict[str, NDArray[Any]] = field(default_factory=dict)
    headings: dict[str, ColumnHeading] = field(default_factory=dict)
    #: The unit that a file format prescribes for a quantity, which writers do not always keep to.
    customary: dict[str, str] = field(default_factory=dict)
    #: Comments and titles above or among the rows.
    remarks: str = ""
    notices: list[Notice] = field(default_factory=list)
    #: The options that chose among what the file offers.
    chosen: set[str] = field(default_factory=set)
    #: For the survey's ``source``, beside the file's record.
    facts: dict[str, Any] = field(default_factory=dict)
    #: The easting and the northing (m) on each line of the file, where it has them.
    on_map: dict[int, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, path: Path, options: ReadOptions | None = None) -> Self:
        options = options or ReadOptions.parse({})
        return cls(load(path, encoding=options.encoding), options)

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.values[name]

    def __setitem__(self, name: str, column: Any) -> None:
        self.values[name] = np.broadcast_to(column, len(self)).copy()

    def __len__(self) -> int:
        return len(self["line"])

    def fill(self, lines: ArrayLike, **columns: ArrayLike) -> None:
        """Start afresh, with rows from these ``lines`` of the file."""
        self.values = {name: np.array(one) for name, one in {"line": lines, **columns}.items()}

    def say(self, code: str, message: str) -> None:
        self.notices.append(Notice(code, message))

    def assume(self, message: str) -> None:
        self.say("assumed", message)

    def lines(self, where: Mask) -> str:
        """``line 4``, or ``lines 4, 9, 12``."""
        numbers = np.unique(self["line"][where]).tolist()
        return f"line{'s' * (len(numbers) > 1)} {listed(numbers)}"

    def rows(self, where: Mask) -> str:
        """``2 rows (lines 4, 9)``."""
        count = int(where.sum())
        return f"{count:,} row{'s' * (count > 1)} ({self.lines(where)})"

    def error(self, cause: str, where: Mask | None = None) -> InputError:
        """The error for this file, at the first of the rows in ``where``."""
        return self.source.error(cause, None if where is None else int(self["line"][where].min()))

    def require(self, *choices: Sequence[str]) -> Sequence[str]:
        """The first of ``choices`` whose columns are all there."""
        for names in choices:
            if all(name in self for name in names):
                return names
        nearest = min(choices, key=lambda names: sum(name not in self for name in names))
        missing = " or ".join(name for name in nearest if name not in self)
        raise self.error(
            f"no column is recognised as {missing}. Name the columns in the header, or give "
            f"their order with --columns, such as {','.join(nearest)}."
        )

    def keep_only(self, names: Sequence[str]) -> None:
        self.values = {name: self[name] for name in [*names, "line"] if name in self}

    def keep_rows(self, where: Mask) -> None:
        self.values = {name: column[where] for name, column in self.values.items()}

    def leave_out(self, where: Mask, reason: str, code: str = "rows-left-out") -> None:
        """Drop rows, saying which and why. ``reason`` follows the words "rows with"."""
        if where.all():
            raise self.error(
                f"no usable rows are left after {self.rows(where)} with {reason}; "
                "check the values, and the order of the columns (--columns)."
            )
        if where.any():
            self.say(code, f"Left out {self.rows(where)} with {reason}.")
            self.keep_rows(~where)

    def suspect(self, where: Mask, place: Sequence[str], fault: str, done: str = "") -> None:
        """Warn of a station, whose ``place`` is in these columns. Unless something else was
        ``done``, leave its rows out.
        """
        if not where.any():
            return
        points = np.unique(self.points(place)[where], axis=0)
        at = listed(" / ".join(f"{value:.10g}" for value in point) for point in points)
        message = f"{self.rows(where)}, with {' / '.join(place)} = {at} m: {fault}."
        if where.all() and not done:
            raise self.error(f"{message} {ADVICE}")
        self.say(SUSPECT, f"Suspect station in {message} {done or 'It was left out.'} {ADVICE}")
        if not done:
            self.keep_rows(~where)

    def known(self, name: str) -> Floats:
        """A column, with NaN for each mark such as -999."""
        return np.where(missing_marks(self[name]), np.nan, self[name])

    def points(self, names: Sequence[str]) -> Floats:
        """These columns side by side, as the places of the rows."""
        return np.column_stack([self[name] for name in names])

    def leave_out_missing(self, names: Sequence[str]) -> None:
        """Drop rows in which one of these columns is empty, or holds a mark such as -999."""
        if blank := [name for name in names if np.isnan(self[name]).all()]:
            raise self.error(
                f"the column {blank[0]} holds no numbers; fill it in, or choose the columns "
                "with --columns."
            )
        empty = np.any([np.isnan(self[name]) for name in names], axis=0)
        self.leave_out(empty, "an empty cell, or text in place of a number")
        marked = np.any([missing_marks(self[name]) for name in names], axis=0)
        self.leave_out(marked, "a mark for a missing value, such as -999")
        for name in names:
            self[name] = np.where(np.abs(self[name]) < 1 / _HUGE, 0.0, self[name])

    def written_unit(self, name: str) -> str | None:
        return self.headings[name].unit if name in self.headings else None

    def stated_unit(self, name: str, quantity: str) -> str | None:
        """The unit of a column by the user's option, or else by its header."""
        option = getattr(self.options, f"{quantity}_unit", None)
        written = self.written_unit(name)
        if option and written in SIZES[quantity] and written != option:
            self.say(
                "unit-overridden",
                f"The header gives {name} in {written}, but it was read in {option}, "
                f"as --{quantity}-unit says.",
            )
        if written and not option and written not in SIZES[quantity]:
            raise self.error(
                f"the unit {written!r} in {self.headings[name].text!r} is not a unit of "
                f"{quantity}; write one of {listed(SIZES[quantity])} there, or name the "
                "columns and their units with --columns."
            )
        return option or written

    def convert_lengths(self, names: Sequence[str]) -> str | None:
        """Bring lengths to metres and return their unit; None, unconverted, if none is stated."""
        units = {name: self.stated_unit(name, "length") for name in names if name in self}
        stated = next((unit for unit in units.values() if unit), None)
        if stated is None:
            stated = remarked_length_unit(self.remarks)
            if stated is None:
                return None
            self.assume(f"Positions were read in {stated}, as a comment says; see --length-unit.")
        elif bare := [name for name, unit in units.items() if not unit]:
            self.assume(f"No unit is given for {listed(bare)}; {stated} is taken from the others.")
        for name, unit in units.items():
            self[name] = self[name] * SIZES["length"][unit or stated]
        return stated

    def convert(self, name: str, quantity: str, unit: str) -> None:
        """Bring the measured column from ``unit`` to SI, and ``sigma`` with it."""
        sizes = SIZES[quantity]
        self[name] = self[name] * sizes[unit]
        if "sigma" not in self:
            return
        own, written = self.written_unit("sigma"), self.written_unit(name)
        if own == PERCENT:
            size = np.abs(self[name]) / 100
        elif own is None or own == written:
            size = np.array(sizes[unit])
            if written and not own:
                self.assume(f"Sigma has no unit and was read in {unit}, as {name} is.")
        elif own in sizes:
            size = np.array(sizes[own])
        else:
            raise self.error(f"sigma is in {own!r}, but {name} is in {unit}; give both one unit.")
        self["sigma"] = self.known("sigma") * size

    def check_sigma(self, scale: float) -> None:
        """Fill gaps in ``sigma``, and doubt errors that are as large as ``scale``."""
        if "sigma" not in self:
            return
        usable = self["sigma"] > 1 / _HUGE
        if not usable.any():
            del self.values["sigma"]
            self.say("note", "No sigma is above zero, so the data are taken to have none stated.")
            return
        if np.median(self["sigma"][usable]) > scale > 0:
            self.say(
                "doubtful-sigma",
                "The errors are larger than the data themselves. If sigma is in another unit, "
                "write that in its header.",
            )
        if not usable.all():
            self["sigma"] = np.where(usable, self["sigma"], self["sigma"][usable].max())
            self.say(
                "missing-sigma",
                f"No sigma above zero in {self.rows(~usable)}; the file's largest is used there.",
            )

    def check_repeats(self, keys: Sequence[str], what: str) -> None:
        """Report rows that share ``keys``, and drop copies that are too many to be readings."""
        frame = pd.DataFrame({name: self[name] for name in self.values if name != "line"})
        if not frame.duplicated(list(keys)).any():
            return
        copies = frame.duplicated().to_numpy()
        if copies.mean() > _PASTED:
            self.leave_out(copies, "exactly the values of an earlier row", "duplicates")
            frame, copies = frame[~copies], copies[~copies]
        repeats = frame.duplicated(list(keys)).to_numpy()
        if repeats.any():
            message = f"Repeated measurements: {self.rows(repeats)} with the same {what} as an "
            message += "earlier row. All are kept."
            if copies.any():
                narrower = 1 - np.sqrt(1 - copies.mean())
                message += (
                    f" Exact copies among them ({copies.sum():,}) are no new evidence, and narrow "
                    f"the intervals by about {max(narrower, 0.01):.0%} unless you delete them."
                )
            self.say("repeated", message)

    def survey(self, names: Sequence[str], order: Sequence[str]) -> Survey:
        """The columns ``names``, with rows sorted by ``order`` and then by the other columns."""
        if self.options.site and "site" not in self.chosen:
            raise self.error("it is no table of several sites; drop --site.")
        self.keep_only(names)
        keys = list(dict.fromkeys([*order, *self.values]))
        rank = np.lexsort([self[key] for key in reversed(keys) if key in self])
        table = pd.DataFrame({name: column[rank] for name, column in self.values.items()})
        return Survey(table, self.notices, self.source.record | self.facts)


def missing_marks(values: NDArray[Any]) -> Mask:
    """Where a value such as -999 or 1e30 lies far outside the other values."""
    huge = np.abs(values) > _HUGE
    marked = np.isin(values, _MARKS)
    others = values[~marked & ~huge & ~np.isnan(values)]
    if len(others) < 2 or not marked.any():
        return huge
    low, high = others.min(), others.max()
    far = (values < low - (high - low) / 2) | (values > high + 2 * (high - low))
    return huge | (marked & far)


def chosen_curve(reading: Reading, names: list[str], what: str) -> str:
    """The one of ``names`` that ``--curve`` asks for."""
    wanted = reading.options.curve
    for name in names:
        if wanted is not None and name.removesuffix(".0") == wanted.removesuffix(".0"):
            return name
    raise reading.error(
        f"it holds the curves of {len(names)} {what}; give --curve one of: {listed(names)}."
    )


def chosen_mode(reading: Reading, offered: Sequence[tuple[str, float]]) -> tuple[str, float]:
    """The one wave and mode, of those that a curve may be, that ``--wave`` and ``--mode`` leave."""
    wave, mode = (
        (given or [""])[0].lower() for given in (reading.options.wave, reading.options.mode)
    )
    left = sorted(set(offered))
    if len(left) > 1:
        reading.chosen |= {"wave", "mode"}
        left = [(w, m) for w, m in left if w.startswith(wave) and mode in ("", "unknown", f"{m:g}")]
    if mode == "unknown" and len({w for w, _ in left}) == 1 and len(offered) > 1:
        return left[0][0], UNKNOWN_MODE
    if len(left) != 1:
        names = " or ".join(f"{w} {m:g}" for w, m in dict.fromkeys(offered))
        raise reading.error(
            f"a curve has {len(offered)} possible modes ({names}); say which it is with --wave and "
            "--mode."
        )
    return left[0]
