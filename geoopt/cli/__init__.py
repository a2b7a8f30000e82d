"""The command line: parse, call, print. Heavy imports wait until a command needs them."""

import logging
import sys
from collections.abc import Sequence

import typer

from geoopt.cli import coverage, demo, forward, invert, listing, pick, report, study
from geoopt.core.errors import InputError
from geoopt.version import __version__


def _version(asked: bool) -> None:
    if asked:
        print(f"geoopt {__version__}")
        raise typer.Exit


def _root(
    version: bool = typer.Option(
        False, "--version", callback=_version, is_eager=True, help="Show the version and exit."
    ),
) -> None:
    """Near-surface geophysical measurements in, earth models with error bars out."""


def _application() -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.add_typer(invert.app, name="invert")
    app.command("pick", cls=pick.Pick)(pick.about)
    app.add_typer(forward.app, name="forward")
    app.command("study")(study.study)
    app.command("tune")(study.tune)
    app.command("report")(report.report)
    app.command("list")(listing.list_everything)
    app.command("demo")(demo.demo)
    app.command("coverage")(coverage.coverage)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 when done, 2 for bad input and 1 for anything else."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy console cannot show every file name
            stream.reconfigure(errors="replace")
    # Saving logs where it kept a file. That goes to standard error, whatever else handles logs.
    logging.getLogger("geoopt").addHandler(logging.lastResort or logging.StreamHandler())
    try:
        _application()(arguments, prog_name="geoopt")
    except InputError as error:
        print("Error:", *str(error).splitlines(), file=sys.stderr)
        return 2
    except SystemExit as done:
        return done.code if isinstance(done.code, int) else int(done.code is not None)
    return 0
