"""Run every example in the README and the manual, page by page, in an empty folder."""

import re
import shutil
import sys
from pathlib import Path

import pytest

import geoopt
from geoopt.algorithms.engine.options import declared_options
from geoopt.algorithms.running.registry import ALGORITHMS
from geoopt.io.options import ReadOptions
from geoopt.methods import METHODS, get_method
from geoopt.study.suite.benchmarks import SUITES
from geoopt.workflow.invert import RunOptions
from tests.manual.examples import PAGES, ROOT, examples, needs_data, run_examples


def run_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    makes_a_paper = "pdflatex -" in page.read_text(encoding="utf-8")
    if makes_a_paper and not shutil.which("pdflatex"):
        pytest.skip("no pdflatex on PATH")
    run_examples(page, quick=not makes_a_paper)  # a quick run has no baselines to compare with
    if makes_a_paper:
        log = (tmp_path / "paper/paper.log").read_text(errors="replace")
        assert "(2 pages" in log and "Overfull" not in log
    for module in tmp_path.glob("*.py"):  # the next page may have one of the same name
        sys.modules.pop(module.stem, None)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [one for one in PAGES if examples(one) and not needs_data(one)],
    ids=lambda one: one.name,
)
def test_examples_run(page, tmp_path, monkeypatch):
    run_page(page, tmp_path, monkeypatch)


@pytest.mark.slow
@pytest.mark.parametrize("page", [*filter(needs_data, PAGES)], ids=lambda page: page.name)
def test_examples_on_field_files_run(page, data, tmp_path, monkeypatch):
    monkeypatch.setenv("DATA", str(data))
    run_page(page, tmp_path, monkeypatch)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert not [target for target in targets if not (page.parent / target).exists()]


def test_the_reference_names_everything():
    reference = (ROOT / "docs/reference/interface.md").read_text(encoding="utf-8")
    kinds = [ReadOptions, RunOptions, *(get_method(name).options for name in METHODS.built_in)]
    fields = [name for kind in kinds for name, one in kind.model_fields.items() if one.description]
    names = [*geoopt.__all__, *geoopt.algorithms.__all__]
    names += ["--" + name.replace("_", "-") for name in fields]
    assert not [name for name in names if name not in reference]
    manual = (ROOT / "docs/reference/algorithms.md").read_text(encoding="utf-8")
    options = [
        key for name in ALGORITHMS.built_in for key in declared_options(ALGORITHMS.load(name))
    ]
    assert not [option for option in options if f"`{option}`" not in manual]


def test_every_warning_code_is_explained():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "geoopt").rglob("*.py"))
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    codes = set(re.findall(r'Notice\(\s*"([a-z-]+)"', source))
    assert len(codes) > 10 and not [code for code in codes if f"`{code}`" not in manual]


def test_the_api_page_has_every_public_name():
    page = (ROOT / "docs/reference/api.md").read_text(encoding="utf-8")
    shown = {path.rpartition(".")[2] for path in re.findall(r"^::: (\S+)", page, re.MULTILINE)}
    assert shown == {*geoopt.__all__, *geoopt.algorithms.__all__, "Method"} - {"__version__"}


def test_the_table_of_families_is_the_suites():
    page = (ROOT / "docs/guide/suite.md").read_text(encoding="utf-8")
    for name, suite in SUITES.items():
        table = page.split(f"<!-- measured: difficulty-{name} -->")[1].split("<!-- end")[0]
        head, _, *rows = (row.split(" | ") for row in re.findall(r"(?m)^\| (.*) \|$", table))
        for row, (number, (family, labels)) in zip(rows, suite.described().items(), strict=True):
            assert row[:3] == [str(number), family, str(suite.drawn(number, 1).n_var)]
            bold = [label.lower() for label, cell in zip(head, row, strict=True) if "**" in cell]
            assert bold == list(labels)


def test_every_measured_table_has_been_written():
    for page in (ROOT / "docs").rglob("*.md"):
        assert not re.findall(r"<!-- measured: (\S+) -->\s*<!-- end", page.read_text("utf-8"))
