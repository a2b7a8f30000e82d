"""Whole studies whose misfits are scripted, so that each score and verdict is known by hand."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from geoopt.study.analysis.verdicts import verdicts
from geoopt.study.report import comparisons, rank_charts
from geoopt.study.report.lineup import Lineup
from geoopt.study.report.result import StudyResult
from tests.study import scripted


@pytest.fixture
def study(run):
    """Run a, b, ... on one case of final misfits (algorithms, runs), or on several of one run."""

    def run_scripted(*cases, keys=""):
        scripted.made.clear()
        algorithms, runs = np.shape(cases[0])
        text = f"runs = {runs}\nbudget = 1\n"
        for number, finals in enumerate(cases):
            text += f'[[case]]\nname = "case {number}"\nproblem = "tests.study.scripted:Table"\n'
            text += f"finals = {np.array(finals, float).tolist()}\n{keys}\n"
        for row, label in enumerate("abcdef"[:algorithms]):
            text += '[[algorithm]]\nname = "tests.study.scripted:Row"\n'
            text += f'label = "{label}"\nrow = {row}\n'
        result = run(text)
        assert set(result.runs["status"]) == {"ok"}, result.runs["error"].tolist()
        return result

    return run_scripted


@pytest.mark.parametrize(
    ("algorithms", "runs", "verdict"),
    [
        (2, 4, "and is significantly better than the rest"),  # 2 / C(8, 4) = 0.029
        (3, 4, "but the differences are not significant"),  # 3 pairs: 0.086
        (4, 5, "and is significantly better than the rest"),  # 6 pairs of 2 / C(10, 5): 0.048
        (5, 5, "but the differences are not significant"),  # 10 pairs: 0.079
    ],
)
def test_holms_correction_counts_every_pair(study, algorithms, runs, verdict):
    apart = 1 + np.arange(algorithms * runs).reshape(algorithms, runs)
    assert verdict in study(apart).verdict


def test_a_lead_must_survive_holms_correction_though_another_pair_is_significant(study):
    # Four pairs lie wholly apart, and two overlap a little: Holm doubles the p of those two.
    a, b = np.array([[1, 2, 3, 4, 7], [5, 6, 8, 9, 10]])
    assert 0.025 < stats.mannwhitneyu(a, b).pvalue < 0.05
    assert "the lead over b is not significant" in study([a, b, a + 10, b + 10]).verdict


def test_differences_of_rounding_are_not_significant(study):
    finals = 1 + 1e-9 * np.arange(12).reshape(2, 6)
    verdict = study(finals, keys="optimum = 0").verdict
    assert "share the lowest median misfit, but the differences are not" in verdict


def test_ranks_follow_the_median_and_not_the_best_run_or_the_mean(study):
    summary = study([[1, 6, 7, 8, 9], [2, 3, 4, 5, 90]]).summary
    assert summary[["algorithm", "rank", "best", "q1", "median", "q3"]].to_numpy().tolist() == [
        ["b", 1, 2, 3, 4, 5],
        ["a", 2, 1, 6, 7, 8],
    ]


@pytest.mark.slow
@pytest.mark.parametrize("known", [False, True])
@pytest.mark.parametrize(("offset", "factor"), [(0, 1), (1000, 1), (-200, 1), (0, 1e-12), (7, 1e9)])
def test_no_score_depends_on_an_offset_or_a_scale(study, known, offset, factor):
    # The median first guess is 100 above the least: success is within 1e-3, and exact within 1e-7.
    gaps = [[0] * 3, [5e-8] * 3, [9e-4, 11e-4, 100], [100] * 3, [100.01] * 3, [900] * 3]
    keys = f"optimum = {offset}" if known else ""
    summary = study(offset + factor * np.array(gaps), keys=keys).summary
    assert summary["rank"].tolist() == [1.5, 1.5, 3, 4, 5, 6]
    assert summary["success_rate"].tolist() == pytest.approx([1, 1, 1 / 3, 0, 0, 0])
    assert (summary["target"][0] - offset) / factor == pytest.approx(1e-3)
    assert summary["ert"].tolist()[:3] == [1, 1, 3]


def test_a_target_keeps_a_penalty_from_making_ties(study):
    finals = [[1, 1, 1e15], [2, 2, 1e15], [1e15] * 3]
    assert study(finals, keys="optimum = 0\ntarget = 1.5").summary["rank"].tolist() == [1, 2, 3]


@pytest.mark.parametrize(("error", "target"), [(0.5, 1.01 * 0.5), (0.0, 1e-4 * 2)])
def test_success_on_data_is_measured_from_the_true_model(run, error, target):
    case = f'name = "line"\nproblem = "tests.study.scripted:line"\nerror = {error}\n'
    result = run(
        f'runs = 1\nbudget = 50\n[[case]]\n{case}truth = {{ a = 2 }}\n[[algorithm]]\nname = "lm"'
    )
    assert result.summary.loc[0, ["target", "success_rate"]].tolist() == pytest.approx([target, 1])


@pytest.mark.parametrize(
    ("orders", "verdict"),
    [
        (
            [[1, 2]] * 5,
            "not significant (sign test with Holm's correction, 5 % level; there are too",
        ),
        ([[1, 2]] * 6, "significantly better than the rest"),  # 2 / 2^6 = 0.031
        ([[1, 2, 3]] * 6, "but the differences are not significant"),  # 3 pairs: 0.094
        ([[1, 2, 3]] * 7, "significantly better than the rest"),  # 0.047
    ],
    ids=["two-short", "two-met", "three-short", "three-met"],
)
def test_a_verdict_over_cases_follows_the_corrected_sign_test(study, orders, verdict):
    assert verdict in study(*np.array(orders)[..., None]).verdict


def test_a_pairs_contest_does_not_depend_on_who_else_runs(study):
    """a always beats b by a hair. Under a test of mean ranks, that depended on c and d."""
    alone = study(*np.array([[1, 2]] * 9)[..., None]).pairwise
    crowded = study(*np.array([[1, 2, 0, 3]] * 9)[..., None]).pairwise
    columns = ["first", "second", "wins", "ties", "losses", "p_uncorrected"]
    assert alone[columns].iloc[0].tolist() == ["a", "b", 9, 0, 0, pytest.approx(2**-8)]
    assert (
        crowded.query("first == 'a' and second == 'b'")[columns]
        .iloc[0]
        .equals(alone[columns].iloc[0])
    )


def named_after(words, verdict):
    found = re.search(words + r" ((?:\w(?:, | and ))*\w)\b(?!\w)", verdict)
    return set(re.findall(r"\b\w\b", found[1])) if found else set()


@pytest.mark.slow
@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.integers(0, 2**32),
    st.integers(2, 6),
    st.sampled_from([(1, 9), (1, 20), (12, 1), (24, 1), (14, 3)]),
    st.sampled_from([[], ["a"], ["b"]]),
)
def test_the_verdict_the_diagram_the_map_and_the_tables_agree(seed, count, shape, focus):
    rng, labels = np.random.default_rng(seed), list("abcdef"[:count])
    skill = rng.uniform(0, 4, (count, 1))
    finals = (skill + rng.standard_t(2, (shape[0], count, shape[1]))).round() + 1000
    study = scripted.scored(np.where(rng.random(finals.shape) < 0.03, np.nan, finals), focus)
    result, (league,) = StudyResult(study), study.leagues
    outcome = {}
    for first, second, wins, _, losses, p, *_ in result.pairwise.itertuples(index=False):
        outcome[first, second] = int(p < 0.05) * np.sign(wins - losses)
        outcome[second, first] = -outcome[first, second]
    assert len(outcome) == count * (count - 1)

    def rivals(label, sign):
        return {other for other in labels if outcome.get((label, other)) == sign}

    board = result.leaderboard
    assert all(board.loc[a, "beats"] == len(rivals(a, 1)) for a in labels)
    told, leader = [text for text, _ in verdicts(league)], board.index[0]
    for label in focus:
        assert named_after("significantly better than", told[0]) == rivals(label, 1)
        assert named_after("significantly worse than", told[0]) == rivals(label, -1)
        assert ("not significant" in told[0]) == (len(rivals(label, 0)) == count - 1)
    if leader not in focus:
        behind = set(board.index[board["place"] > 1])
        assert named_after("lead over", told[-1]) <= rivals(leader, 0)
        assert named_after("significantly worse than", told[-1]) == rivals(leader, -1)
        assert ("differences are not significant" in told[-1]) == (not any(outcome.values()))
        beats_them = bool(behind) and behind <= rivals(leader, 1) and not rivals(leader, -1)
        assert ("better than the rest" in told[-1]) == beats_them

    lineup, order = Lineup(study.plan, study.focus), list(board.index)
    stars = rank_charts.pairwise(league, lineup).figure.data[0].text
    *lines, _ = rank_charts.critical_difference(league, lineup).figure.data
    for (a, b), sign in outcome.items():
        row, column = order.index(a), order.index(b)
        assert stars[row][column].endswith("*") == bool(sign)
        assert any({row, column} <= set(line.y) for line in lines) == (not sign)
    wins = next(comparisons.paper_tables(study, league)).numbers.set_index("Against")
    assert set(wins.index[wins["Outcome"] == "better"]) == rivals((focus or [leader])[0], 1)
