"""``geoopt demo``."""

from pathlib import Path
from typing import Annotated

import typer


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the reports.")] = Path(
        "geoopt-demo"
    ),
) -> None:
    """Run each method on synthetic data, and write an index page."""
    from geoopt.cli.output import progress_bar
    from geoopt.io.writing import check_writable, write_files
    from geoopt.methods import METHODS, get_method
    from geoopt.report.blocks import Section, Text
    from geoopt.report.page import render_page
    from geoopt.workflow.invert import run_file
    from geoopt.workflow.synthetic import synthetic_files

    check_writable(out)
    sections = []
    for method in map(get_method, METHODS.built_in):
        (truth, options), folder = method.demo, out / method.name
        texts = synthetic_files(method, truth, seed=0)
        files = {name: folder / f"synthetic-{name}.csv" for name in texts}
        write_files(folder, {files[name].name: text for name, text in texts.items()})
        with progress_bar() as progress:
            result = run_file(method, files, "auto", options, progress)
        result.save(folder)
        answer = method.headline(result.inversions[0])
        print(f"{method.title} (synthetic data). {answer}")
        made = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in truth.items())
        link = Text("Open the report", link=f"{method.name}/report.html")
        sections.append(
            Section(
                method.title,
                [Text(answer), Text(f"The truth: geoopt forward {method.name} {made}"), link],
            )
        )
    page = render_page("geoopt demo", "Each method on synthetic data", sections)
    write_files(out, {"index.html": page})
    print(f"Open {out / 'index.html'}")
