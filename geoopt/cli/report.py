"""``geoopt report``."""

from pathlib import Path
from typing import Annotated

import typer


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A saved result or study.")],
) -> None:
    """Redraw the report from saved results."""
    if (folder / "study.sqlite").is_file():
        from geoopt.study.report.files import redraw

        redraw(folder)
    else:
        from geoopt.io.writing import write_files
        from geoopt.workflow.result import load_result

        write_files(folder, {"report.html": load_result(folder).report()})
    print(f"Report: {folder / 'report.html'}")
