"""The saved form of an inversion: JSON for what people read, and an .npz for the bulk."""

import io
import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoopt.core.errors import InputError, Notice, notices_to_json
from geoopt.core.results import Estimate, Inversion
from geoopt.io.writing import jsonable

FORMAT = 1
RESULT_FILE, ARRAYS_FILE = "result.json", "arrays.npz"
#: Beside result.json, every result has these. A job of several sites has the next two.
TABLES = ("model.csv", "fit.csv", ARRAYS_FILE)
JOB_FILE, SITES_FILE = "job.json", "sites.csv"
_PLAIN_FIELDS = ("label", "n_data", "evaluations", "rmse", "rmse_unit", "chi2")


def notices_from_json(stored: Mapping[str, Any]) -> list[Notice]:
    return [Notice(**notice) for notice in [*stored["warnings"], *stored["notes"]]]


def inversion_to_json(inversion: Inversion, shared: Sequence[Notice]) -> dict[str, Any]:
    """``shared`` warnings concern the whole file, and are repeated so that none is missed."""
    derived = {name: asdict(estimate) for name, estimate in inversion.derived.items()}
    for estimate in derived.values():
        del estimate["bounds"]
    return jsonable(
        {name: getattr(inversion, name) for name in _PLAIN_FIELDS}
        | {"parameters": {name: vars(value) for name, value in inversion.parameters.items()}}
        | {"derived": derived}
        | notices_to_json([*inversion.notices, *(one for one in shared if one.is_warning)])
        | {"details": inversion.details}
    )


def inversion_from_json(
    stored: Mapping[str, Any], groups: Mapping[str, dict[str, np.ndarray]], shared: Sequence[Notice]
) -> Inversion:
    def estimates(key: str) -> dict[str, Estimate]:
        return {
            name: Estimate(
                np.nan if one["value"] is None else one["value"],
                one["unit"],
                one["low"],
                one["high"],
                tuple(one["bounds"]) if one.get("bounds") else None,
            )
            for name, one in stored[key].items()
        }

    plain: dict[str, Any] = {name: stored[name] for name in _PLAIN_FIELDS}
    plain["rmse"] = np.nan if plain["rmse"] is None else plain["rmse"]
    return Inversion(
        **plain,
        parameters=estimates("parameters"),
        derived=estimates("derived"),
        model=pd.DataFrame(groups["model"]),
        fit=pd.DataFrame(groups["fit"]),
        notices=[notice for notice in notices_from_json(stored) if notice not in shared],
        details=stored["details"],
        arrays=groups.get("arrays", {}),
    )


def pack_arrays(inversions: Sequence[Inversion]) -> bytes:
    """Arrays named ``inversion/group/name``. The tables are here too: people edit CSV files."""
    packed: dict[str, Any] = {"format": np.array(FORMAT)}
    for index, inversion in enumerate(inversions):
        packed |= {f"{index}/arrays/{name}": array for name, array in inversion.arrays.items()}
        for group, frame in (("model", inversion.model), ("fit", inversion.fit)):
            packed |= {f"{index}/{group}/{name}": _plain(frame[name]) for name in frame}
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **packed)
    return buffer.getvalue()


def _plain(column: pd.Series) -> np.ndarray:
    values = column.to_numpy()
    if values.dtype != object:
        return values
    return values.astype(str if any(isinstance(value, str) for value in values) else float)


def unpack_arrays(path: Path) -> dict[int, dict[str, dict[str, np.ndarray]]]:
    found: dict[int, dict[str, dict[str, np.ndarray]]] = {}
    try:
        with np.load(path, allow_pickle=False) as packed:
            for key in (key for key in packed if key != "format"):
                index, group, name = key.split("/", 2)
                found.setdefault(int(index), {}).setdefault(group, {})[name] = packed[key]
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        raise InputError(
            f"{path} is missing or damaged; restore it, or run the inversion again."
        ) from None
    return found


def read_document(folder: Path) -> dict[str, Any]:
    path = folder / RESULT_FILE
    try:
        document = json.loads(path.read_text(encoding="utf-8-sig"))
        version = int(document["format"])
    except OSError:
        raise InputError(
            f"{folder} has no {RESULT_FILE}; name the --out folder of an inversion or a study."
        ) from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is not a geoopt result; run the inversion again.") from None
    if version > FORMAT:
        raise InputError(f"{path} has format {version}, from a newer geoopt; upgrade to open it.")
    return document
