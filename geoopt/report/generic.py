"""The report of a problem that brings no figures of its own: its layers, and each term's fit."""

from dataclasses import replace

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.results import Inversion
from geoopt.report.blocks import Block, Chart, Table, Text
from geoopt.report.fit import fit_chart
from geoopt.report.lateral import section_charts
from geoopt.report.layers import flat_layers
from geoopt.report.numbers import rounded, with_interval
from geoopt.report.profiles import band_caption, profile_figure
from geoopt.report.theme import plain, titled

#: Positive values whose ends are in this ratio get a logarithmic axis.
_WIDE = 30.0


def headline(inversion: Inversion) -> str:
    if "properties" not in inversion.details:
        return ""
    first, count = inversion.details["properties"][0], len(inversion.model)
    values = ", ".join(rounded(value, 3) for value in inversion.model[first["name"]])
    said = f"If the ground is {count} uniform layer{'s' * (count > 1)}, {first['name']} is "
    said += f"{values} {first['unit']}".rstrip() + " from the top down" * (count > 1)
    depths = [with_interval(inversion.derived[f"depth{n}"]) for n in range(1, count)]
    return said + (f", and changes at {' and '.join(depths)}." if depths else ".")


def answer_table(inversion: Inversion) -> Table | None:
    names = [one["name"] for one in inversion.details.get("properties", [])]
    return flat_layers(inversion, dict(zip(names, names, strict=True))) if names else None


def blocks(inversion: Inversion) -> list[Block]:
    """The profile of each property, where there are layers. The fits follow, by ``term_blocks``."""
    if "section" in inversion.details:
        return [*section_charts(inversion), _fit_in_order(inversion)]
    if "terms" not in inversion.details:
        return [_fit_in_order(inversion)]
    return [_profile(inversion, **one) for one in inversion.details.get("properties", [])]


def _fit_in_order(inversion: Inversion) -> Chart:
    index = np.arange(1, inversion.n_data + 1)
    return fit_chart(inversion.fit, index, "Datum (number)", "Value", inversion.rmse_unit)


def _profile(inversion: Inversion, name: str, unit: str, log: bool) -> Chart:
    count, seen = len(inversion.model), inversion.derived.get("depth_of_investigation")
    band = inversion.arrays.get(f"profile_{name}", inversion.arrays["profile"])
    deepest = 2.5 * inversion.model["top"].iloc[-1] or np.inf
    made = profile_figure(
        inversion,
        [f"h{n}" for n in range(1, count)],
        [f"{name}{n + 1}" for n in range(count)],
        titled(name, unit),
        bottom=min(deepest, band[-1, 0]),
        band=band,
    )
    made.update_xaxes(type="log" if log else "linear", range=None, autorange=True)
    caption = (
        f"The data say little below {seen.value:.3g} m."
        if seen and seen.value < band[-1, 0]
        else ""
    )
    return Chart(f"Profile of {name}", made, (caption + band_caption(inversion)).strip())


def term_blocks(inversion: Inversion) -> list[Block]:
    """The fit of each term that the user wrote."""
    found: list[Block] = []
    for term in (one for one in inversion.details.get("terms", []) if "positions" in one):
        fit, name, unit = inversion.fit_of(term["name"]), term["name"], term["unit"]
        if len(fit) == 1:
            given, modelled = (
                f"{rounded(fit[key].iloc[0])} {unit}".rstrip() for key in ("observed", "predicted")
            )
            found.append(Text(f"{name} was given as {given}, and the best model has {modelled}."))
            continue
        title = next((one for one in term["positions"] if one != "index"), "Datum (number)")
        along = fit[title].to_numpy() if title in fit else np.arange(1.0, len(fit) + 1)
        chart = fit_chart(fit, along, plain(title), "Value" if name == "data" else name, unit)
        chart.figure.update_layout(
            xaxis_type=_axis(along, _is_geometric(along)),
            yaxis_type=_axis(fit["observed"].to_numpy()),
        )
        found.append(chart if name == "data" else replace(chart, title=f"Fit of {name}"))
    return found


def _axis(values: Floats, suits: bool = True) -> str:
    return "log" if suits and 0 < _WIDE * values.min() < values.max() else "linear"


def _is_geometric(values: Floats) -> bool:
    """Whether they crowd towards their low end, as the spacings of a sounding do."""
    return bool(np.median(values) - values.min() < np.ptp(values) / 4)
