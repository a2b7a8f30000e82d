"""``geoopt pick``: shot gathers to a dispersion curve."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _layout(help_text: str, metavar: str) -> Any:
    return typer.Option(help=help_text, metavar=metavar, rich_help_panel="Geometry and sampling")


def _limit(help_text: str, metavar: str) -> Any:
    return typer.Option(help=help_text, metavar=metavar, rich_help_panel="Steering")


def pick(
    gathers: Annotated[
        list[Path],
        typer.Argument(metavar="GATHER...", help="SEG-2, SEG-Y, SU or text shots of one spread."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the results.")] = Path(
        "picks"
    ),
    spacing: Annotated[
        float | None, _layout("Distance between receivers; channel 1 is then at 0.", "DX")
    ] = None,
    offset: Annotated[
        str | None, _layout("Source's distance before channel 1; or one a shot: 5,10.", "X1")
    ] = None,
    receivers: Annotated[
        str | None, _layout("Each channel's position: 0,2,5,... or FIRST:LAST:STEP.", "LIST")
    ] = None,
    source: Annotated[
        str | None, _layout("Source's position along the line; or one a shot: -5,51.", "X")
    ] = None,
    geometry: Annotated[
        Path | None, _layout("A Sardine .geometry file of sources and receivers.", "FILE")
    ] = None,
    length_unit: Annotated[str | None, _layout("Unit of positions.", "m|km|ft")] = None,
    sample_rate: Annotated[float | None, _layout("Samples a second.", "HZ")] = None,
    channels: Annotated[
        str | None, _layout("Channels to use, from 1: 1,2,5,... or FIRST:LAST:STEP.", "LIST")
    ] = None,
    fmin: Annotated[float | None, _limit("Lowest frequency to pick.", "HZ")] = None,
    fmax: Annotated[float | None, _limit("Highest frequency to pick.", "HZ")] = None,
    vmin: Annotated[float | None, _limit("Ignore ridges slower than this.", "M/S")] = None,
    vmax: Annotated[float | None, _limit("Ignore ridges faster than this.", "M/S")] = None,
) -> None:
    """Pick the fundamental-mode dispersion curve from shot gathers.

    Writes DIR/curve.csv, ready for 'geoopt invert dispersion', and DIR/report.html.
    Repeated blows are stacked. Geometry comes from the headers unless options give it.
    """
    given = {name: value for name, value in locals().items() if name not in ("gathers", "out")}

    from geoopt.cli.output import progress_bar, show_notices
    from geoopt.methods.dispersion.picking.options import PickOptions
    from geoopt.methods.dispersion.picking.run import pick_files
    from geoopt.methods.dispersion.picking.saving import save
    from geoopt.tables.write import check_writable

    options = PickOptions.parse(given)
    check_writable(out)
    with progress_bar() as progress:
        picking = pick_files(gathers, options, progress)
    save(picking, out)
    show_notices(picking.notices)
    typer.echo(picking.summary)
    typer.echo(f"Wrote {out / 'curve.csv'}. Check the picks in {out / 'report.html'}.")
