"""The report of a line of curves: their pseudo-section, and each spread's image."""

import numpy as np

from geoopt.core.errors import Notice
from geoopt.picking.dispersion import report
from geoopt.picking.drawing import provenance
from geoopt.picking.saved import Saved
from geoopt.report.blocks import Block, Chart, Notices, Section, Text
from geoopt.report.editor import PickFile
from geoopt.report.pseudo_section import pseudo_section

CURVES = "curves.csv"
UNITS = {"x": "m"} | report.UNITS


def summary(saved: Saved) -> str:
    table = saved.table
    reach = (table["velocity"] / table["frequency"]).groupby(table["x"]).max() / 2
    least, most = (f"{float(f'{depth:.2g}'):g}" for depth in (reach.min(), reach.max()))
    return (
        f"{len(reach)} curves, from x = {reach.index[0]:g} to {reach.index[-1]:g} m, with "
        f"{len(table):,} picks. They see to depths of about {least} to {most} m."
    )


def sections(saved: Saved) -> list[Section]:
    table = report.with_modes(saved.table)
    lowest = table[table["mode"] == table["mode"].min()]
    caption = (
        "Each column is one spread's fundamental mode. Longer waves reach deeper, so this is a "
        "rough picture of the ground. A column that is unlike both its neighbours deserves a look."
    )
    figure = pseudo_section(lowest, "velocity", "Phase velocity (m/s)")
    how = (
        "To correct a curve, open its spread below, and choose a tool above its figure. Then "
        f"download the file, and run: geoopt invert dispersion-2d {CURVES}"
    )
    result: list[Block] = [
        Text(summary(saved), lead=True),
        Chart("Pseudo-section", figure, caption, wide=True),
        Notices(saved.notices),
        PickFile(how, name=CURVES, table=table),
    ]
    found = [Section("Result", result)]
    for source, panel in zip(saved.record["sources"], saved.panels, strict=False):
        remarks = [Notice(*one) for one in source["remarks"]]
        own = table[np.isclose(table["x"], source["x"])]
        blocks = report.evidence(source, panel, own if len(own) else table)
        doubt = ": to be checked" * any(one.code == "doubtful-mode" for one in remarks)
        found.append(Section(source["label"] + doubt, [Notices(remarks), *blocks], folded=True))
    return [*found, provenance(saved, report.METHOD)]
