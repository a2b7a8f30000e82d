"""``make pictures``: run the tutorials, and redraw the manual's pictures from their reports.

Only synthetic data, and data under MIT, BSD or Apache terms, may be shown.
"""

import io
import os
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
from PIL import Image

from tests.browser import open_page
from tests.field_data.files import find_folder
from tests.manual.examples import ROOT, run_examples

FIRST_SCREEN = ("header", ".first")


def titled(*titles):
    return [f'figure:has(h3:text-is("{title}"))' for title in titles]


#: For each tutorial: a picture's name, its report's folder, and the elements that it spans.
PICTURES = {
    "depth-to-rock": {
        "first-breaks-curves": ("picks", titled("Travel times")),
        "first-breaks-gather": ("picks", titled("Gather")),
        "section-report": ("section", FIRST_SCREEN),
        "section-heights": ("with-heights", titled("Section")),
    },
    "site-class": {
        "dispersion-image": ("synthetic", titled("Dispersion image")),
        "site-report": ("mirandola", FIRST_SCREEN),
    },
    "gravity-profile": {
        "gravity-report": ("granite", FIRST_SCREEN),
        "gravity-fit": ("granite", titled("Data and fit")),
        "gravity-empty": ("empty", FIRST_SCREEN),
    },
    "own-physics": {"sounding-report": ("sounding", FIRST_SCREEN)},
    "new-algorithm": {
        "suite-figures": ("jaya", [".explorer", *titled("Runtime ECDF")]),
        "suite-ranks": ("jaya", [".lead", *titled("Critical-difference diagram: misfit league")]),
        "suite-paper": ("paper/paper.pdf", None),
    },
}
_MARGIN = 12


def picture(report, selectors):
    with open_page(report, width=1160) as page:
        page.add_style_tag(content=".modebar { display: none !important; }")
        boxes = [page.locator(one).first.bounding_box() for one in selectors]
        left, top = (max(min(box[axis] for box in boxes) - _MARGIN, 0) for axis in "xy")
        clip = {"x": left, "y": top}
        for axis, size in (("x", "width"), ("y", "height")):
            clip[size] = max(box[axis] + box[size] for box in boxes) + _MARGIN - clip[axis]
        shot = Image.open(io.BytesIO(page.screenshot(clip=clip, full_page=True)))
    return shot.convert("RGB").quantize(256, dither=Image.Dither.NONE)


def pages_of(document):
    """Side by side. It needs poppler's pdftoppm."""
    subprocess.run(["pdftoppm", "-png", "-r", "75", document, "page"], check=True)
    pages = [np.array(Image.open(one)) for one in sorted(Path().glob("page-*.png"))]
    return Image.fromarray(np.hstack(pages)).quantize(256, dither=Image.Dither.NONE)


def main(tutorials):
    os.environ["DATA"] = str(find_folder() or sys.exit("The field files are absent: make data"))
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for tutorial in tutorials:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            sys.path.insert(0, folder)
            run_examples(ROOT / "docs/tutorials" / f"{tutorial}.md", quick=False)
            for name, (report, selectors) in PICTURES[tutorial].items():
                made = (
                    picture(Path(report, "report.html"), selectors)
                    if selectors
                    else pages_of(report)
                )
                made.save(ROOT / "docs/pictures" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main(sys.argv[1:] or PICTURES)
