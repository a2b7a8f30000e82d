"""A picking as plain data, from which alone its report is drawn."""

import io
import json
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoopt.core.errors import InputError, Notice, notices_to_json
from geoopt.io.writing import json_text, jsonable
from geoopt.version import __version__

FORMAT = 2
RECORD_FILE, ARRAYS_FILE = "picking.json", "picking.npz"
Panel = dict[str, np.ndarray]


@dataclass
class Saved:
    """``table`` is the file to invert, and ``record`` is picking.json.

    ``panels`` holds the arrays that show the first of the record's ``sources``, one for each.
    """

    table: pd.DataFrame
    record: dict[str, Any]
    panels: list[Panel]

    @property
    def notices(self) -> list[Notice]:
        return [Notice(**one) for one in [*self.record["warnings"], *self.record["notes"]]]

    def files(self) -> dict[str, str | bytes]:
        packed: dict[str, Any] = {"format": np.array(FORMAT)}
        for rank, panel in enumerate(self.panels):
            packed |= {f"{rank}/{name}": array for name, array in panel.items()}
        buffer = io.BytesIO()
        np.savez_compressed(buffer, **packed)
        return {RECORD_FILE: json_text(self.record), ARRAYS_FILE: buffer.getvalue()}


def new_record(
    kind: str, inputs: list[dict[str, Any]], notices: Sequence[Notice], **facts: Any
) -> dict[str, Any]:
    libraries = ["numpy", *{"obspy" for entry in inputs if entry["format"] == "SEG-2"}]
    head = {"format": FORMAT, "version": __version__, "kind": kind, "inputs": inputs}
    tail = {"libraries": {name: version(name) for name in libraries}}
    return jsonable(head | facts | notices_to_json(dict.fromkeys(notices)) | tail)


def read_record(folder: Path) -> dict[str, Any]:
    """picking.json, in today's format."""
    path = folder / RECORD_FILE
    try:
        record = json.loads(path.read_text(encoding="utf-8-sig"))
        if record["format"] == 1:  # always a dispersion curve, saved without its arrays
            for source in record["sources"]:
                source["label"] = f"Source at {source['position']:g} m"
            record |= {"format": FORMAT, "kind": "dispersion", "libraries": {}}
        newer = record["format"] > FORMAT
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path} is not a geoopt picking; pick the gathers again.") from None
    if newer:
        raise InputError(f"{path} has format {record['format']}, from a newer geoopt; upgrade.")
    return record


def read_panels(folder: Path) -> list[Panel]:
    path, panels = folder / ARRAYS_FILE, dict[str, Panel]()
    if not path.exists():
        return []
    try:
        with np.load(path, allow_pickle=False) as packed:
            for key in (key for key in packed if key != "format"):
                rank, name = key.split("/")
                panels.setdefault(rank, {})[name] = packed[key]
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{path} is damaged; restore it, or pick the gathers again.") from None
    return list(panels.values())
