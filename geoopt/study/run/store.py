"""study.sqlite: the plan, every run as it ends, and the appraisals. Arrays are .npy bytes."""

import io
import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd
from pydantic import ValidationError

from geoopt.core.errors import InputError
from geoopt.core.results import Inversion
from geoopt.study.run.plan import Entry, Plan
from geoopt.study.run.task import Outcome, Task
from geoopt.workflow import storage

FORMAT = 3
STORE_FILE = "study.sqlite"
#: How SQLite begins a database, and the files that it keeps beside one and later deletes.
_SIGNATURES = {
    "": (b"SQLite format 3",),
    "-wal": (b"\x37\x7f\x06",),
    "-shm": (b"\x18\xe2\x2d", b"\0"),
    "-journal": (b"\xd9\xd5\x05", b"\0"),
}
_NUMBERS = ("evaluations", "rmse", "model_error", "seconds", "misfit", "clean_rmse")
_ARRAYS = ("trace", "x", "predicted", "path")
_SCHEMA = f"""
BEGIN;
CREATE TABLE plan (id INTEGER PRIMARY KEY CHECK (id = 1), document TEXT NOT NULL);
CREATE TABLE runs (
    key TEXT, run INTEGER, seed INTEGER, status TEXT, error TEXT, evaluations INTEGER, rmse REAL,
    model_error REAL, seconds REAL, misfit REAL, clean_rmse REAL, named TEXT,
    trace BLOB, x BLOB, predicted BLOB, path BLOB, traceback TEXT, diversity BLOB,
    saw_residuals INTEGER, front BLOB, PRIMARY KEY (key, run)
);
CREATE TABLE appraisals (key TEXT PRIMARY KEY, document TEXT, arrays BLOB);
PRAGMA user_version = {FORMAT};
COMMIT;
"""
#: The columns that each format added to the runs, with their types and what earlier runs hold.
_ADDED = {
    2: [("traceback", "TEXT", "''")],
    3: [
        ("diversity", "BLOB", "NULL"),
        ("saw_residuals", "INTEGER", "0"),
        ("front", "BLOB", "NULL"),
    ],
}


class RunSource(Protocol):
    """What a report reads."""

    def rows(self, entry: Entry) -> list[dict[str, Any]]:
        """The entry's runs in order, with their arrays and named values."""

    def appraisal(self, key: str) -> Inversion | None: ...


def runs_frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    kinds = dict.fromkeys(_NUMBERS, float) | dict.fromkeys(["run", "seed", "evaluations"], int)
    first = ["run", "seed", "status", *_NUMBERS, "error", "traceback"]
    return pd.DataFrame(rows, columns=list(dict.fromkeys([*first, *rows[0]]))).astype(kinds)


