"""Checking a ``[[claim]]`` against the study, before any run is made."""

from geoopt.core.errors import InputError, unknown
from geoopt.runtime.arguments import check_names
from geoopt.study.analysis.measures import MATRICES, SCORES, published_figure, split_measure
from geoopt.study.run.plan import SYNTHETIC_ORIGIN, CasePlan, Claim, labels_of, matches


def checked_claim(claim: Claim, cases: list[CasePlan], *, whole: bool) -> Claim:
    """``cases`` take in any baselines. Unless they are the ``whole`` study, some may be absent.

    A claim names a stand-in as the file does, so that it still holds once the real data are given.
    """
    names = {case.name.removesuffix(f" ({SYNTHETIC_ORIGIN})"): case.name for case in cases}
    given = claim.model_dump(include={"case", "against_case"}, exclude_none=True)
    claim = claim.model_copy(update={key: names.get(name, name) for key, name in given.items()})
    _check(claim, cases, whole)
    return claim


def _check(claim: Claim, cases: list[CasePlan], whole: bool) -> None:
    if claim.judge is None:
        for key in sorted(claim.model_fields_set - {"text", "published", "remark", "against"}):
            raise InputError(f'{key} needs a judge, such as judge = "at most"; add one.')
        return
    if claim.algorithm is None:
        raise InputError("Name the algorithm that the claim is about.")
    if isinstance(claim.published, str):
        raise InputError("published must be a number here; put words in remark.")
    if claim.judge == "beats" and not claim.against:
        raise InputError("Name the algorithm that it beats, as against.")
    if claim.against and (claim.limit is not None or isinstance(claim.published, float)):
        raise InputError("With against, give published as [this algorithm's, the other's].")
    if not claim.against and (claim.against_case or isinstance(claim.published, tuple)):
        raise InputError("Name the other algorithm, as against.")
    families = list(dict.fromkeys(case.family for case in cases))
    named = [name for name in (claim.case, claim.against_case) if name is not None]
    if not whole and not (named and set(named) <= set(families)):
        return
    check_names("case", named, families)
    own = [case for case in cases if claim.case in (None, case.family)]
    theirs = [case for case in cases if (claim.against_case or claim.case) in (None, case.family)]
    check_names("algorithm", [claim.algorithm], [e.label for case in own for e in case.entries])
    rivals = labels_of(claim.against, theirs, "algorithm in against")
    if rivals == [claim.algorithm] and claim.against_case in (None, claim.case):
        raise InputError("The algorithm is held against itself; name another, or against_case.")
    by_the_test = claim.judge == "beats" and claim.measure == "misfit" and not claim.against_case
    if claim.case is None and len(families) > 1 and not by_the_test:
        raise InputError('Name the case. Over all cases, only "beats" in misfit can be judged.')
    if claim.judge == "beats" and own[0].member and not by_the_test:
        raise InputError('On a suite, "beats" is judged by the misfit alone; drop measure.')
    for case in (own[0], theirs[0]):
        _check_measure(claim, case)
    stated = claim.against or claim.limit is not None or claim.published is not None
    if not stated and published_figure(own[0], claim.algorithm, claim) is None:
        raise InputError("The case has no such published figure; give published, or limit.")


def _check_measure(claim: Claim, case: CasePlan) -> None:
    kind, name = split_measure(claim.measure)
    if kind == "error":
        true = [one for one, axis in case.axes.items() if axis.truth]
        if not matches(name, true):
            raise unknown("parameter with a true value", name, true)
    elif kind == "interval" or name in MATRICES:
        check_names("parameter", [name], [*case.axes, *(() if kind else MATRICES)])
        if claim.against or case.uncertainty == "none" or claim.algorithm not in case.appraise:
            raise InputError(
                "This measure is of one appraised algorithm; give the case uncertainty, name the "
                "algorithm in its appraise, and drop against."
            )
    else:
        check_names("measure", [name], [*SCORES, *case.axes, *MATRICES])
