"""Opening a report in a real browser, with no network."""

import os
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
_OVERLAPS = """() => [...document.querySelectorAll('.chart')].filter(chart => {
    const bar = chart.querySelector('.modebar').getBoundingClientRect();
    return [...chart.querySelectorAll('.legend, .colorbar')].map(one => one.getBoundingClientRect())
        .some(box => box.height && box.top < bar.bottom - 1 && box.right > bar.left);
}).length"""


def find_chromium():
    names = [os.environ.get("GEOOPT_CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    found = next(filter(None, map(shutil.which, names)), None)
    if not found:
        pytest.skip("no Chromium on PATH; install it, or set GEOOPT_CHROMIUM")
    return found


@contextmanager
def open_page(path, width=1280, touch=False):
    """The page with every section unfolded and drawn. Fails on any error or request."""
    chromium = find_chromium()
    playwright = pytest.importorskip("playwright.sync_api")
    faults = []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=FLAGS)
        page = browser.new_context(
            offline=True, has_touch=touch, viewport={"width": width, "height": 900}
        ).new_page()
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append("a script ran"), dialog.dismiss()))
        page.on("request", lambda sent: sent.url.startswith("http") and faults.append(sent.url))
        page.goto(Path(path).resolve().as_uri(), timeout=120_000)
        page.evaluate("window.drawEverything()")
        yield page
        browser.close()
    assert not faults


def check_page(path, width=1280, screenshot=None):
    """Assert that every figure drew and nothing overflows the screen; return the page's text."""
    with open_page(path, width) as page:
        drawn = page.evaluate(
            """[...document.querySelectorAll('.chart')].map(chart =>
                 chart.querySelectorAll('.main-svg .trace, .main-svg .hm image').length)"""
        )
        assert drawn and all(drawn), f"traces drawn in each figure: {drawn}"
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert not page.evaluate(_OVERLAPS), "a toolbar covers a legend or a colour bar"
        if page.locator(".first").count():
            _check_first_screen(page.locator(".first"), width)
        if screenshot:
            page.screenshot(path=screenshot, full_page=True)
        return page.inner_text("body")


def _check_first_screen(first, width):
    """One sentence, a figure, a table and a few cautions, with no flag or parameter's name."""
    assert first.locator(".chart .main-svg").count() and first.locator("tbody tr").count()
    assert first.locator(".cautions li").count() <= 3
    text = " ".join(first.locator(".lead, table, .cautions").all_inner_texts())
    assert not re.search(r"--\w|\b(h|v|vs|vp|z|poisson)\d\b|R-hat|BIC", text)
    assert not re.search(r"\. [A-Z]", first.locator(".lead").inner_text())
    tops = [one.bounding_box()["y"] for one in first.locator(".blocks > *").all()]
    assert width < 1000 or max(tops) < 900
