"""``geoopt report``."""

from pathlib import Path
from typing import Annotated

import typer


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A saved result, picking or study.")
    ],
    more: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[DIR]...", help="Further studies of the same suite, to merge."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Folder for a study's report; geoopt-merged for several."),
    ] = None,
    baselines: Annotated[
        bool, typer.Option("--baselines", help="Add the built-in algorithms' results on the suite.")
    ] = False,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The report's title.")] = None,
) -> None:
    """Redraw the report from saved results, or merge studies of a suite."""
    page = folder / "report.html"
    is_picking = (folder / "picking.json").is_file()
    if more or out or baselines or (folder / "study.sqlite").is_file():
        from geoopt.cli.output import show_blocks, show_notices
        from geoopt.study.report.files import redraw

        out = out or (Path("geoopt-merged") if more else folder)
        result = redraw(folder, *more or (), out=out, baselines=baselines, title=title)
        page = out / page.name
        if more or baselines:
            show_blocks(result._answer)
            show_notices(result.notices)
    elif is_picking and not (folder / "result.json").is_file():
        page = _redraw_picking(folder, page.name, title)
    else:
        from geoopt.io.writing import write_files
        from geoopt.workflow.result import load_result

        saved = load_result(folder)
        saved.settings |= {"title": title} if title else {}
        write_files(folder, {page.name: saved.report()})
        if is_picking:
            print(f"Picks: {_redraw_picking(folder, 'picking-report.html', title)}")
    print(f"Report: {page}")


def _redraw_picking(folder: Path, name: str, title: str | None) -> Path:
    from geoopt.picking.pickers import redraw

    return redraw(folder, name, title)
