"""Printing: answers to standard output; progress and warnings to standard error.

This loads pandas and rich, so a command imports it only when it runs.
"""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import pandas as pd
import rich.progress
import rich.table
from rich import box
from rich.console import Console

from geoopt.core.errors import Notice, ranked
from geoopt.report.blocks import Block, Cautions, Notices, Table, Text
from geoopt.runtime.progress import Progress, silent


def _console(*, stderr: bool = False) -> Console:
    piped = not (sys.stderr if stderr else sys.stdout).isatty()
    return Console(
        stderr=stderr, markup=False, emoji=False, highlight=False, width=160 if piped else None
    )


def show_notices(notices: Iterable[Notice]) -> None:
    console = _console(stderr=True)
    for notice in ranked(notices):
        head = f"Warning ({notice.code})" if notice.is_warning else "Note"
        style = "yellow" if notice.is_warning else None
        console.print(f"{head}: {notice.message}", style=style, soft_wrap=True)


def show_table(frame: pd.DataFrame) -> None:
    columns = (rich.table.Column(str(name), overflow="fold") for name in frame)
    table = rich.table.Table(*columns, box=box.SIMPLE_HEAD)
    for row in frame.itertuples(index=False):
        table.add_row(*map(str, row))
    _console().print(table)


def show_blocks(blocks: Iterable[Block]) -> None:
    """Text and tables, then the notices: last, so that they are not scrolled away."""
    notices = []
    for block in blocks:
        if isinstance(block, Text) and block.text:
            _console().print(block.text, style="bold" if block.lead else None, soft_wrap=True)
        elif isinstance(block, Table):
            if not block.frame.empty:
                show_table(block.frame)
            _console().print(block.caption, soft_wrap=True)
        elif isinstance(block, Cautions):
            for text in block.texts:
                _console().print(f"Caution: {text}", style="yellow", soft_wrap=True)
            print("" if block.texts else f"{block.NONE}\n")
        elif isinstance(block, Notices):
            notices += block.notices
    show_notices(notices)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar, on a terminal only: ``progress(step, total)`` returns ``advance(amount)``."""
    console = _console(stderr=True)
    if not console.is_terminal:  # some versions of rich print a blank line for a disabled bar
        yield silent
        return
    columns = (
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.MofNCompleteColumn(),
        rich.progress.TimeElapsedColumn(),
    )
    with rich.progress.Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("Starting", total=None)

        def begin(step: str, total: int) -> Callable[[int], None]:
            bar.reset(task, description=step, total=total)
            return lambda amount: bar.advance(task, amount)

        yield begin
