"""What a study's report says, and in which order: the verdict, the evidence, each case."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from geoopt.core.errors import Notice, joined, listed
from geoopt.methods import drawing_method
from geoopt.report.blocks import Block, Chart, Notices, Section, Table, Text
from geoopt.study.analysis.appraisals import wanted
from geoopt.study.analysis.claims import FAILED, HELD, NOT_RUN, UNTESTABLE, judge_claims
from geoopt.study.analysis.pairs import MOST_TESTED
from geoopt.study.analysis.scores import EXACT_SHARE, CaseScores
from geoopt.study.analysis.scoring import ScoredStudy
from geoopt.study.analysis.standings import Standings
from geoopt.study.analysis.statistics import TIE
from geoopt.study.analysis.verdicts import study_verdicts, verdicts
from geoopt.study.report import charts, comparisons, front_charts, rank_charts, tables
from geoopt.study.report.explorer import explorers
from geoopt.study.report.formatting import table
from geoopt.study.report.lineup import Lineup
from geoopt.study.report.tuning import tuning_blocks, tuning_verdicts
from geoopt.study.run.plan import SCALES, SYNTHETIC_ORIGIN, CasePlan, Plan
from geoopt.workflow import pages

#: Later cases get their table alone, which keeps the page small.
_MOST_CASES_DRAWN = 30
_RULES = (
    f"Ties: misfits that agree to {TIE:g} of their height above the least possible rank as equal, "
    "and so do all that are exact: under 1e-05 of the size of the data, or on a function within "
    f"{EXACT_SHARE:g} of the way from its least value to a typical first guess. "
    "A failed run counts as the worst. Every evaluation counts, finite differences included. "
    f"Pairs are tested among {MOST_TESTED} algorithms, the focus and the best, and Holm's "
    "correction counts all pairs. In a suite, algorithms are ranked on each instance by their "
    "median gap, counted in steps of the finest target, and the tests take instances, not runs, as "
    "their units."
)
_REFERENCES = (
    "Benavoli, Corani & Mangili (2016). Should we really use post-hoc tests based on mean-ranks? "
    "JMLR 17.",
    "Demšar (2006). Statistical comparisons of classifiers over multiple data sets. JMLR 7.",
    "Hansen, Auger, Ros, Mersmann, Tušar & Brockhoff (2021). COCO: a platform for comparing "
    "continuous optimizers in a black-box setting. Optimization Methods and Software 36.",
    "Vargha & Delaney (2000). A critique and improvement of the CL common language effect size "
    "statistics of McGraw and Wong. Journal of Educational and Behavioral Statistics 25.",
)


def _is_alone(study: ScoredStudy) -> bool:
    return len(study.cases) == 1 and not study.cases[0].plan.member


def _own(leagues: Sequence[Standings]) -> Sequence[Standings]:
    """The leagues of the focus, if there is one. Any other gets its results and no more."""
    return [league for league in leagues if league.focus] or leagues


def _drawn(leagues: Sequence[Standings]) -> list[Standings]:
    return [league for league in _own(leagues) if len(league.labels) > 1 and len(league.ranks)]


def claim_blocks(study: ScoredStudy) -> list[Block]:
    if not study.plan.claims:
        return []
    claims = judge_claims(study)
    counts = claims["verdict"].value_counts()
    parts = [f"{counts[one]} {one}" for one in (HELD, FAILED, UNTESTABLE, NOT_RUN) if one in counts]
    lead = f"Of the claims, the runs find {joined(parts) or 'none to judge'}."
    if {"quick", "incomplete"} & {notice.code for notice in study.notices()}:
        lead += " This is not a full run of the study, so do not quote these verdicts."
    return [Text(lead, lead=True), comparisons.claims_table(claims)]


def _boards(study: ScoredStudy, leagues: Sequence[Standings]) -> Iterator[Block]:
    return map(tables.case_table if _is_alone(study) else comparisons.leaderboard, leagues)


def answer_blocks(study: ScoredStudy) -> list[Block]:
    """For a terminal or a notebook: any claims, the verdicts, and their tables."""
    texts = [Text(text, lead=is_main) for text, is_main in study_verdicts(study)]
    tuned = [Text(text, lead=True) for text in tuning_verdicts(study)]
    return [*claim_blocks(study), *tuned, *texts, *_boards(study, study.leagues)]


def sections(study: ScoredStudy) -> list[Section]:
    lineup, cases = Lineup(study.plan, study.focus), study.cases
    overall = [
        one for league in _own(study.leagues) for one in comparisons.paper_tables(study, league)
    ]
    found = [
        Section("Claims", claim_blocks(study)),
        Section("Verdict", list(_opening(study, lineup))),
        Section("Tuning", [block for one in study.plan.tunings for block in tuning_blocks(one)]),
        *explorers(study, lineup),
        Section("Over all cases", list(_overview(study, lineup))),
        Section("Tables for a paper", list(overall)),
    ]
    for index, case in enumerate(cases):
        blocks = list(_case_summary(study, case))
        if index < _MOST_CASES_DRAWN and case.usable:
            blocks += [*_case_evidence(study, case, lineup), *_appraisal_blocks(study, case)]
        found.append(Section(case.plan.name, blocks, len(cases) > 1, topic=case.plan.name))
    return [*found, _record(study.plan)]


def _opening(study: ScoredStudy, lineup: Lineup) -> Iterator[Block]:
    """Where the focus stands, any warnings, and one figure; then the tables, and the rest."""
    told, notices = list(study_verdicts(study)), list(study.notices())
    yield from (Text(text, lead=True) for text in tuning_verdicts(study))
    yield from (Text(text, lead=not study.plan.tunings) for text, is_main in told if is_main)
    yield Notices([notice for notice in notices if notice.is_warning])
    if _is_alone(study) and study.cases[0].usable:
        yield replace(charts.convergence(study.cases[0], lineup), wide=True)
    for league in _drawn(study.leagues):
        if len(league.ranks) > 1:
            yield rank_charts.critical_difference(league, lineup)
    yield from _boards(study, study.leagues[:1])
    yield from (Text(text) for text, is_main in told if not is_main)
    yield Notices([notice for notice in notices if not notice.is_warning])
    yield from _boards(study, study.leagues[1:])
    yield from (
        Text(" ".join(part.split())) for part in study.plan.description.split("\n\n") if part
    )


def _overview(study: ScoredStudy, lineup: Lineup) -> Iterator[Block]:
    cases = study.cases
    if cases[1:]:
        yield tables.published_table(cases, study.focus, grids=False)
    for league in _drawn(study.leagues):
        if len(league.ranks) > 1:
            yield from [rank_charts.pairwise(league, lineup)] if cases[1:] else ()
            yield rank_charts.rank_map(league, lineup)
    clocked = pd.concat([case.summary["seconds_per_evaluation"] for case in cases]).dropna().index
    if timed := [label for label in dict.fromkeys([*study.ranked, *clocked]) if label in clocked]:
        yield rank_charts.time_per_evaluation(cases, timed, lineup)


def _case_summary(study: ScoredStudy, case: CaseScores) -> Iterator[Block]:
    plan, notices = case.plan, list(case.plan.notices)
    if case.summary["budget"].nunique() > 1:
        message = "The algorithms have different budgets here; the table gives each one's."
        notices.append(Notice("unequal-budgets", message))
    about = f"{plan.method or 'Problem'}: {plan.origin}, with {plan.size} free parameters."
    if plan.member:
        about += f" Instances: {len(case.medians)}."
        about += f" Difficulty: {', '.join(plan.member.difficulty)}." * bool(plan.member.difficulty)
    yield Text(f"{about[0].upper()}{about[1:]} {plan.note}")
    yield from [front_charts.reference_text(case.reference)] if case.reference else ()
    yield Notices(notices)
    for league in study.by_case[plan.name] if not _is_alone(study) else ():
        if len(case.medians) == 1 and len(study.cases) > 1:
            yield Text(" ".join(text for text, _ in verdicts(league)))
        yield tables.case_table(league)
    yield tables.published_table([case], study.focus)


def _case_evidence(study: ScoredStudy, case: CaseScores, lineup: Lineup) -> Iterator[Block]:
    if case.reference:
        yield from front_charts.front_charts(case, lineup)
    if not _is_alone(study):
        yield charts.convergence(case, lineup)
    yield charts.case_ecdf(case, lineup)
    yield from charts.distributions(case, lineup)
    yield from charts.grid_maps(case, lineup)
    yield from charts.profiles(case, tables.featured(case, study.focus, 6), lineup)
    for league in _drawn(study.by_case[case.plan.name]):
        yield rank_charts.pairwise(league, lineup)
        yield tables.pairs_downloads(league)
    if not (case.plan.member or case.plan.fronts):  # which have no one best model
        yield tables.models_table(case, study.focus)
        yield tables.errors_table(case, study.focus)


def _appraisal_blocks(study: ScoredStudy, case: CaseScores) -> Iterator[Block]:
    method, origin = drawing_method(case.plan.method), case.plan.origin
    for asked in wanted(case, study.plan.focus):
        if (inversion := study.appraisals.get(asked.key)) is None:
            continue
        label = asked.scored.entry.label
        own = pages.inversion_blocks(method, inversion)
        if case.plan.uncertainty != "none":
            own.insert(0, pages.summary_table(method, [inversion]))
        if asked.detailed:
            own += pages.evidence_blocks(inversion)
        opening = f"The best run of {label}. {' '.join(pages.headlines(method, [inversion]))}"
        yield Text(opening, lead=True)
        yield Notices(inversion.warnings)
        tag = f" ({label}, {origin})" if origin == SYNTHETIC_ORIGIN else f" ({label})"
        for block in own:
            if isinstance(block, Table) and not block.frame.empty:
                yield table(block.title + tag, block.frame, block.caption, digits=4)
            else:
                yield replace(block, title=block.title + tag) if isinstance(block, Chart) else block


def _record(plan: Plan) -> Section:
    rows = [("Study", plan.file), ("Seed", plan.seed), ("geoopt", plan.version)]
    rows.append(("Scale", SCALES[plan.scale]))
    rows += plan.libraries.items()
    families: dict[str, list[CasePlan]] = {}
    forms: dict[tuple[str, str], dict[str, None]] = {}
    for case in plan.cases:
        families.setdefault(case.family, []).append(case)
        for entry in case.entries:
            values = entry.values | entry.options | {"runs": entry.runs, "budget": entry.budget}
            form = f"Algorithm {entry.label}", f"{entry.name}: {_written(values)}"
            forms.setdefault(form, {})[case.family] = None
    rows += [(f"Case {name}", _written(_case_record(own))) for name, own in families.items()]
    for (item, setting), names in sorted(forms.items(), key=lambda form: form[0][0]):
        where = "" if len(names) == len(families) else f", on {listed(list(names), 30)}"
        rows.append((item + where, setting))
    frame = pd.DataFrame(rows, columns=["Item", "Setting"]).astype(str)
    texts = [Text(text) for text in (_RULES, *plan.references, *_REFERENCES)]
    return Section("Record and references", [Table("Settings", frame), *texts], folded=True)


def _case_record(instances: Sequence[CasePlan]) -> dict[str, Any]:
    case = instances[0]
    record = case.settings | case.defaults | ({"timeout": case.timeout} if case.timeout else {})
    if case.member:
        record |= case.member.model_dump(include={"suite", "version"})
        record["instances"] = [one.member.instance for one in instances if one.member]
    return record


def _written(settings: dict[str, Any]) -> str:
    return ", ".join(f"{key} = {json.dumps(v, ensure_ascii=False)}" for key, v in settings.items())
