"""A site's answer in words and as a table. Neither quotes a depth that the survey does not see."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from geoopt.core.errors import joined
from geoopt.core.results import Inversion
from geoopt.report.blocks import Table
from geoopt.report.numbers import estimate_cells, rounded, with_interval

#: A class is stated flatly from this probability on; and a rival is named from that.
_SURE, _RIVAL = 0.95, 0.15


def headline(inversion: Inversion) -> str:
    about = inversion.details["site"]
    if not about["classes"]:
        return "No trapped mode fits this curve, so it gives no Vs30 and no site class."
    classes = joined([f"{_class(one)} in {code}" for code, one in about["classes"].items()])
    return f"Vs30 is {site_value(inversion, 'vs30')}: class {classes}."


def _class(about: Mapping[str, Any]) -> str:
    best, chances = about["class"], about["probability"]
    if chances.get(best, 0.0 if chances else 1.0) >= _SURE:
        return str(best)
    rivals = [name for name, share in chances.items() if name != best and share >= _RIVAL]
    named = [best, *sorted(rivals, key=chances.get, reverse=True)]
    return " or ".join(f"{name} ({100 * chances.get(name, 0):.0f} %)" for name in named)


def unseen_values(inversion: Inversion) -> tuple[str, ...]:
    """The site values that rest on the prior, as rock lies below the depth of investigation."""
    about, found = inversion.details.get("site", {}), inversion.derived
    rock, seen = found.get("bedrock_depth"), found.get("depth_of_investigation")
    unseen = about and rock and seen and rock.value > seen.value
    return ("bedrock_depth", "site_period") if unseen and not about.get("rock_is_drilled") else ()


def site_value(inversion: Inversion, name: str) -> str:
    """Vs30, the site period or the depth to rock."""
    about, found = inversion.details["site"], inversion.derived
    if name == "vs30":
        return with_interval(found[name]) + ", extrapolated" * about["vs30_extrapolated"]
    seen, estimate = found["depth_of_investigation"].value, found[name]
    if name in unseen_values(inversion):
        unseen = f"Not seen in the top {rounded(seen, 2)} m"
        return unseen if name == "bedrock_depth" else "Not known without rock"
    if name == "bedrock_depth" and (estimate.high or 0) > seen and not about.get("rock_is_drilled"):
        value, interval = estimate_cells(estimate)
        return f"{value} m ({interval.split()[0]} or more)"
    return with_interval(estimate)


def site_table(inversion: Inversion) -> Table:
    about, derived = inversion.details["site"], inversion.derived
    rows = [("Vs30", site_value(inversion, "vs30") if "vs30" in derived else "none")]
    for code, one in about["classes"].items():
        shares = sorted(one["probability"].items(), key=lambda item: -item[1])
        odds = ", ".join(f"{name} {100 * share:.0f} %" for name, share in shares if share >= 0.005)
        rows.append((code, f"Class {one['class']}" + (f"; probabilities {odds}" if odds else "")))
    known = about["reaches_bedrock"] or about.get("rock_is_drilled")
    remarks = {
        "site_period": ", down to "
        + ("bedrock" if known else "the half-space; no rock was reached"),
        "bedrock_depth": "" if known else "; little more than a guess",
    }
    for name, title in (("site_period", "Site period"), ("bedrock_depth", "Depth to rock")):
        if name in derived:
            value = site_value(inversion, name)
            rows.append((title, value + remarks[name] * value[0].isdigit()))
    seen = derived["depth_of_investigation"].value
    rows.append(("Depth of investigation", f"{rounded(seen, 2)} m"))
    caption = (
        "Classes come from velocities alone. The special classes (S1 and S2 in Eurocode 8; F and "
        "soft-clay E in the US codes) need soil data."
    )
    return Table("Site", pd.DataFrame(rows, columns=["Quantity", "Value"]), caption, wide=False)
