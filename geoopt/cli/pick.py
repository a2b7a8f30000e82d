"""``geoopt pick``: shot gathers to a dispersion curve."""

from pathlib import Path
from typing import Any

import typer
from typer.core import TyperCommand

from geoopt.cli.flags import command_of, flags_of, given, option, parameter


class Pick(TyperCommand):
    """Makes its flags from the picker's options when they are wanted, and not at start-up."""

    def get_params(self, ctx: Any) -> Any:
        if not self.params:
            from geoopt.picking.dispersion.picker import PICKER

            files = typer.Argument(metavar="GATHER...", help="SEG-2, SEG-Y, SU or text shots.")
            out = option("out", Path, Path("picks"), "Folder for the results.", "DIR")
            flags = [parameter("gathers", list[Path], files), out, *flags_of(PICKER.options)]
            made = command_of("pick", pick, flags)
            self.params, self.callback = made.params, made.callback
        return super().get_params(ctx)


def pick(**values: Any) -> None:
    from geoopt.cli.output import progress_bar, show_notices
    from geoopt.io.writing import check_writable, write_files
    from geoopt.picking.dispersion.picker import PICKER

    gathers, out = values.pop("gathers"), values.pop("out")
    options = PICKER.options.parse(given(values))
    check_writable(out)
    with progress_bar() as progress:
        picking = PICKER.pick(gathers, options, progress)
    write_files(out, files := PICKER.files(picking))
    show_notices(picking.notices)
    print(picking.summary)
    print(f"Wrote {out / next(iter(files))}. Check the picks in {out / 'report.html'}.")


def about() -> None:
    """Pick the fundamental-mode dispersion curve from shot gathers of one spread.

    Writes DIR/curve.csv, ready for 'geoopt invert dispersion', and DIR/report.html.
    Repeated blows are stacked. Geometry comes from the headers unless options give it.
    """
