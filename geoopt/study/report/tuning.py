"""What tuning found: whether it helped on the test, and which options mattered in training."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from geoopt.report.blocks import Block, Chart, Text
from geoopt.report.theme import BLUE, GREY, RED, figure, plain
from geoopt.study.analysis.scoring import ScoredStudy
from geoopt.study.report.formatting import distinct, table
from geoopt.study.run.plan import Tuning

_OUTCOMES = {1: "improved", 0: "did not significantly improve", -1: "worsened"}


def tuning_verdicts(study: ScoredStudy) -> Iterator[str]:
    for tuning in study.plan.tunings:
        label, tuned = tuning.label, tuning.tuned
        if tuned is None:
            yield f"Tuning did not improve {label}: no trial beat its own options in training."
            continue
        options = ", ".join(f"{key} = {value}" for key, value in tuning.trials[tuning.best].items())
        tests = [one.pairs for one in study.leagues if one.pairs.get(tuned, label)]
        if not (tests and (pair := tests[0].get(tuned, label))):
            yield f"Tuning gave {label} {options}, but the two did not both run on every case."
            continue
        yield (
            f"Tuning {_OUTCOMES[pair.outcome]} {label} on problems that it never saw: with "
            f"{options}, it won {pair.wins} {tests[0].units}, tied {pair.ties} and lost "
            f"{pair.losses} (p = {pair.p:.2g}, {tests[0].described()})."
        )


def tuning_blocks(tuning: Tuning) -> Iterator[Block]:
    label, count = tuning.label, len(tuning.trials)
    yield Text(
        f"{label} had {count} trials, the first with its own options, on {tuning.training}. Every "
        "tuned algorithm had the same. The rest of this report is of the test alone."
    )
    if tuning.importance:
        names, shares = zip(*tuning.importance.items(), strict=True)
        made = figure("Importance (%)", "Option", height=130 + 30 * len(names))
        made.add_bar(x=100 * np.array(shares), y=list(map(plain, names)), orientation="h")
        caption = (
            "How far the best trials gather in each option, by PED-ANOVA. With few, it is rough."
        )
        made.update_yaxes(autorange="reversed", type="category")
        yield Chart(f"Which options of {label} mattered", made, caption)
    for name in tuning.trials[-1]:
        yield _by_option(tuning, name)
    frame = pd.DataFrame(tuning.trials, dtype=object)
    frame = pd.concat([pd.Series(range(1, count + 1)), pd.Series(tuning.ranks), frame], axis=1)
    frame.columns = distinct(["Trial", "Mean rank", *frame.columns[2:]])
    made_table = table(f"Trials of {label}", frame, "Every trial, with its mean rank in training:")
    made_table.listed = False
    yield made_table


def _by_option(tuning: Tuning, name: str) -> Chart:
    values: list[Any] = [options.get(name) for options in tuning.trials]
    is_number = all(type(value) in (int, float) for value in values[1:])
    values = values if is_number else [plain(value) for value in values]
    kind = "log" if name in tuning.logarithmic else "linear" if is_number else "category"
    made = figure(plain(name), "Mean rank in training (1 is best)", height=300, xaxis_type=kind)
    made.add_scatter(
        x=values[1:], y=tuning.ranks[1:], mode="markers", name="Trials", marker_color=BLUE
    )
    if tuning.best:
        star = {"color": RED, "size": 16, "symbol": "star"}
        x, y = [values[tuning.best]], [tuning.ranks[tuning.best]]
        made.add_scatter(x=x, y=y, mode="markers", name=plain(tuning.tuned), marker=star)
    made.add_hline(tuning.ranks[0], line={"color": GREY, "dash": "dash"})
    return Chart(f"{tuning.label}: {name}", made, "The dashed line is the algorithm untuned.")
