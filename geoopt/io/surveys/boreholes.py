"""Boreholes from a table or from AGS4, placed along a survey's line."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoopt.core.boreholes import Borehole
from geoopt.core.errors import Notice, listed
from geoopt.io.formats.ags4 import is_ags, read_ags
from geoopt.io.tables.columns import table_in, take_columns, text_lines
from geoopt.io.tables.headers import Column, error_column
from geoopt.io.tables.reading import Reading
from geoopt.io.units import PERCENT, SIZES

_ROCK, _WATER = r"(bed)?rock(head)?|basement", r"(ground)?water(table|level)?|gwl|gwt"
_LENGTHS = {
    "x": r"x|position|chainage|distance|station",
    "aside": r"aside|offset|offline|distancefromline",
    "easting": r"east(ing)?|e",
    "northing": r"north(ing)?|n|y",
    "rock_depth": rf"({_ROCK})(depth)?|depth(to)?({_ROCK})",
    "end_depth": r"(end|final|total|hole|termination)depth|eoh|end",
    "water_depth": rf"({_WATER})(depth)?|depth(to)?({_WATER})",
    "top": r"(depth)?(top|from)(depth)?",
    "base": r"(depth)?(base|bottom|to)(depth)?",
    "depth": r"depth|z",
}
_VOCABULARY = [
    Column("name", "word", r"name|((bore)?hole|bh|loca(tion)?|well)(name|id|no|number)?", "id"),
    *(Column(name, "length", names, is_enough=True) for name, names in _LENGTHS.items()),
    Column("stratum", "word", r"strat(um|a)|geology|lithology|description|material|formation"),
    Column("vs", "velocity", r"vs|s(wave)?velocity|shear(wave)?velocity"),
    Column("vp", "velocity", r"vp|p(wave)?velocity"),
    error_column(_LENGTHS["rock_depth"]),
]
_OF_A_HOLE = [
    "x",
    "aside",
    "easting",
    "northing",
    "rock_depth",
    "end_depth",
    "water_depth",
    "sigma",
]
_DEPTHS = ["rock_depth", "end_depth", "water_depth", "top", "base", "depth", "sigma"]
#: The velocities of any ground (m/s).
_SPEEDS = (20, 9000)


def read_boreholes(
    path: Path, rock: Sequence[str], ends: Sequence[float] | None
) -> tuple[list[Borehole], list[Notice], dict[str, str]]:
    """The holes, the remarks on them, and the file's record.

    ``rock`` names the strata that are rock. ``ends`` are the easting and northing of the line's
    x = 0, and then of any point further along it.
    """
    reading = Reading.of(path)
    rows = read_ags(reading.source) if is_ags(reading.source) else _table(reading)
    rows = rows.reindex(columns=[*dict.fromkeys([*rows, *_LENGTHS, "sigma", "vs", "vp"])])
    rows["stratum"] = rows.get("stratum", pd.Series("", rows.index)).fillna("")
    _refuse_impossible(reading, rows)
    rows = _placed(reading, rows, ends).copy()
    rows["is_rock"] = [_is_rock(row, rock) for row in rows.to_dict("records")]
    strata = listed(dict.fromkeys(repr(text[:40]) for text in rows["stratum"] if text), 8)
    if rock and not rows["is_rock"].any():
        raise reading.error(
            f"no stratum is {listed(map(repr, rock))}; "
            + (f"give --rock words from {strata}." if strata else "it has none, so drop --rock.")
        )
    known = bool(rock or not strata or rows["rock_depth"].notna().any())
    if not known:
        message = f"Nothing says which stratum is rock, so none is tied. Give --rock from {strata}."
        reading.say("borehole-unused", message)
    holes = [_hole(reading, own, known) for _, own in rows.groupby("name", sort=False)]
    name = reading.source.name
    notices = [Notice(one.code, f"{name}: {one.message}") for one in reading.notices]
    return holes, notices, reading.source.record


def _table(reading: Reading) -> pd.DataFrame:
    table = table_in(reading, text_lines(reading), _VOCABULARY)
    if not table.headers:
        raise reading.error("it has no header; begin it with one, such as name,x,rock_depth.")
    take_columns(reading, table, _VOCABULARY, lambda _: None)
    measured = ["rock_depth", "end_depth", "water_depth", "top", "base", "vs", "vp"]
    if not any(name in reading for name in measured):
        raise reading.error(f"no column says what the holes met; name one of {listed(measured)}.")
    share = reading.written_unit("sigma") == PERCENT
    lengths = [name for name in (*_LENGTHS, *["sigma"][share:]) if name in reading]
    for name in filter(reading.__contains__, [*_DEPTHS, "vs", "vp"]):
        reading[name] = np.where(np.isin(reading[name], [-999, -9999]), np.nan, reading[name])
    if not reading.convert_lengths(lengths):
        reading.assume("Depths and positions have no unit, and were read in metres.")
    if share:
        reading["sigma"] = reading["sigma"] * reading.values.get("rock_depth", np.nan) / 100
    for name in filter(reading.__contains__, ("vs", "vp")):
        unit = reading.stated_unit(name, "velocity") or "m/s"
        reading[name] = reading[name] * SIZES["velocity"][unit]
    rows = pd.DataFrame(reading.values)

    def written(name: str) -> Any:
        cells = table.columns[table.headers.index(reading.headings[name].text)].split("\n")
        return pd.Series(cells, table.lines)[reading["line"]].to_numpy()

    for name in filter(reading.__contains__, ("name", "stratum")):
        rows[name] = written(name)
    if "rock_depth" in rows:  # which, if it were passed over, would say that there is no rock
        for cell, row in zip(written("rock_depth"), rows.to_dict("records"), strict=True):
            if np.isnan(row["rock_depth"]) and re.match(r"[^\d#-]+\d", cell):
                fault = (
                    f"rock_depth is {cell[:40]!r}; give a number, or leave it empty for no rock."
                )
                raise reading.source.error(fault, int(row["line"]))
    if "name" not in rows or (rows["name"] == "").all():
        places = rows.reindex(columns=["x", "easting", "northing"]).ffill().fillna(0)
        rows["name"] = "Hole " + (places.groupby([*places], sort=False).ngroup() + 1).astype(str)
    # A name may be written on the first of its rows only.
    return rows.assign(name=rows["name"].mask(rows["name"] == "").ffill().fillna("Hole"))


def _refuse_impossible(reading: Reading, rows: pd.DataFrame) -> None:
    faults = {
        f"{name} is negative; give depths below the ground": rows[name] < 0 for name in _DEPTHS
    }
    faults["a stratum's base is above its top; correct it"] = rows["base"] < rows["top"]
    faults["sigma is zero; give an error, or leave it empty"] = rows["sigma"] == 0
    for name in ("vs", "vp"):
        given = rows[name].notna()
        fault = f"{name} is no ground's velocity; name its unit in the header"
        faults[fault] = given & ~rows[name].between(*_SPEEDS)
        fault = f"{name} has no depth; give one, or a top and a base"
        faults[fault] = given & rows["depth"].isna() & (rows["top"] + rows["base"]).isna()
    for fault, where in faults.items():
        if where.any():
            raise reading.source.error(f"{fault}.", int(rows["line"][where].min()))


def _placed(reading: Reading, rows: pd.DataFrame, ends: Sequence[float] | None) -> pd.DataFrame:
    """Turn map coordinates into ``x`` and ``aside``. Beside an easting, an x is one already."""
    if rows["easting"].isna().all() and rows["northing"].notna().any():
        rows["easting"], rows["x"] = rows["x"], np.nan
    mapped = (rows["easting"] + rows["northing"]).notna()
    if not mapped.any() or (ends is None and rows["x"].notna().any()):
        return rows
    if ends is None:
        raise reading.error(
            "its holes have map coordinates, and the survey has none. Give --line-ends E,N,E,N, "
            "for the line's x = 0 and then its far end."
        )
    start, far = complex(*ends[:2]), complex(*ends[2:])
    points = (rows["easting"] + 1j * rows["northing"])[mapped].to_numpy()
    turned = (points - start) * abs(far - start) / (far - start)
    rows.loc[mapped, "x"], rows.loc[mapped, "aside"] = turned.real, turned.imag
    placed = rows["name"].isin(rows["name"][rows["x"].notna()])
    if not placed.all():
        names = listed(rows["name"][~placed].unique())
        reading.say("borehole-unused", f"Left out {names}, for lack of coordinates.")
    return rows[placed]


def _is_rock(row: dict[Any, Any], rock: Sequence[str]) -> bool:
    """Logs write a stratum's main material in capitals: CLAY with bits of chalk is no chalk."""
    text = row["stratum"]
    codes = [text, *(row["codes"] if isinstance(row.get("codes"), list) else [])]
    main = " ".join(re.findall(r"\b[A-Z]{3,}\b", text)) or text
    return any(
        word.casefold() in map(str.casefold, codes)
        or re.search(rf"(?<!\w){re.escape(word)}(?!\w)", main, re.IGNORECASE)
        for word in rock
    )


