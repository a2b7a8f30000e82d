"""Running a page's examples in order, in the current folder, as a reader would."""

import re
import shlex
import subprocess
import types
from pathlib import Path

from geoopt.cli import main

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
_FENCE = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
_SLOW = "  # takes minutes"


def examples(page):
    return [
        (language, code)
        for language, code in _FENCE.findall(page.read_text(encoding="utf-8"))
        if language in ("python", "sh") or code[1:].startswith(" file: ")
    ]


def needs_data(page):
    return any("$DATA" in code for _, code in examples(page))


def run_examples(page, *, quick):
    """With ``quick``, a study that takes minutes gets --quick."""
    script = types.ModuleType("__main__")
    for language, code in examples(page):
        if code[1:].startswith(" file: "):
            first, _, content = code.partition("\n")
            Path(first.partition("file: ")[2].strip()).write_text(content, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), vars(script))
        else:
            for line in code.replace("\\\n", " ").replace(_SLOW, " --quick" * quick).splitlines():
                words = shlex.split(line, comments=True)
                in_process = words[:1] == ["geoopt"] and not re.search(r"[>|&$*]", line)
                status = main(words[1:]) if in_process else subprocess.call(line, shell=True)
                assert status == 0, line
