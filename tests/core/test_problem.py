import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import geoopt
from geoopt import FunctionProblem, InputError, Parameter
from geoopt.core.options import Numbers, Options
from geoopt.core.parameters import RisingOrder, Scaling
from geoopt.core.selection import noise_floor
from geoopt.runtime.threads import in_parallel
from tests.cases import codes

X = np.arange(20.0)
BOUNDS = {"slope": (-5, 5), "level": (-10, 10)}


def line(x):
    return x[0] * X + x[1]


def test_misfit_is_weighted_and_every_model_is_counted():
    problem = FunctionProblem(line, 2 * X, BOUNDS, sigma=0.5)
    np.testing.assert_allclose(problem.evaluate(np.array([[2.0, 1], [2, -3]]))[:, 0], [2, 6])
    np.testing.assert_allclose(problem.residuals([2, 1]), 2)
    assert problem.evaluations == 3


def test_a_fixed_parameter_leaves_the_search_and_stays_in_the_result():
    problem = FunctionProblem(line, 2 * X + 1, BOUNDS, fixed={"level": 1}, units={"level": "m"})
    assert problem.names == ["slope"]
    table = geoopt.invert(problem).parameters
    assert table.loc["level"].tolist() == [1, "m", 1, 1]
    assert table.loc["slope", "value"] == pytest.approx(2)


def test_a_robust_misfit_is_not_dragged():
    data = 2 * X + 0.1 * np.random.default_rng(0).standard_normal(20)
    data[17] += 25
    plain, robust = (geoopt.invert(FunctionProblem(line, data, BOUNDS, robust=r)) for r in (0, 1))
    assert abs(plain.parameters["value"]["slope"] - 2) > 0.2
    assert abs(robust.parameters["value"]["slope"] - 2) < 0.02
    assert "large-residual" in codes(plain) and not robust.warnings


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bounds": {"a": (2, 1)}}, r"a are reversed \(2:1\)"),
        ({"bounds": {"a": (0, np.inf)}}, "finite"),
        ({"bounds": {"a": 3}}, "give two numbers"),
        ({"bounds": [(0, 1)]}, "must map each name"),
        ({"fixed": {"slop": 1}}, "Did you mean 'slope'"),
        ({"fixed": {"slope": 1, "level": 0}}, "nothing to fit"),
        ({"sigma": 0}, r"sigma\[0\] is 0"),
        ({"sigma": [1, 2]}, "2 values where 20"),
        ({"data": [1, np.nan]}, r"data\[1\] is nan"),
        ({"forward": lambda x: x}, "must give 20 values"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        FunctionProblem(**{"forward": line, "data": X, "bounds": BOUNDS} | change).misfit([0, 0])


@given(st.integers(0, 2**32))
def test_ordering_keeps_the_bounds_and_leaves_valid_models_alone(seed):
    rng = np.random.default_rng(seed)
    valid = np.sort(rng.random(5))
    low, high = valid - rng.random(5) * (rng.random(5) < 0.8), valid + rng.random(5)
    order = RisingOrder([Parameter("v", a, b) for a, b in zip(low, high, strict=True)])
    repaired = order(rng.uniform(low, high, (30, 5)))
    assert (np.diff(repaired) >= 0).all() and (low <= repaired).all() and (repaired <= high).all()
    np.testing.assert_array_equal(order(valid[None])[0], valid)


@given(st.lists(st.floats(0, 1), min_size=3, max_size=3))
def test_scaling_round_trip(point):
    scaling = Scaling(
        [
            Parameter("a", -3, 7),
            Parameter("b", 0.01, 100, log=True),
            Parameter("c", -1e6, 1e6, knee=1),
        ]
    )
    model = scaling.from_unit(np.array(point))
    assert model[1] == pytest.approx(0.01 * 1e4 ** point[1])
    np.testing.assert_allclose(scaling.to_unit(model), point, atol=1e-12)


def test_options_read_lists_and_ranges():
    class Example(Options):
        values: Numbers

    assert Example.parse({"values": "0:0.3:0.1"}).values == pytest.approx([0, 0.1, 0.2, 0.3])
    assert Example.parse({"values": "1, 2"}).values == [1, 2]
    with pytest.raises(InputError, match="must lead from FIRST to LAST"):
        Example.parse({"values": "5:1:1"})
    with pytest.raises(InputError, match="Did you mean 'values'"):
        Example.parse({"valeus": 1})


@given(st.integers(0, 300), st.integers(1, 20))
def test_parallel_chunks_cover_each_row_once(size, grain):
    visits = np.zeros(size)
    in_parallel(
        lambda start, stop: np.add.at(visits, range(start, stop), 1) if stop else 0,
        size,
        grain=grain,
    )
    assert (visits == 1).all()


def test_the_noise_floor_of_data_in_mixed_units_is_far_below_their_errors():
    data, sigma = np.array([0.02, 0.05, 200, 400]), np.array([5e-4, 5e-4, 5, 10])
    assert noise_floor(FunctionProblem(line, data, BOUNDS, sigma=sigma)) < 1e-3


def test_every_public_name_exists():
    assert all(getattr(geoopt, name) for name in geoopt.__all__)