class Store:
    def __init__(self, connection: sqlite3.Connection, folder: Path) -> None:
        self._sql, self.folder = connection, folder

    def put_plan(self, plan: Plan) -> None:
        self._sql.execute("REPLACE INTO plan VALUES (1, ?)", [plan.model_dump_json()])

    def plan(self) -> Plan:
        row = self._sql.execute("SELECT document FROM plan").fetchone()
        try:
            return Plan.model_validate(json.loads(row[0] if row else "{}"))
        except (ValidationError, json.JSONDecodeError):
            raise InputError(f"{self.folder} holds no usable study; run it again.") from None

    def put_run(self, task: Task, outcome: Outcome) -> None:
        row = [task.key, task.run, task.seed, "failed" if outcome.error else "ok", outcome.error]
        row += [getattr(outcome, name) for name in _NUMBERS]
        row += [json.dumps(outcome.values), *(_packed(getattr(outcome, a)) for a in _ARRAYS)]
        row += [outcome.traceback, _packed(outcome.diversity), outcome.saw_residuals]
        row.append(_packed(outcome.front) if outcome.front.size else None)
        self._sql.execute(f"REPLACE INTO runs VALUES ({', '.join('?' * len(row))})", row)

    def finished(self) -> dict[tuple[str, int], float]:
        """The seconds that each run took, by (key, run), unless it failed."""
        query = "SELECT key, run, seconds FROM runs WHERE status = 'ok'"
        return {(key, run): seconds for key, run, seconds in self._sql.execute(query)}

    def rows(self, entry: Entry) -> list[dict[str, Any]]:
        names = ["run", "seed", "status", *_NUMBERS, "error", "traceback", "saw_residuals"]
        names += ["named", "trace", "x", "diversity", "front"]
        query = f"SELECT {', '.join(names)} FROM runs WHERE key = ? AND run <= ? ORDER BY run"
        return [
            dict(zip(names, plain, strict=False))
            | {"named": json.loads(named), "trace": _unpacked(trace).reshape(-1, 2)}
            | {"x": _unpacked(x), "diversity": _unpacked(diversity).reshape(-1, 2)}
            | ({} if front is None else {"front": _unpacked(front)})
            for *plain, named, trace, x, diversity, front in self._sql.execute(
                query, [entry.key, entry.runs]
            )
        ]

    def models(self, entry: Entry, run: int) -> list[np.ndarray]:
        """The ``trace``, ``x``, ``predicted`` and ``path`` of one run."""
        query = f"SELECT {', '.join(_ARRAYS)} FROM runs WHERE key = ? AND run = ?"
        return [_unpacked(blob) for blob in self._sql.execute(query, [entry.key, run]).fetchone()]

    def put_appraisal(self, key: str, inversion: Inversion) -> None:
        document = json.dumps(storage.inversion_to_json(inversion, []))
        row = [key, document, storage.pack_arrays([inversion])]
        self._sql.execute("REPLACE INTO appraisals VALUES (?, ?, ?)", row)

    def appraisal(self, key: str) -> Inversion | None:
        query = "SELECT document, arrays FROM appraisals WHERE key = ?"
        if (row := self._sql.execute(query, [key]).fetchone()) is None:
            return None
        packed: Any = io.BytesIO(row[1])
        return storage.inversion_from_json(json.loads(row[0]), storage.unpack_arrays(packed)[0], [])


def _packed(array: np.ndarray) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()


def _unpacked(blob: bytes | None) -> np.ndarray:
    return np.empty(0) if blob is None else np.load(io.BytesIO(blob), allow_pickle=False)


@contextmanager
def open_store(folder: Path, *, reading: bool = False) -> Iterator[Store]:
    """The folder's store. A writer must have ``claimed`` the folder; a reader changes nothing."""
    path = folder / STORE_FILE
    if reading and not path.is_file():
        raise InputError(f"{folder} has no {STORE_FILE}; name the folder given as --out.")
    _check_signatures(path)
    address = path.resolve().as_uri()
    if reading:  # with no log beside it, SQLite would make one, which a reader cannot remove
        address += "?mode=ro" if Path(f"{path}-wal").exists() else "?immutable=1"
    try:
        with closing(sqlite3.connect(address, isolation_level=None, uri=True)) as connection:
            _prepare(connection, path, reading)
            yield Store(connection, folder)
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"Cannot use {path} ({error}); free some disk space if it is full, or else move "
            "the file away or choose another --out."
        ) from None


def _check_signatures(store: Path) -> None:
    for suffix, signatures in _SIGNATURES.items():
        with suppress(OSError), Path(f"{store}{suffix}").open("rb") as file:
            if (start := file.read(16)) and not start.startswith(signatures):
                raise _not_a_study(file.name)


def _not_a_study(path: object) -> InputError:
    return InputError(f"{path} is not a geoopt study; move the file away or choose another --out.")


def _prepare(connection: sqlite3.Connection, path: Path, reading: bool) -> None:
    found = connection.execute("PRAGMA user_version").fetchone()[0]
    if found > FORMAT:
        raise InputError(f"{path} has format {found}, from a newer geoopt; upgrade to open it.")
    tables = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
    if (found or tables or reading) and not (found and tables >= {"plan", "runs", "appraisals"}):
        raise _not_a_study(path)
    missing = [column for number, added in _ADDED.items() if number > found for column in added]
    if reading:
        filled = "".join(f", {value} AS {name}" for name, _, value in missing)
        connection.execute(f"CREATE TEMP VIEW runs AS SELECT *{filled} FROM main.runs")
        return
    # Each run is its own transaction, which survives a killed process without a wait for the disk.
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = NORMAL")
    if not found:
        connection.executescript(_SCHEMA)
    elif missing:
        steps = "".join("ALTER TABLE runs ADD {} {} DEFAULT {};".format(*one) for one in missing)
        connection.executescript(f"BEGIN; {steps} PRAGMA user_version = {FORMAT}; COMMIT;")
