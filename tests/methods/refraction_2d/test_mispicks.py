"""Skipped cycles and late shots, put into synthetic lines."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import geoopt
from geoopt.methods.refraction_2d.mispicks import screened
from geoopt.models.timing import checked_line
from tests.sections import rough_line

line = cache(rough_line)


def flat_line(shots, thickness=(7,), velocity=(500, 2500)):
    shot, receiver = np.array(np.meshgrid(shots, np.arange(0.0, 93, 4))).reshape(2, -1)
    time = geoopt.first_arrivals(thickness, velocity, receiver - shot)
    time += 4e-4 * np.random.default_rng(0).standard_normal(len(time))
    return pd.DataFrame({"shot": shot, "receiver": receiver, "time": time})


def checked(picks, errors=0.0):
    """The picks that are kept, with their ``clean`` times, and the warnings by code."""
    notices, given = [], picks.assign(clean=picks["time"], time=picks["time"] + errors)
    kept, delays = screened(given.reset_index(), notices)
    kept = checked_line(kept, None, notices, delays).set_index("index")
    return kept, {one.code: one for one in notices if one.is_warning}


@pytest.mark.parametrize("family", ["five shots", "fault", "lenses"])
def test_runs_that_skip_a_cycle_are_left_out_and_sound_picks_are_not(family):
    picks = line(11, 0, family).picks
    assert checked(picks)[1] == {}
    shots, offset = picks["shot"].unique(), (picks["receiver"] - picks["shot"]).abs()
    share = offset / offset.groupby(picks["shot"]).transform("max")
    wrong = picks["shot"].isin(shots[:2]) & (share > 0.7)
    wrong |= (picks["shot"] == shots[-1]) & share.between(0.4, 0.6)
    kept, said = checked(picks, 0.3 * picks["time"].median() * wrong)
    assert list(kept.index) == list(picks.index[~wrong])
    assert list(said) == ["mispicks"]
    assert all(f"shot {shot:g} m at" in said["mispicks"].message for shot in shots[[0, 1, -1]])


@pytest.mark.parametrize(
    "late",
    [
        {-2: 0.005},  # past the last geophone, so with no reciprocal time
        {22: 0.07, 46: 0.071, 70: 0.062},
        {-2: 0.01, 22: 0.01, 46: 0.01, 70: 0.01},  # most shots, so the sound ones look early
    ],
)
def test_every_late_shot_is_corrected(late):
    picks = flat_line([-30, -2, 22, 46, 70, 94])
    kept, said = checked(picks, picks["shot"].map(late).fillna(0))
    assert len(kept) == len(picks)
    assert kept["time"].to_numpy() == pytest.approx(kept["clean"], abs=0.1 * max(late.values()))
    assert said["trigger-delay"].message.count(" by ") == len(late)
    assert "have been corrected" in said["trigger-delay"].caution


@pytest.mark.parametrize("skin", [0.3, 0.6])
def test_a_slow_skin_of_soil_is_no_delay_of_every_shot(skin):
    picks = flat_line([-2, 22, 34, 58, 70, 94], [skin, 6], [130, 700, 2000])
    assert "trigger-delay" not in checked(picks)[1]


@pytest.mark.parametrize("middle", [700, 900, 1200])
def test_the_branch_of_a_middle_layer_is_no_mispick(middle):
    picks = flat_line(np.arange(-2, 95, 12), [2.5, 9], [300, middle, 3200])
    assert checked(picks)[1] == {}


def test_a_late_shot_far_off_the_end_is_left_out_since_its_delay_cannot_be_measured():
    picks = flat_line([-30, -2, 22, 46, 70, 94])
    kept, said = checked(picks, 0.04 * (picks["shot"] == -30))
    assert list(kept.index) == list(picks.index[picks["shot"] != -30])
    assert "at -30 m" in said["trigger-delay"].message
    assert "corrected" not in said["trigger-delay"].caution


def test_a_file_is_screened_unless_it_is_to_be_taken_as_given(tmp_path):
    picks = flat_line([-2, 22, 46, 70, 94])
    picks["time"] += 0.012 * (picks["receiver"] - picks["shot"] > 75)
    picks.to_csv(tmp_path / "a.csv", index=False)
    options = {"section": "layers", "layers": 2, "uncertainty": "none"}
    found, given = (
        geoopt.invert_file("refraction-2d", tmp_path / "a.csv", as_given=as_given, **options)
        for as_given in (False, True)
    )
    assert (len(found.fit), len(given.fit)) == (115, 120)
    assert "shot -2 m at 76 to 92 m (+12 ms)" in found.warnings[0].message
    assert found.derived["value"]["bedrock_depth"] == pytest.approx(7, rel=0.05)
