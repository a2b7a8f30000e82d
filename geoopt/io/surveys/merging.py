"""Several files' dispersion curves as one survey."""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from geoopt.core.errors import InputError, Notice, listed
from geoopt.core.survey import UNKNOWN_MODE, USUAL_ERROR, Survey

_CURVE = ["wave", "kind", "mode"]
#: Two curves disagree where they are this many joint standard errors apart, and this share.
_APART, _MATERIAL = 2.0, 0.03


def merged(surveys: Sequence[Survey]) -> Survey:
    """Every point is kept. Where files disagree, their errors grow to reach the middle."""
    if len(surveys) == 1:
        return surveys[0]
    names = [survey.source["file"] for survey in surveys]
    if len({survey.source["sha256"] for survey in surveys}) < len(surveys):
        raise InputError(f"Two of {listed(names)} are the same; give each file once.")
    notices = [
        Notice(notice.code, f"{name}: {notice.message}")
        for name, survey in zip(names, surveys, strict=True)
        for notice in survey.notices
    ]
    table = pd.concat(
        [one.table.assign(file=at) for at, one in enumerate(surveys)], ignore_index=True
    )
    stated = "sigma" in table
    if stated and (bare := table["sigma"].isna()).any():
        files = listed(names[at] for at in table["file"][bare].unique())
        notices.append(
            Notice("assumed", f"{files}: no errors, so {100 * USUAL_ERROR:g} % was assumed.")
        )
    usual = USUAL_ERROR * table["velocity"]
    table["sigma"] = table["sigma"].fillna(usual) if stated else usual
    notices += _reconcile(table, names)
    table = table.sort_values([*_CURVE, "frequency", "velocity"], ignore_index=True)
    source = surveys[0].source | {
        key: ", ".join(one.source[key] for one in surveys) for key in ("file", "sha256")
    }
    table["file"] = np.array(names)[table["file"]]
    return Survey(table if stated else table.drop(columns="sigma"), notices, source)


def _reconcile(table: pd.DataFrame, names: list[str]) -> Iterator[Notice]:
    found: dict[tuple[int, ...], list[pd.DataFrame]] = {}
    for _, curve in table[table["mode"] != UNKNOWN_MODE].groupby(_CURVE):
        for (one, own), (other, theirs) in permutations(curve.groupby("file"), 2):
            there = theirs.groupby("frequency")[["velocity", "sigma"]].mean()
            velocity, sigma = (
                np.interp(
                    np.log(own["frequency"]), np.log(there.index), there[name], np.nan, np.nan
                )
                for name in there
            )
            gap = (own["velocity"] - velocity).abs()
            apart = (gap > _APART * np.hypot(own["sigma"], sigma)) & (gap > _MATERIAL * velocity)
            rows = own.assign(share=gap / velocity, apart=apart)[gap.notna()]
            found.setdefault(tuple(sorted((one, other))), []).append(rows)
            wider = np.maximum(table["sigma"][own.index], gap / 2)
            table.loc[own.index[apart], "sigma"] = wider[apart]
    for pair, parts in found.items():
        if len(rows := pd.concat(parts)):
            yield _overlap(" and ".join(names[at] for at in pair), rows)


def _overlap(files: str, rows: pd.DataFrame) -> Notice:
    apart = rows[rows["apart"]]
    shown = apart if len(apart) else rows
    band = f"from {shown['frequency'].min():.3g} to {shown['frequency'].max():.3g} Hz"
    size = f"by up to {100 * shown['share'].max():.0f} %"
    if apart.empty:
        return Notice("note", f"{files} overlap {band}, and differ {size}, within their errors.")
    return Notice(
        "curves-disagree",
        f"{files} disagree {band}, {size}. Both were kept, with wider errors there. One may be of "
        "another mode, too near its source, or beyond its array's limits: trim it if you know.",
    )
