"""The pickers, and the folder that each one's results make."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from geoopt.core.errors import InputError, listed
from geoopt.io.saving import Folder, claimed
from geoopt.io.writing import csv_text
from geoopt.picking.corrected import corrections, picks_of, read_corrected
from geoopt.picking.dispersion.line import PICKER as LINE
from geoopt.picking.dispersion.picker import PICKER as DISPERSION
from geoopt.picking.first_breaks.picker import PICKER as FIRST_BREAKS
from geoopt.picking.saved import RECORD_FILE, Saved, read_panels, read_record
from geoopt.report.blocks import Text
from geoopt.report.page import heading, render_page

PICKERS = {"dispersion": DISPERSION, "dispersion-line": LINE, "first-breaks": FIRST_BREAKS}
REPORT = "report.html"


def save(saved: Saved, folder: Path, inputs: Iterable[Path] = ()) -> None:
    """Write a picking. The other kind's report and record, if there, stay under new names."""
    picker = PICKERS[saved.record["kind"]]
    saved.record["automatic"] = picks_of(saved.table, picker.units)
    files = {picker.data: csv_text(saved.table), **picker.exports(saved), **saved.files()}
    files[REPORT] = _page(saved)
    with claimed(folder, inputs) as out:
        with suppress(InputError, OSError, KeyError):
            if (kind := read_record(folder)["kind"]) in PICKERS.keys() - {saved.record["kind"]}:
                for name in (RECORD_FILE, REPORT):
                    files[f"{kind}-{name}"] = (folder / name).read_bytes()
        out.write(files)


def redraw(out: Folder, name: str = REPORT, title: str | None = None) -> Path:
    """Draw the report again, with the picks as the folder's table now has them.

    A picking saved without its arrays has images in its first report alone, which therefore stays.
    """
    folder = out.path
    record, panels = read_record(folder), read_panels(folder)
    record |= {"title": title} if title else {}
    try:
        picker = PICKERS[record["kind"]]
        page = _page(Saved(read_corrected(folder / picker.data, picker.units), record, panels))
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, IndexError):
        raise InputError(
            f"The picks in {folder} are missing, or not in the form that geoopt and its report "
            "save them; restore them, or pick the gathers again."
        ) from None
    if not panels and (folder / name).exists():
        name = f"redrawn-{name}"
    out.write({name: page})
    return folder / name


def is_report(page: bytes) -> bool:
    """Whether ``page`` is a picking's report, and not an inversion's."""
    named = (f"<title>{picker.title}".encode() in page[:1000] for picker in PICKERS.values())
    return any(named) or b'class="pick-file"' in page


def _page(saved: Saved) -> str:
    picker = PICKERS[saved.record["kind"]]
    names = listed((entry["file"] for entry in saved.record["inputs"]), most=4)
    sections = picker.sections(saved)
    if said := corrections(saved.record, saved.table, picker.units):
        sections[0].blocks.insert(1, Text(said))
    return render_page(*heading(saved.record.get("title"), picker.title, names), sections)
