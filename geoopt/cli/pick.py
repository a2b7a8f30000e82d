"""``geoopt pick``: shot gathers to a dispersion curve or to first breaks."""

from pathlib import Path
from typing import Any

import typer
from typer.core import TyperCommand

from geoopt.cli.flags import command_of, flags_of, given, option, parameter
from geoopt.core.errors import InputError


class Pick(TyperCommand):
    """Makes its flags from the pickers' options when they are wanted, and not at start-up."""

    def get_params(self, ctx: Any) -> Any:
        if not self.params:
            from geoopt.picking.pickers import PICKERS

            files = typer.Argument(metavar="GATHER...", help="SEG-2, SEG-Y, SU or text shots.")
            own = {flag.name: flag for one in PICKERS.values() for flag in flags_of(one.options)}
            flags = [
                parameter("gathers", list[Path], files),
                option("out", Path, Path("picks"), "Folder for the results.", "DIR"),
                option("first_breaks", bool, False, "Pick first arrivals, for refraction."),
                option("line", bool, False, "Pick a curve at each spread's middle, for a section."),
                option("title", str | None, None, "The report's title.", "TEXT"),
                *own.values(),
            ]
            made = command_of("pick", pick, flags)
            self.params, self.callback = made.params, made.callback
        return super().get_params(ctx)


def pick(**values: Any) -> None:
    from geoopt.cli.output import progress_bar, show_notices
    from geoopt.io.ownership import named_files
    from geoopt.io.saving import check_writable
    from geoopt.picking.pickers import PICKERS, REPORT, save

    gathers, out, title = (values.pop(name) for name in ("gathers", "out", "title"))
    first_breaks, line = values.pop("first_breaks"), values.pop("line")
    picker = PICKERS["first-breaks" if first_breaks else "dispersion" + "-line" * line]
    others = [name for name in given(values) if name not in picker.options.model_fields]
    for name in ["line"] * (first_breaks and line) + others:
        if first_breaks:
            raise InputError(f"--{name} steers dispersion picks; leave it out of --first-breaks.")
        raise InputError(f"--{name} describes a line of spreads; give --line too.")
    options = picker.options.parse(given(values))
    inputs = list(named_files([gathers, values]))
    check_writable(out, [picker.data, REPORT], inputs)
    with progress_bar() as progress:
        saved = picker.pick(gathers, options, progress)
    saved.record |= {"title": title} if title else {}
    save(saved, out, inputs)
    show_notices(saved.notices)
    print(picker.summary(saved))
    print(f"Wrote {out / picker.data}. Check and correct the picks in {out / REPORT}.")


def about() -> None:
    """Pick a dispersion curve, or first breaks, from shot gathers.

    Writes DIR/curve.csv for 'geoopt invert dispersion'; with --line, DIR/curves.csv for 'geoopt
    invert dispersion-2d'; or with --first-breaks, DIR/picks.csv for 'geoopt invert refraction'.
    The picks can be corrected in DIR/report.html.
    Repeated blows are stacked. Geometry comes from the headers unless options give it.
    """
