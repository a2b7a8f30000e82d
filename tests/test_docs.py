"""Run every example in the README and the manual, page by page, in an empty folder."""

import re
import shlex
import subprocess
import sys
import types
from pathlib import Path

import pytest

import geoopt
from geoopt.algorithms.engine.options import declared_options
from geoopt.algorithms.running.registry import ALGORITHMS
from geoopt.cli import main
from geoopt.io.options import ReadOptions
from geoopt.methods import METHODS, get_method
from geoopt.workflow.invert import RunOptions

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples(page):
    return [
        (language, code)
        for language, code in FENCE.findall(page.read_text(encoding="utf-8"))
        if language in ("python", "sh") or code.startswith("# file: ")
    ]


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    script = types.ModuleType("__main__")
    for language, code in examples(page):
        if code.startswith("# file: "):
            first, _, content = code.partition("\n")
            Path(first.removeprefix("# file: ").strip()).write_text(content, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), vars(script))
        else:
            for line in code.replace("\\\n", " ").splitlines():
                words = shlex.split(line, comments=True)
                in_process = words[:1] == ["geoopt"] and not {">", "|", "&&"} & set(words)
                status = main(words[1:]) if in_process else subprocess.call(line, shell=True)
                assert status == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert not [target for target in targets if not (page.parent / target).exists()]


def test_the_reference_names_everything():
    reference = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    kinds = [ReadOptions, RunOptions, *(get_method(name).options for name in METHODS.built_in)]
    fields = [name for kind in kinds for name, one in kind.model_fields.items() if one.description]
    names = [*geoopt.__all__, *geoopt.algorithms.__all__]
    names += ["--" + name.replace("_", "-") for name in fields]
    assert not [name for name in names if name not in reference]
    manual = (ROOT / "docs/algorithms.md").read_text(encoding="utf-8")
    options = [
        key for name in ALGORITHMS.built_in for key in declared_options(ALGORITHMS.load(name))
    ]
    assert not [option for option in options if f"`{option}`" not in manual]


def test_every_warning_code_is_explained():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "geoopt").rglob("*.py"))
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    codes = set(re.findall(r'Notice\(\s*"([a-z-]+)"', source))
    assert len(codes) > 10 and not [code for code in codes if f"`{code}`" not in manual]