def _hole(reading: Reading, rows: pd.DataFrame, looked_for_rock: bool) -> Borehole:
    name, values = rows["name"].iloc[0], {}
    for column in _OF_A_HOLE:
        if len(given := rows[column].dropna().unique()) > 1:
            raise reading.source.error(
                f"{name} has two values of {column}, {given[0]:.10g} and {given[1]:.10g}; give "
                "each hole a name of its own.",
                int(rows["line"][rows[column] == given[1]].min()),
            )
        values[column] = float(given[0]) if len(given) else np.nan
    strata = rows[rows["top"].notna() | rows["base"].notna()].sort_values(["top", "base"])
    strata["top"] = strata["top"].fillna(strata["base"].shift(fill_value=0.0))
    last = np.fmax(values["end_depth"], strata[["top", "base"]].max(axis=None))
    strata["base"] = strata["base"].fillna(strata["top"].shift(-1, fill_value=last))
    if np.isnan(values["rock_depth"]) and len(rock := strata[strata["is_rock"]]):
        values["rock_depth"], text = rock[["top", "stratum"]].iloc[0]
        reading.assume(f"In {name}, rock is {text[:40]!r}, from {values['rock_depth']:g} m.")
    if values["rock_depth"] > values["end_depth"]:
        raise reading.source.error(
            f"{name} meets rock below its own end; correct one depth.", int(rows["line"].min())
        )
    named = strata[strata["stratum"] != ""]
    if len(named):
        values["end_depth"] = float(last)
    place = values.pop("easting"), values.pop("northing")
    return Borehole(
        name,
        **values | {"aside": abs(float(np.nan_to_num(values["aside"])))},
        looked_for_rock=looked_for_rock,
        strata=list(named[["top", "base", "stratum"]].itertuples(index=False, name=None)),
        logs={wave: log for wave in ("vs", "vp") if (log := _log(rows, wave))},
        place=place if np.isfinite(place).all() else None,
    )


def _log(rows: pd.DataFrame, wave: str) -> list[tuple[float, float, float]]:
    """A velocity at one depth holds half way to the next, or for a metre if there is none."""
    rows = rows[rows[wave].notna()]
    beds = rows[rows["depth"].isna() & (rows["base"] > rows["top"])]
    found = list(beds[["top", "base", wave]].itertuples(index=False, name=None))
    if len(points := rows.groupby("depth")[wave].mean()):
        depth = points.index.to_numpy()
        steps = np.diff(depth) if len(depth) > 1 else np.ones(1)
        edges = np.append(
            depth[0] - steps[0] / 2, depth + np.append(steps, steps[-1])[: len(depth)] / 2
        )
        found += zip(edges[:-1].clip(0).tolist(), edges[1:].tolist(), points, strict=True)
    return sorted(found)
