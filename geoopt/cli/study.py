"""``geoopt study`` and ``geoopt tune``."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

Name = Annotated[
    str, typer.Argument(metavar="FILE_OR_NAME", help="A study file, or a name from `geoopt list`.")
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Folder for the results; geoopt-NAME by default.")
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Processes; one for each core by default.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Title = Annotated[str | None, typer.Option(metavar="TEXT", help="The report's title.")]


def study(
    name: Name,
    out: Out = None,
    quick: Annotated[bool, typer.Option("--quick", help="Fewer runs and smaller budgets.")] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    copy: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the study to a new file to edit; run nothing."),
    ] = None,
    title: Title = None,
) -> None:
    """Compare optimisers fairly. Run it again to resume, or to add what is new."""
    if copy is not None:
        _copy(name, copy)
        return
    from geoopt.study.runner import run_study

    _run(run_study, name, out, quick=quick, workers=workers, scheduler=scheduler, title=title)


def tune(
    name: Name,
    out: Out = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    title: Title = None,
) -> None:
    """Tune each algorithm of a study on other instances, then compare. Run it again to resume."""
    from geoopt.study import tuning

    _run(tuning.tune, name, out, workers=workers, scheduler=scheduler, title=title)


def _run(work: Callable[..., Any], name: str, out: Path | None, **options: Any) -> None:
    from geoopt.cli.output import progress_bar, show_blocks, show_notices

    folder = out or Path(f"geoopt-{Path(name).stem}")
    try:
        with progress_bar() as progress:
            result = work(name, folder, progress=progress, **options)
    except KeyboardInterrupt:
        print(
            f"Interrupted. Finished runs are kept in {folder}; repeat the same command to resume.",
            file=sys.stderr,
        )
        raise typer.Exit(1) from None
    show_blocks(result._answer)
    show_notices(result.notices)
    reused = f", {len(result.runs) - result.computed:,} reused"
    print(f"{result.computed:,} runs made{'' if result._study.plan.tunings else reused}.")
    print(f"Report: {folder / 'report.html'}")
    if (result.runs["status"] != "ok").all():
        raise typer.Exit(1)


def _copy(name: str, target: Path) -> None:
    from geoopt.core.errors import InputError
    from geoopt.io.saving import write_files
    from geoopt.study.spec.file import find_study

    source = find_study(name)
    if target.exists():
        raise InputError(f"{target} exists already; name a new file.")
    write_files(target.parent, {target.name: source.read_bytes()}, record=False)
    print(f"Study file: {target}")
