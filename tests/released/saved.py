"""Reading what a saved folder holds, without geoopt.

``format1`` holds what 5a721f4 saved, and ``5c3306a`` what that release saved. In place of a report,
which is large, a folder has ``page.json``: the report's ``outline``. All are synthetic, and none is
ever rewritten.
"""

import base64
import html
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

HERE = Path(__file__).parent
_FIGURE = re.compile(r"<figure.*?</figure>", re.DOTALL)


def folders(kind, release="*"):
    """Runs a test on each saved folder of this kind, as ``folder``."""
    found = sorted(HERE.glob(f"{release}/{kind}/*"))
    assert found, kind
    return pytest.mark.parametrize("folder", found, ids=lambda one: f"{one.parts[-3]}-{one.name}")


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def read_page(folder):
    return (folder / "report.html").read_text(encoding="utf-8")


def outline(page):
    """Each title's tables, as counts of rows, and traces, as counts and sizes of numbers."""
    found = {}
    for block in _FIGURE.findall(page):
        if not (title := re.search(r"<h3>(.*?)</h3>", block)):
            continue
        items = found.setdefault(html.unescape(title[1]), [])
        if chart := re.search(r'<script type="application/json">(.*?)</script>', block):
            items += [_sizes(trace) for trace in json.loads(chart[1])["data"]]
        else:
            items.append([block.count("<tr>") - 1])
    return found


def _sizes(trace):
    axes = [np.array(_numbers(trace[axis])) for axis in "xyz" if axis in trace]
    sums = [float(f"{np.abs(axis[np.isfinite(axis)]).sum():.6g}") for axis in axes]
    return [sum(map(len, axes)), *sums]


def _numbers(value):
    if isinstance(value, dict):
        return np.frombuffer(base64.b64decode(value["bdata"]), value["dtype"]).astype(float)
    if isinstance(value, list):
        return [number for item in value for number in _numbers(item)]
    return [float(value)] if isinstance(value, int | float) else []


#: By title and place, traces of 5a721f4 drawn otherwise on purpose: a line's columns end where
#: their picks stop seeing, and the checkerboard's outlines can follow a ground surface.
REDRAWN = {("Section", 0), ("Checkerboard test", 1)}


def assert_drawn_again(page, folder):
    """``page`` has every trace and table of the released report, and may have more."""
    now, is_first = outline(page), folder.parts[-3] == "format1"
    redrawn = REDRAWN if is_first else set()
    for title, items in read_json(folder / "page.json").items():
        assert title in now
        if title == "Runtime ECDF" and is_first:  # its targets then followed from the runs
            assert now[title]
            continue
        if title.startswith("Critical-difference"):  # its bars and ruler were Nemenyi's, and misled
            items = items[-1:]
        for item in [
            one for at, one in enumerate(items) if (title.split(",")[0], at) not in redrawn
        ]:
            same = (
                len(new) == 1 and new >= item
                if len(item) == 1
                else new == pytest.approx(item, rel=1e-4, abs=1e-12)
                for new in now[title]
            )
            assert any(same), f"{title} has lost {item}"


def assert_holds(now, then, where="the file"):
    """``now`` has all that the JSON value ``then`` had, and may have further keys."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{where} has lost {key}"
            assert_holds(now[key], value, f"{where}: {key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for new, old in zip(now, then, strict=True):
            assert_holds(new, old, where)
    else:
        assert now == then, where


def assert_same_columns(now, path):
    """The table ``now`` has the columns of the CSV file at ``path``, and may have more."""
    then = pd.read_csv(path)
    now = now[then.columns].replace("", np.nan)
    pd.testing.assert_frame_equal(now, then, check_dtype=False, rtol=1e-6, atol=1e-15)
