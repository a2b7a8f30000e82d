"""``geoopt demo``."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from geoopt.methods.base import Method
    from geoopt.report.blocks import Chart

_STUDY = {
    "title": "Cuckoo search, tuned, among the built-in algorithms",
    "baselines": True,
    "case": [{"suite": "geo", "only": [1, 2, 3, 17, 18, 19]}],
    "algorithm": [{"name": "cs", "pa": 0.05, "label": "cs (tuned)"}],
}


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the reports.")] = Path(
        "geoopt-demo"
    ),
) -> None:
    """Run each method and a small study on synthetic data, and write an index page."""
    from geoopt.io.writing import check_writable, write_files
    from geoopt.methods import METHODS, get_method
    from geoopt.report.blocks import Section
    from geoopt.report.page import render_page

    check_writable(out)
    pictures = [*(_inverted(get_method(name), out) for name in METHODS.built_in), _studied(out)]
    cards = [replace(one, wide=False, least_width=0) for one in pictures]
    page = render_page("geoopt demo", "On synthetic data", [Section("Results", [*cards])])
    write_files(out, {"index.html": page})
    print(f"Open {out / 'index.html'}")


def _inverted(method: "Method", out: Path) -> "Chart":
    from geoopt.cli.output import progress_bar
    from geoopt.io.writing import write_files
    from geoopt.report.blocks import Chart
    from geoopt.workflow.invert import run_file
    from geoopt.workflow.synthetic import synthetic_files

    (truth, options), folder = method.demo, out / method.name
    texts = synthetic_files(method, truth, seed=0)
    files = {name: folder / f"synthetic-{name}.csv" for name in texts}
    write_files(folder, {files[name].name: text for name, text in texts.items()})
    with progress_bar() as progress:
        result = run_file(method, files, "auto", options, progress)
    result.save(folder)
    answer = result._first_screen().lead
    print(f"{method.title} (synthetic data). {answer}")
    typed = {name: str(value).strip("[]()").replace(" ", "") for name, value in truth.items()}
    made = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in typed.items())
    caption = f"{answer} The truth: geoopt forward {method.name} {made}"
    figure = next(iter(result.figures().values()))
    return Chart(method.title, figure, caption, link=f"{method.name}/report.html")


def _studied(out: Path) -> "Chart":
    from geoopt.cli.output import progress_bar
    from geoopt.report.blocks import Chart
    from geoopt.study.runner import run_study

    with progress_bar() as progress:
        result = run_study(_STUDY, out / "study", workers=1, progress=progress)
    blocks = (block for section in result._sections for block in section.blocks)
    ranks = next(one for one in blocks if isinstance(one, Chart) and "difference" in one.title)
    verdict = result._answer[0].text  # type: ignore[union-attr]
    print(f"A study (synthetic data). {verdict}")
    return Chart("A study of optimisers", ranks.figure, verdict, link="study/report.html")
