"""Dispersion curves in other programs' formats: dinver, Geopsy, SURF96 and swprocess."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from geoopt.core import limits
from geoopt.core.errors import InputError, listed
from geoopt.tables.archives import tar_member
from geoopt.tables.cells import SPACES, Table, tabulate
from geoopt.tables.columns import take
from geoopt.tables.headers import Column, Heading
from geoopt.tables.reading import Reading
from geoopt.tables.source import MOST_LINES, Source

_SURF96 = {
    1: Column("wave", "word", ""),
    2: Column("kind", "word", ""),
    4: Column("mode", "number", ""),
    5: Column("period", "time", ""),
    6: Column("velocity", "velocity", ""),
    7: Column("sigma", "error", ""),
}
_MODEL = re.compile(r"#\s*Layered model (\d+)")
_WAVE = re.compile(r"\W*(?:\d+ )?(rayleigh|love)(?: (\d{1,3})| dispersion mode\(s\))?\W*$", re.I)
_MODE = re.compile(r"\W*mode:? ?(\d{1,3})\W*$", re.IGNORECASE)


def is_surf96(lines: list[str]) -> bool:
    return any(line.lstrip().upper().startswith("SURF96 ") for line in lines[:200])


def read_surf96(reading: Reading, lines: list[str]) -> None:
    """Rows of ``SURF96 wave kind flag mode period velocity sigma``, in s and km/s."""
    rows = [n for n, line in enumerate(lines, 1) if line.strip()[:1] not in ("", "#")]
    lines = [" ".join(line.split()[:8]) for line in lines]
    table = tabulate(reading.source, lines, rows, 8, SPACES)
    take(reading, table, {i: Heading(c, c.name, None, False) for i, c in _SURF96.items()})
    reading.leave_out(np.isnan(reading["period"]), "no SURF96 record")
    reading.customary = {"time": "s", "velocity": "km/s"}


def read_target(reading: Reading) -> None:
    """The enabled dispersion curves of a dinver .target; ``line`` counts their points."""
    from defusedxml.ElementTree import ParseError, fromstring

    text = Source(reading.source.name, tar_member(reading.source, "contents.xml")).text
    if text.count("<") > MOST_LINES:
        raise reading.error("its contents.xml has too many elements to be a dispersion target.")
    try:
        points = list(_target_points(reading, fromstring(text, forbid_dtd=True)))
    except InputError:
        raise
    except (ParseError, ValueError):
        raise reading.error(
            "its contents.xml is damaged or declares entities; save the target again in dinver."
        ) from None
    if not points:
        raise reading.error("it holds no enabled dispersion curve; add one in dinver.")
    names = ["frequency", "slowness", "sigma", "mode", "wave", "kind", "valid"]
    reading.values = {"line": np.arange(1, len(points) + 1)}
    for name, column in zip(names, zip(*points, strict=True), strict=True):
        reading[name] = np.array(column)
    reading.leave_out(~reading["valid"], "a point marked as not valid")
    reading.customary = {"frequency": "Hz", "slowness": "s/m"}


def _target_points(reading: Reading, root: Any) -> Iterator[tuple[Any, ...]]:
    for curve in root.iterfind("TargetList/*[@type='dispersion']/ModalCurve"):
        if curve.findtext("enabled", "true").strip() == "false":
            continue
        modes = curve.findall("Mode")
        if len(modes) != 1:
            raise reading.error(f"a curve has {len(modes)} modes; give each one mode in dinver.")
        wave = modes[0].findtext("polarization") or modes[0].findtext("polarisation", "")
        kind, index = modes[0].findtext("slowness", ""), float(modes[0].findtext("index", "0"))
        for point in curve:
            if point.tag in ("StatPoint", "RealStatisticalPoint"):
                values = [float(point.findtext(tag, "nan")) for tag in ("x", "mean", "stddev")]
                is_valid = point.findtext("valid", "true").strip() != "false"
                yield *values, index, wave.strip().lower()[:20], kind.strip().lower()[:20], is_valid


def is_peaks(source: Source) -> bool:
    return b"{" in source.data[:64] and source.text.lstrip().startswith("{")


def read_peaks(reading: Reading) -> None:
    """The valid picks in swprocess' JSON; ``line`` counts the entries."""
    text = reading.source.text
    if sum(map(text.count, ",[{")) > 4 * limits.ROWS:
        raise reading.error(f"it has more than the limit of {limits.ROWS:,} picks; split it.")
    try:
        curves = {
            position: np.array(
                [
                    peaks["frequency"],
                    peaks["velocity"],
                    peaks.get("valid", [True] * len(peaks["velocity"])),
                ],
                dtype=float,
            ).reshape(3, len(peaks["velocity"]))
            for position, peaks in json.loads(text).items()
        }
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, OverflowError):
        curves = {}
    if not any(curve.size for curve in curves.values()):
        raise reading.error(
            "this JSON is not a swprocess peaks file, with lists of frequency and velocity "
            "for each source position; save the curve as CSV."
        )
    if reading.options.curve is not None:
        curves = {(name := _chosen(reading, list(curves), "source positions")): curves[name]}
    elif len(curves) > 1:
        reading.assume(f"The picks of all sources ({listed(curves)}) were read; see --curve.")
    frequency, velocity, valid = np.concatenate(list(curves.values()), axis=1)
    reading.values = {"line": np.arange(1, len(valid) + 1)}
    reading["frequency"], reading["velocity"] = frequency, velocity
    reading.leave_out(valid != 1, "a pick marked as not valid")
    reading.customary = {"frequency": "Hz", "velocity": "m/s"}


def is_geopsy(table: Table) -> bool:
    return any("dispersion mode(s)" in remark for remark in table.remarks.values())


def label_from_remarks(reading: Reading, table: Table) -> None:
    """Give each row the wave and mode that the comments above it name, and keep one model."""
    marks: dict[str, dict[int, Any]] = {"wave": {}, "mode": {}, "model": {}}
    for line, remark in table.remarks.items():
        if found := _WAVE.match(remark[:200]):
            marks["wave"][line] = found[1].lower()
            marks["mode"][line] = float(found[2] or 0)
        elif found := _MODE.match(remark[:200]):
            marks["mode"][line] = float(found[1])
        elif found := _MODEL.match(remark[:40]):
            marks["model"][line] = found[1]
    for name, default in (("wave", "rayleigh"), ("mode", 0.0), ("model", "")):
        if marks[name] and name not in reading:
            above = np.searchsorted(list(marks[name]), reading["line"])
            reading[name] = np.array([default, *marks[name].values()])[above]
    models = list(dict.fromkeys(marks["model"].values()))
    if len(models) > 1:
        keep = reading["model"] == _chosen(reading, models, "models")
        reading.values = {name: column[keep] for name, column in reading.values.items()}


def _chosen(reading: Reading, names: list[str], what: str) -> str:
    wanted = reading.options.curve
    for name in names:
        if wanted is not None and name.removesuffix(".0") == wanted.removesuffix(".0"):
            return name
    raise reading.error(
        f"it holds the curves of {len(names)} {what}; give --curve one of: {listed(names)}."
    )
