"""The dispersion picker, and its files: the curve, its record and its report."""

from importlib.metadata import version
from typing import Any

import pandas as pd

from geoopt.core.errors import listed, notices_to_json
from geoopt.io.writing import csv_text, json_text
from geoopt.picking.base import Picker
from geoopt.picking.dispersion import figures
from geoopt.picking.dispersion.options import PickOptions
from geoopt.picking.dispersion.run import Picking, pick_files
from geoopt.picking.dispersion.station import Station
from geoopt.report.blocks import Block, Chart, Notices, Section, Table, Text
from geoopt.report.page import render_page
from geoopt.version import __version__

FORMAT = 1
TITLE = "Surface-wave picks"
MOST_DRAWN = 24
_REFERENCE = (
    "Park, Miller and Xia (1998), Imaging dispersion curves of surface waves on multi-channel "
    "record, SEG Expanded Abstracts."
)


def _files(picking: Picking) -> dict[str, str]:
    return {
        "curve.csv": _curve_text(picking),
        "picking.json": json_text(_record(picking)),
        "report.html": _report(picking),
    }


PICKER = Picker(PickOptions, pick_files, _files)


def _curve_text(picking: Picking) -> str:
    return csv_text(picking.curve.round({"frequency": 4, "velocity": 2, "sigma": 2}))


def _record(picking: Picking) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": __version__,
        "inputs": picking.inputs,
        "settings": _settings(picking),
        "n_picks": len(picking.curve),
        "sources": [_facts(station) for station in picking.stations],
        "left_out": picking.left_out.round(3).to_dict("records"),
        **notices_to_json(picking.notices),
    }


def _settings(picking: Picking) -> dict[str, Any]:
    settings = picking.options.model_dump(exclude_none=True)
    return {key: value.name if key == "geometry" else value for key, value in settings.items()}


def _facts(station: Station) -> dict[str, Any]:
    spread = station.spread
    return {
        "position": station.shots[0].source,
        "records": [shot.name for shot in station.shots],
        "traces": len(spread.offset),
        "offsets": spread.offset[[0, -1]],
        "wavelength_limits": [spread.shortest, spread.longest],
        "n_picks": len(station.picks),
    }


def _report(picking: Picking) -> str:
    curve = Chart(
        "Dispersion curve",
        figures.curve_figure(picking.curve, picking.stations),
        "Bars are one standard error. They allow for noise, the width of the peak, the source's "
        "near field, and the scatter between blows and between sources.",
        wide=True,
    )
    sections = [
        Section("Result", [Text(picking.summary, lead=True), Notices(picking.notices), curve])
    ]
    sections += [
        Section(station.label, _evidence(station, picking), folded=rank > 2)
        for rank, station in enumerate(picking.stations[:MOST_DRAWN])
    ]
    sections += [
        Section("Limits", _limits(picking)),
        Section("Picks", [_picks(picking)], folded=True),
        Section("Settings and inputs", _provenance(picking)),
    ]
    names = listed((entry["file"] for entry in picking.inputs), most=4)
    return render_page(TITLE, names, sections)


def _evidence(station: Station, picking: Picking) -> list[Block]:
    first, count = station.shots[0], len(station.shots)
    stacked = f", from {count} blows stacked" if count > 1 else ""
    return [
        Chart(
            "Gather",
            figures.gather_figure(first),
            f"{first.name}: the traces and times that were used, each scaled to its own peak.",
        ),
        Chart(
            "Dispersion image",
            figures.image_figure(station, picking.curve),
            f"The phase-shift transform{stacked}. The slowest steady ridge is taken for the "
            "fundamental mode; a mode that the source did not excite cannot be seen.",
        ),
    ]


def _limits(picking: Picking) -> list[Block]:
    spreads = [
        {
            "Source": station.label,
            "Blows": len(station.shots),
            "Traces": len(station.spread.offset),
            "Offsets (m)": _span(*station.spread.offset[[0, -1]]),
            "Wavelengths (m)": _span(station.spread.shortest, station.spread.longest),
            "Picks": len(station.picks),
        }
        for station in picking.stations
    ]
    bands = [
        {"Frequency (Hz)": _span(fmin, fmax), "Why": reason[0].upper() + reason[1:]}
        for fmin, fmax, reason in picking.left_out.itertuples(index=False)
    ]
    caption = (
        "The longest wavelength is the spread's length or its mean offset, whichever is less. "
        "The shortest is about one receiver spacing."
    )
    return [
        Table("What each spread can measure", pd.DataFrame(spreads), caption),
        Table("What was left out", pd.DataFrame(bands)),
    ]


def _span(low: float, high: float) -> str:
    return " to ".join(dict.fromkeys(f"{float(f'{value:.3g}'):g}" for value in (low, high)))


def _picks(picking: Picking) -> Table:
    frame = picking.curve.assign(wavelength=lambda rows: rows["velocity"] / rows["frequency"])
    frame.columns = ["Frequency (Hz)", "Velocity (m/s)", "Sigma (m/s)", "Wavelength (m)"]
    caption = "Invert them with: geoopt invert dispersion curve.csv"
    return Table("Curve", frame, caption, downloads={"curve.csv": _curve_text(picking)})


def _provenance(picking: Picking) -> list[Block]:
    settings = [
        (f"--{key.replace('_', '-')}", listed(value if isinstance(value, list) else [value]))
        for key, value in _settings(picking).items()
    ]
    inputs = pd.DataFrame(picking.inputs)[["file", "format", "sha256"]]
    inputs.columns = ["File", "Format", "SHA-256"]
    binary = any(entry["format"] not in ("text", "geometry") for entry in picking.inputs)
    versions = [f"{name} {version(name)}" for name in ["numpy", *["obspy"] * binary]]
    return [
        Table(
            "Options",
            pd.DataFrame(settings, columns=["Option", "Value"]),
            "" if settings else "No options were given: the geometry is that of the headers.",
        ),
        Table("Inputs", inputs),
        Text(f"geoopt {__version__}, {', '.join(versions)}. Method: {_REFERENCE}"),
    ]
