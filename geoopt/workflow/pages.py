"""What an inversion's report says below its first screen: the fit, the evidence, the record."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from geoopt.core.errors import Notice, one_of_each
from geoopt.core.results import Inversion
from geoopt.report import generic, search_figures, uncertainty_figures
from geoopt.report.blocks import Block, Chart, Notices, Section, Table, Text
from geoopt.report.boreholes import tie_blocks
from geoopt.report.contours import add_chosen_contours, add_round_contours
from geoopt.report.ground_section import GroundSection
from geoopt.report.numbers import estimate_cells, rounded

if TYPE_CHECKING:
    from geoopt.methods.base import Method

#: Past this many inversions, each gets only its main figures.
_MOST_IN_FULL = 4
_NOT_RECORDED = ("on_map", "map_axes", "project")


def result_sections(method: "Method", inversions: Sequence[Inversion]) -> list[Section]:
    """The figures and the evidence. Their titles are in the keys of ``Result.figures``."""
    if len(inversions) == 1:
        return _in_full(method, inversions[0], "Model and fit", "Search and error bars")
    if method.one_ground:
        sections = [Section("Result", method.overview(inversions))]
        for one in reversed(inversions):
            sections += _in_full(method, one, one.label.capitalize(), f"Search for the {one.label}")
        return sections
    sections = [Section("Along the line", method.overview(inversions))]
    for one in inversions:
        lead, *rest = headlines(method, [one])
        blocks: list[Block] = [Text(lead, lead=True), *map(Text, rest), Notices(one.notices)]
        blocks += [summary_table(method, [one]), *inversion_blocks(method, one)]
        blocks += evidence_blocks(one, brief=len(inversions) > _MOST_IN_FULL)
        sections.append(Section(one.label, blocks, folded=True))
    return sections


def add_contours(
    sections: Sequence[Section], ground: GroundSection, velocities: Sequence[float]
) -> None:
    """On the first picture of the ground. Chosen ``velocities`` get a table beneath it."""
    for section in sections:
        for at, block in enumerate(section.blocks):
            if isinstance(block, Chart) and block.section:
                add_round_contours(block, ground)
                if velocities:
                    section.blocks.insert(at + 1, add_chosen_contours(block, ground, velocities))
                return


def _in_full(method: "Method", one: Inversion, model: str, search: str) -> list[Section]:
    shown, folded = Section(model, []), Section(search, evidence_blocks(one), folded=True)
    for block in inversion_blocks(method, one):
        (folded if getattr(block, "of_the_search", False) else shown).blocks.append(block)
    return [shown, folded]


def headlines(method: "Method", inversions: Sequence[Inversion]) -> list[str]:
    first = inversions[0]
    if method.one_ground and len(inversions) > 1:
        lead, *others = (method.headline(one) for one in reversed(inversions))
        fits = (f"{rounded(one.rmse, 3)} {one.rmse_unit} for the {one.label}" for one in inversions)
        return [lead, *others, f"On {first.n_data:,} data, the RMSE is {' and '.join(fits)}."]
    if len(inversions) > 1:
        rmse = [one.rmse for one in inversions]
        span = f"{rounded(min(rmse), 3)} to {rounded(max(rmse), 3)} {first.rmse_unit}"
        lead = method.line_headline(inversions)
        return [*filter(None, [lead]), f"{len(inversions)} inversions, with RMSE from {span}."]
    fit = f"RMSE {rounded(first.rmse, 4)} {first.rmse_unit}".rstrip()
    if first.chi2 is not None:
        fit += f" (chi-squared {rounded(first.chi2, 3)})"
    fit += f" on {first.n_data:,} data, after {first.evaluations:,} evaluations."
    return [line for line in (method.headline(first), fit) if line]


def gathered_notices(method: "Method", inversions: Sequence[Inversion]) -> list[Notice]:
    """Each notice; or for several inversions, one of each kind, and where else it holds."""
    if len(inversions) == 1:
        return inversions[0].notices
    if method.one_ground:
        return [
            replace(notice, message=f"[{one.label}] {notice.message}")
            for one in reversed(inversions)
            for notice in one.notices
        ]
    return one_of_each({one.label: one.notices for one in inversions})


def summary_table(method: "Method", inversions: Sequence[Inversion]) -> Table:
    if len(inversions) > 1 and not method.one_ground:
        return _line_table(inversions)
    one = inversions[-1]
    shown = ({} if one.details.get("field") else one.parameters) | one.derived
    rows = [(name, *estimate_cells(estimate), estimate.unit) for name, estimate in shown.items()]
    frame = pd.DataFrame(rows, columns=["Name", "Value", "95 % interval", "Unit"])
    return Table("Best model", frame, interval_method(one))


def _line_table(inversions: Sequence[Inversion]) -> Table:
    def values(one: Inversion, prefix: str) -> str:
        named = one.estimates.items()
        return ", ".join(
            estimate_cells(e)[0] for name, e in named if name.removeprefix(prefix).isdigit()
        )

    rows = [
        {
            "Inversion": one.label,
            "Data": one.n_data,
            f"RMSE ({one.rmse_unit})": rounded(one.rmse, 3),
            "Depths (m)": values(one, "depth"),
            "Velocities (m/s)": values(one, "v"),
            "Warnings": ", ".join(dict.fromkeys(notice.code for notice in one.warnings)),
        }
        for one in inversions
    ]
    frame = pd.DataFrame(rows)
    caption = "The report and result.json give each one's 95 % intervals."
    return Table("Best models", frame.loc[:, (frame != "").any()], caption)


def interval_method(inversion: Inversion) -> str:
    about = inversion.details["uncertainty"]
    if about["method"] == "none":
        return "There are no intervals."
    if about["method"] == "ensemble":
        layers = inversion.details["ensemble"]["layers"]
        names = [n for n in ("vs30", "site_period", "bedrock_depth") if n in inversion.derived]
        names = inversion.details["ensemble"].get("gives", ["the profile", *names])
        return (
            f"An ensemble of earth models with {layers['low']} to {layers['high']} layers gives "
            f"{', '.join(names)} (R-hat {rounded(about['r_hat'], 3)}, "
            f"{about['effective_size']:,} effective samples). The other intervals hold only for "
            "the best model's number of layers."
        )
    how = "the linearised problem"
    if about["method"] == "mcmc":
        how = (
            f"Metropolis-Hastings sampling (R-hat {rounded(about['r_hat'], 3)}, "
            f"{about['effective_size']:,} effective samples)"
        )
    if about["errors"] == "estimated":
        level = f"{rounded(about['noise'], 3)} {inversion.rmse_unit}".rstrip()
        errors = f"noise of {level} estimated from the residuals"
    else:
        factor = about["error_factor"]
        errors = "the data's errors" + (
            f" times {factor:.1f}, to match the fit" if factor > 1 else ""
        )
    if about["correlation_factor"] > 1:
        errors += f", widened {about['correlation_factor']:.1f} times for correlated residuals"
    return f"Intervals are from {how}, with {errors}. They hold if this kind of model is right."


def inversion_blocks(method: "Method", inversion: Inversion) -> list[Block]:
    """The ground model and the fit."""
    return [
        *(method.blocks(inversion) or generic.blocks(inversion)),
        *tie_blocks(inversion),
        *generic.term_blocks(inversion),
    ]


def evidence_blocks(inversion: Inversion, *, brief: bool = False) -> list[Block]:
    """How the model was chosen and found, and how well it is known."""
    blocks: list[Block] = []
    if steps := inversion.details.get("steps"):
        frame = pd.DataFrame(steps).rename(columns=str.capitalize)
        blocks.append(Table("Which step gave which number", frame))
    if candidates := inversion.details.get("candidates"):
        blocks.append(candidates_table(candidates, inversion))
    blocks += search_figures.convergence(inversion)
    blocks += search_figures.repeatability(inversion)
    if not brief:
        blocks += uncertainty_figures.distributions(inversion)
        blocks += uncertainty_figures.resolution(inversion)
    return blocks


def candidates_table(candidates: Sequence[Mapping[str, Any]], inversion: Inversion) -> Table:
    units = {name: f" ({e.unit})" for name, e in inversion.estimates.items()}
    frame = pd.DataFrame(
        {
            "Model": one["name"],
            "Parameters": one["parameters"],
            f"RMSE ({inversion.rmse_unit})": rounded(one["rmse"], 4),
            "BIC above best": f"{one['delta_bic']:.1f}",
            **(
                {"Probability (%)": f"{100 * one['probability']:.0f}"}
                if "probability" in one
                else {}
            ),
            **{name + units.get(name, ""): value for name, value in one["answer"].items()},
        }
        for one in candidates
    )
    caption = (
        "The information criterion weighs fit against parameters and prior odds. Under 2 is a tie."
    )
    return Table("Models compared", frame, caption)


def record_section(record: Mapping[str, Any]) -> Section:
    frame = pd.DataFrame(
        [(key, str(value)) for key, value in record.items() if key not in _NOT_RECORDED]
    )
    table = Table("Input, settings and versions", frame.set_axis(["Item", "Setting"], axis=1))
    return Section("Record", [table], folded=True)
