"""``geoopt report``."""

from pathlib import Path
from typing import Annotated

import typer


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A saved result, picking or study.")
    ],
) -> None:
    """Redraw the report from saved results."""
    page = folder / "report.html"
    is_picking = (folder / "picking.json").is_file()
    if (folder / "study.sqlite").is_file():
        from geoopt.study.report.files import redraw

        redraw(folder)
    elif is_picking and not (folder / "result.json").is_file():
        page = _redraw_picking(folder, page.name)
    else:
        from geoopt.io.writing import write_files
        from geoopt.workflow.result import load_result

        write_files(folder, {page.name: load_result(folder).report()})
        if is_picking:
            print(f"Picks: {_redraw_picking(folder, 'picking-report.html')}")
    print(f"Report: {page}")


def _redraw_picking(folder: Path, name: str) -> Path:
    from geoopt.picking.pickers import redraw

    return redraw(folder, name)
