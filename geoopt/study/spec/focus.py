"""Which algorithms a study is about, and which are there only to be compared with."""

from collections.abc import Collection

from geoopt.study.run import baselines
from geoopt.study.run.plan import Plan, labels_of
from geoopt.study.spec.file import StudyKeys


def set_focus(plan: Plan, keys: StudyKeys, users_own: Collection[str]) -> None:
    """The focus is as named; or else all but the baselines; or else the user's own code."""
    known = [*plan.cases, *(baselines.shipped().plan.cases if keys.baselines else ())]
    rivals = []
    if isinstance(keys.baselines, list):
        rivals = labels_of(keys.baselines, known, "algorithm in baselines")
        plan.baselines = [label for label in rivals if label not in plan.labels] or False
    else:
        plan.baselines = keys.baselines
    if keys.focus:
        plan.focus = labels_of(keys.focus, known, "algorithm in focus")
        if isinstance(plan.baselines, list):
            plan.baselines += [label for label in plan.focus if label not in plan.labels]
    elif keys.baselines:
        plan.focus = [label for label in plan.labels if label not in rivals]
    else:
        plan.focus = [label for label in plan.labels if label in users_own]
