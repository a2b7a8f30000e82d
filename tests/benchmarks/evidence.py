"""Writing what a benchmark measured into its place in the manual."""

import platform
import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from geoopt.report.numbers import rounded
from geoopt.runtime.threads import available_cores
from tests.benchmarks.harness import ROOT


@dataclass
class Measured:
    """A table for the place of that ``name``. Cells are written as they are."""

    name: str
    table: pd.DataFrame
    text: str = ""


def percentages(frame, index):
    """Numbers to one decimal, whole counts as they are, and the index as a first column."""
    shown = frame.astype(object).map(
        lambda v: "" if pd.isna(v) else f"{v:.1f}" if isinstance(v, float) else v
    )
    names = shown.rename(index=str.capitalize, columns=str.capitalize)
    return names.rename_axis(index).reset_index()


def of_rows(name, rows):
    """A row that is held against a limit, and against no other tool, shows only its own value."""

    def cells(row):
        ours, theirs = (
            f"{rounded(v, 3).removesuffix('.000')} {row.unit}" for v in (row.ours, row.theirs)
        )
        other = [row.against, theirs, rounded(row.ratio, 2)]
        return [
            row.work,
            ours,
            *([""] * 3 if re.fullmatch(r"\d+ (%|GB|MB)", row.against) else other),
            row.note,
        ]

    frame = pd.DataFrame(
        map(cells, rows), columns=["Work", "geoopt", "Against", "Theirs", "Ratio", "Note"]
    )
    return Measured(name, frame.loc[:, (frame != "").any()])


def of_growth(name, rows):
    """Rows that come in pairs, of time and then of memory, for ten times the work."""
    cells = [
        (
            time.work.removesuffix(": time"),
            rounded(time.ours, 2),
            *(f"{one.ratio:.1f}" for one in (time, memory)),
        )
        for time, memory in zip(rows[::2], rows[1::2], strict=True)
    ]
    return Measured(name, pd.DataFrame(cells, columns=["Work", "Seconds", "Time", "Memory"]))


def markdown(frame):
    rows = [frame.columns, ["---"] * frame.shape[1], *frame.itertuples(index=False)]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def _processor():
    listing = Path("/proc/cpuinfo")
    found = listing.exists() and re.search(r"model name\s*: (.*)", listing.read_text())
    return found[1] if found else platform.machine()


def write(measured, topic):
    machine = f"{available_cores()} cores of {_processor()}, Python {platform.python_version()}"
    parts = [markdown(measured.table), measured.text, f"*`make bench ONLY={topic}`, on {machine}.*"]
    place = re.compile(rf"(<!-- measured: {measured.name} -->).*?(<!-- end -->)", re.DOTALL)
    body = "\n\n".join(filter(None, parts))
    for page in (ROOT / "docs").rglob("*.md"):
        text, count = place.subn(
            lambda at: f"{at[1]}\n\n{body}\n\n{at[2]}", page.read_text("utf-8")
        )
        if count:
            return page.write_text(text, encoding="utf-8")
    raise KeyError(f"No page of docs has a place for {measured.name}")
