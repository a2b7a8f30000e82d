"""Writing our own files: strict JSON, spreadsheet-safe CSV, and all or nothing."""

import csv
import json
import math
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoopt.core.errors import InputError

_FORMULA = re.compile(r"[\t\r\n']|\s*[=+@-]")
#: Where some reader ends a row or a cell, and Python's writer would not quote.
_SPLITS = re.compile("[\t\r;\x0b\x0c\x1c-\x1e\x85\u2028\u2029]")
_LEAST_FREE_BYTES = 16 * 2**20


def csv_text(frame: pd.DataFrame) -> str:
    """CSV in which text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = frame.rename(columns=_defused)
    texts = list(safe.columns)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].map(_defused)
        texts += safe[column].tolist()
    splits = any(isinstance(text, str) and _SPLITS.search(text) for text in texts)
    quoting = csv.QUOTE_NONNUMERIC if splits else csv.QUOTE_MINIMAL
    return safe.to_csv(index=False, lineterminator="\n", quoting=quoting)


def _defused(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def json_text(value: Any) -> str:
    """Strict JSON: null stands for NaN and the infinities."""
    return json.dumps(jsonable(value), indent=1, allow_nan=False) + "\n"


def jsonable(value: Any) -> Any:
    """``value`` in the types that JSON gives back."""
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return jsonable(value.tolist())
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


def check_writable(folder: Path) -> None:
    """Refuse, before any work and leaving nothing behind, a folder that cannot take results."""
    try:
        existing = next(path for path in [folder, *folder.absolute().parents] if path.exists())
        if not existing.is_dir():
            raise InputError(f"{existing} is a file, not a folder; choose another --out.")
        with _scratch(existing):
            free = shutil.disk_usage(existing).free
    except OSError as error:
        raise _unwritable(folder, error) from None
    if free < _LEAST_FREE_BYTES:
        raise InputError(f"The disk of {folder} is full; free some space or choose another --out.")


def write_files(
    folder: Path, files: Mapping[str, str | bytes], *, remove: Iterable[str] = ()
) -> None:
    """Put ``files`` in ``folder`` and drop those named in ``remove``; on failure, do neither."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _scratch(folder) as staging:
            for name, content in files.items():
                if (folder / name).is_dir():
                    raise InputError(
                        f"{folder / name} is a folder; move it or choose another --out."
                    )
                with (staging / name).open("wb") as file:
                    file.write(
                        content.encode(errors="replace") if isinstance(content, str) else content
                    )
                    file.flush()
                    os.fsync(file.fileno())
            _swap(folder, staging, list(files), remove)
    except OSError as error:
        raise _unwritable(folder, error) from None


@contextmanager
def _scratch(parent: Path) -> Iterator[Path]:
    """Not tempfile's: on Windows, its folders make files private, and it retries when denied."""
    folder = parent / f".saving-{uuid.uuid4().hex}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _swap(folder: Path, staging: Path, names: list[str], remove: Iterable[str]) -> None:
    earlier = staging / ".earlier"
    earlier.mkdir()
    moves = [(folder / name, earlier / name) for name in dict.fromkeys([*names, *remove])]
    moves = [move for move in moves if move[0].is_file()]
    moves += [(staging / name, folder / name) for name in names]
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:  # such as a file that a spreadsheet holds open, or Ctrl-C
        for source, target in reversed(done):
            target.replace(source)
        raise


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot write to {folder} ({error.strerror or error}). Earlier results are unchanged; "
        "fix that or choose another --out."
    )
