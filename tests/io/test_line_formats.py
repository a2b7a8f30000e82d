"""Token lines of .sgt files, Refrapy's .rp, and PyRefra's picks."""

import numpy as np
import pytest

from geoopt import InputError
from geoopt.io.options import ReadOptions
from geoopt.io.surveys.picks import read_picks


def read(path, text, name="picks"):
    (path / name).write_text(text)
    return read_picks(path / name, ReadOptions())


def sgt(points, point_row, picks, pick_row):
    rows = [pick_row.format(g=g, t=(g - 1) / 100) for g in range(2, 6)]
    return "\n".join(
        ["5", points, *(point_row.format(x=4 * n) for n in range(5)), "4", picks, *rows]
    )


@pytest.mark.parametrize(
    ("points", "point_row", "picks", "pick_row"),
    [
        ("# x z", "{x} 7", "# g s t", "{g} 1 {t} 0.001"),
        ("# x y z", "{x} 7", "# g s t err", "{g} 1 {t}"),
        ("# z x", "7 {x} 99", "#t g s valid err", "{t} {g} 1"),
    ],
)
def test_tokens_are_followed_whatever_the_count_of_columns(
    tmp_path, points, point_row, picks, pick_row
):
    table = read(tmp_path, sgt(points, point_row, picks, pick_row)).table
    assert (table["shot"] == 0).all() and table["receiver"].tolist() == [4, 8, 12, 16]
    assert (table["receiver_elevation"] == 7).all() and "sigma" not in table


def test_a_borehole_survey_names_crosshole(tmp_path):
    points = [f"{x} {-z}" for x in (0, 20) for z in (5, 10, 15)]
    picks = [f"{s} {g} 0.012" for s in (1, 2, 3) for g in (4, 5, 6)]
    with pytest.raises(InputError, match="invert crosshole"):
        read(tmp_path, "\n".join(["6", "#x y", *points, "9", "#s g t", *picks]))


RP = "2 3\n0.00 2.00\n0 4 1\n2 8 1\n4 12 1\n/ -2\n0 12 1\n2 8 1\n4 4 1\n/ 6.0\n"


def test_refrapys_shot_follows_its_picks(tmp_path):
    table = read(tmp_path, RP).table
    assert table["shot"].tolist() == [-2] * 3 + [6] * 3
    assert table["time"].to_numpy() == pytest.approx(
        np.abs(table["receiver"] - table["shot"]) / 500
    )


@pytest.mark.parametrize("text", [RP.removesuffix("/ 6.0\n"), RP.replace("2 3", "3 3", 1)])
def test_a_cut_refrapy_file_is_refused(tmp_path, text):
    with pytest.raises(InputError, match="file is whole"):
        read(tmp_path, text)


def test_pyrefras_numbers_are_placed_by_its_geo_files(tmp_path):
    picks = "".join(
        f"7 {n} {n / 100} {n / 100 - 0.001:.3f} {n / 100 + 0.001:.3f}\n" for n in (1, 2, 3)
    )
    with pytest.raises(InputError, match=r"put shots.geo in the same folder"):
        read(tmp_path, picks)
    (tmp_path / "shots.geo").write_text("7\t-5\t0\t10\n")
    (tmp_path / "receivers.geo").write_text("3 10 0 11\n1 0 0 10.5\n")
    with pytest.raises(InputError, match=r"line 2: receiver 2 is not in receivers.geo"):
        read(tmp_path, picks)
    (tmp_path / "receivers.geo").write_text("3 10 0 11\n1 0 0 10.5\n2 5 0 10.7 Z\n")
    table = read(tmp_path, picks).table
    assert table[["shot", "receiver", "receiver_elevation"]].to_numpy().tolist() == [
        [-5, 0, 10.5],
        [-5, 5, 10.7],
        [-5, 10, 11],
    ]
    assert table["sigma"].to_numpy() == pytest.approx(0.001)


def test_the_public_rp_file_has_the_geometry_of_its_sgt_twin(data):
    old, new = (
        read_picks(data / "refraction/refrapy" / name, ReadOptions()).table
        for name in ("pick_comp.rp", "field_example_01.sgt")
    )
    assert old[["shot", "receiver"]].equals(new[["shot", "receiver"]])
    assert old["time"].to_numpy() == pytest.approx(new["time"], abs=0.01)
