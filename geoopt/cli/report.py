"""``geoopt report``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from geoopt.cli.flags import given
from geoopt.core.errors import InputError

_PAGE = "report.html"
_AS_FOR = "As for `geoopt invert`, without inverting again."


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A saved result, job, picking or study.")
    ],
    more: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[DIR]...", help="Further results to gather, or studies to merge."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Folder for the new report; geoopt-merged for several."),
    ] = None,
    baselines: Annotated[
        bool, typer.Option("--baselines", help="Add the built-in algorithms' results on the suite.")
    ] = False,
    focus: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LABEL", help="The algorithm that a study's report is about; repeatable."
        ),
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The report's title.")] = None,
    project: Annotated[Path | None, typer.Option(metavar="FILE", help=_AS_FOR)] = None,
    units: Annotated[str | None, typer.Option(metavar="m|ft", help=_AS_FOR)] = None,
    contours: Annotated[str | None, typer.Option(metavar="LIST", help=_AS_FOR)] = None,
    export: Annotated[str | None, typer.Option(metavar="LIST", help=_AS_FOR)] = None,
    crs: Annotated[str | None, typer.Option(metavar="TEXT", help=_AS_FOR)] = None,
) -> None:
    """Redraw a report from what was saved, gather results as one job, or merge studies."""
    folders = [folder, *(more or ())]
    has_results = any(
        (one / name).is_file() for one in folders for name in ("result.json", "job.json")
    )
    is_other = has_results or (folder / "picking.json").is_file()
    is_merged = (folder / "report-sources.json").is_file() and not is_other
    is_study = baselines or focus or is_merged or (folder / "study.sqlite").is_file()
    shown = given(
        {"project": project, "units": units, "contours": contours, "export": export, "crs": crs}
    )
    if shown and (is_study or not has_results):
        raise InputError(f"--{min(shown)} is for the results of inversions, which {folder} lacks.")
    if has_results and not is_study and (more or out or (folder / "job.json").is_file()):
        out = out or (Path("geoopt-merged") if more else folder)
        print(f"Report: {_gather(folders, out, title, shown)}")
    elif more or out or is_study:
        from geoopt.cli.output import show_blocks, show_notices
        from geoopt.study.saved import redraw

        out = out or (Path("geoopt-merged") if more else folder)
        result = redraw(folder, *more or (), out=out, baselines=baselines, focus=focus, title=title)
        if more or baselines or focus:
            show_blocks(result._answer)
            show_notices(result.notices)
        print(f"Report: {out / _PAGE}")
    else:
        print(f"Report: {_redraw(folder, title, shown)}")


def _gather(folders: list[Path], out: Path, title: str | None, shown: dict[str, Any]) -> Path:
    from geoopt.cli.output import show_blocks
    from geoopt.io.saving import claimed
    from geoopt.workflow import job_pages
    from geoopt.workflow.result import presented_again
    from geoopt.workflow.sites import gathered, load_job, save_job

    sites = gathered(folders)
    if len(folders) == 1 and (folders[0] / "job.json").is_file():
        title = title or load_job(folders[0])[1]
    if not any(site.result for site in sites):
        raise InputError(sites[0].error)
    for site in sites:
        if (
            shown and site.result and out.resolve() in site.folder.resolve().parents
        ):  # the job's own sites
            with claimed(site.folder) as folder:
                folder.write(presented_again(site.result, site.folder, shown))
    save_job(sites, out, title, given=shown)
    show_blocks([*job_pages.answer(sites), job_pages.failures(sites)])
    return out / _PAGE


def _redraw(folder: Path, title: str | None, shown: dict[str, Any]) -> Path:
    """Draw the report of a result, of a picking, or of each where they share the folder."""
    from geoopt.io.saving import claimed
    from geoopt.picking import pickers
    from geoopt.workflow.result import load_result, presented_again

    if not folder.is_dir():
        raise InputError(f"There is no folder {folder}; name the one that was given as --out.")
    with claimed(folder) as out:  # or another save could come between reading and writing
        is_picking = (folder / "picking.json").is_file()
        if is_picking and not (folder / "result.json").is_file():
            return pickers.redraw(out, _PAGE, title)
        saved = load_result(folder)
        files = presented_again(saved, folder, shown) if shown else {}
        saved.settings |= {"title": title} if title else {}
        out.write(files | {_PAGE: saved.report()})
        if is_picking:
            print(f"Picks: {pickers.redraw(out, f'picking-{_PAGE}', title)}")
    return folder / _PAGE
