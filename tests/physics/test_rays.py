import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

from geoopt.core.errors import InputError
from geoopt.methods.crosshole.synthetic import CrossholeSynthetic
from geoopt.physics.rays.grid import Grid
from geoopt.physics.rays.surface import Surface
from geoopt.physics.rays.tracer import Tracer
from geoopt.runtime.threads import using_threads
from tests.methods.crosshole.surveys import LAYERED, fan, gradient_times, lengths, survey
from tests.sections import timed_line

RAYS = fan(10, 10)
COARSE = Grid.around(RAYS, (10, 10))
LAYERS = CrossholeSynthetic.parse(LAYERED).ground


def times(grid, rays, velocity, **options):
    return Tracer(grid, rays, **options).times(velocity[None])[0]


def eikonal(velocity, rays, step=0.2):
    """Fast marching over the section, from a small circle around each source."""
    skfmm = pytest.importorskip("skfmm")
    x, z = np.arange(0, 50 + step / 2, step), np.arange(step / 2, 100, step)
    across, down = np.meshgrid(x, z)
    speed, found = velocity(across.ravel(), down.ravel()).reshape(across.shape), np.empty(len(rays))
    for depth in np.unique(rays[:, 1]):
        distance, radius = np.hypot(across, down - depth), 2 * step
        field = skfmm.travel_time(distance - radius, speed, dx=step)
        field += radius / speed.flat[distance.argmin()]
        mine = rays[:, 1] == depth
        at = RegularGridInterpolator((z, x), field, bounds_error=False, fill_value=None)
        found[mine] = at(rays[mine][:, [3, 2]])
    return found


def bilinear(grid, cells):
    at = RegularGridInterpolator((grid.z, grid.x), cells.reshape(grid.nz, grid.nx))
    return lambda x, z: at((z.clip(*grid.z[[0, -1]]), x.clip(*grid.x[[0, -1]])))


@pytest.mark.parametrize("straight", [False, True])
@pytest.mark.parametrize("cells", [(10, 10), (1, 7), (9, 1), (40, 3)])
def test_uniform_ground_gives_distance_over_velocity(cells, straight):
    grid = Grid.around(RAYS, cells)
    found = times(grid, RAYS, np.full(grid.size, 1500.0), straight=straight)
    assert found == pytest.approx(lengths(RAYS) / 1500, rel=1e-4)


@pytest.mark.parametrize(("surface", "gradient"), [(1000, 18), (500, 30), (1e8, 5e5)])
def test_a_constant_gradient_matches_the_closed_form(surface, gradient):
    grid = Grid(-5, -5, 65, 130, 13, 26)
    anywhere = np.random.default_rng(0).uniform([0, 0, 0, 0], [50, 100, 50, 100], (200, 4))
    one_hole = [(0, 5, 0, 60), (50, 90, 50, 10)]
    short = anywhere[:, [0, 1, 0, 1]] + np.random.default_rng(1).uniform(0, 2, (200, 4))
    rays = np.vstack([RAYS, anywhere, one_hole, short, [(0, 0, 50, 0)]])
    found = times(grid, rays, surface + gradient * grid.centres()[1])
    assert found == pytest.approx(gradient_times(rays, surface, gradient), rel=1e-3)


def test_synthetic_data_in_a_gradient_match_the_closed_form():
    clean = survey(velocity=1000, gradient=18).table["clean"].to_numpy()
    assert clean == pytest.approx(gradient_times(RAYS, 1000, 18), rel=1e-3)


def test_sharp_layers_match_an_eikonal_solver():
    clean = survey(**LAYERED).table["clean"].to_numpy()
    assert clean == pytest.approx(eikonal(LAYERS, RAYS), rel=0.01)


def test_coarse_cells_match_an_eikonal_solver():
    cells = COARSE.average(LAYERS, 8)
    expected = eikonal(bilinear(COARSE, cells), RAYS, step=0.25)
    assert times(COARSE, RAYS, cells) == pytest.approx(expected, rel=0.01)


def test_a_head_wave_is_found_where_the_direct_ray_feels_no_gradient():
    grid, ray = Grid(0, 0, 100, 30, 200, 120), np.array([(0.0, 10, 100, 10)])
    velocity = np.where(grid.centres()[1] < 20, 1000.0, 3000.0)
    head_wave = 100 / 3000 + 2 * 10 * np.sqrt(1 / 1000**2 - 1 / 3000**2)
    assert times(grid, ray, velocity)[0] == pytest.approx(head_wave, rel=0.005)


@given(st.integers(0, 10**6))
def test_times_are_reciprocal_bounded_and_scale_with_the_velocity(seed):
    rng = np.random.default_rng(seed)
    rays = rng.uniform(0, 1, (30, 4)) * [50, 99, 50, 99]
    velocity = rng.uniform(1000, 3000, COARSE.size)
    found = times(COARSE, rays, velocity)
    assert np.array_equal(found, times(COARSE, rays[:, [2, 3, 0, 1]], velocity))
    assert (found >= lengths(rays) / velocity.max()).all()
    assert (found <= 1.02 * times(COARSE, rays, velocity, straight=True)).all()
    assert times(COARSE, rays, 1024 * velocity) == pytest.approx(found / 1024, rel=1e-9)


def test_tracing_from_the_other_end_agrees():
    """Mirroring the section swaps the end that each ray is traced from."""
    velocity = COARSE.average(LAYERS, 8) * (1 + COARSE.centres()[0] / 200)
    mirrored = velocity.reshape(10, 10)[:, ::-1].ravel()
    found = times(COARSE, RAYS[:, [2, 1, 0, 3]], mirrored)
    assert found == pytest.approx(times(COARSE, RAYS, velocity), rel=1e-3)


def test_far_coordinates_lose_no_precision():
    velocity, moved = COARSE.average(LAYERS, 8), RAYS + np.tile([6.5e6, 3000], 2)
    found = times(Grid.around(moved, (10, 10)), moved, velocity)
    assert found == pytest.approx(times(COARSE, RAYS, velocity), rel=5e-4)


def test_a_population_matches_its_models_on_any_number_of_threads():
    tracer = Tracer(COARSE, fan(60, 12))
    models = np.random.default_rng(1).uniform(1000, 3000, (6, COARSE.size))
    with using_threads(1):
        alone = [tracer.trace(model)[0] for model in models]
    assert np.array_equal(tracer.times(models), alone)
    assert np.array_equal(tracer.trace(models[0])[0], alone[0])


@pytest.mark.parametrize(("straight", "tolerance"), [(True, 1e-4), (False, 0.03)])
def test_the_jacobian_agrees_with_finite_differences(straight, tolerance):
    x, z = COARSE.centres()
    velocity = 1000 + 18 * z + 100 * np.sin(x / 15)
    tracer = Tracer(COARSE, RAYS, straight=straight)
    found, paths = tracer.trace(velocity)
    jacobian = tracer.jacobian(velocity, paths).toarray()
    steps = np.diag(0.005 * velocity)
    differences = (tracer.times(velocity + steps) - tracer.times(velocity - steps)).T
    differences /= 0.01 * velocity
    assert np.linalg.norm(jacobian - differences) < tolerance * np.linalg.norm(differences)
    assert -jacobian @ velocity == pytest.approx(found, rel=1e-12)


def test_paths_are_the_arcs_of_a_gradient_and_add_up_to_the_coverage():
    grid, rays = Grid(-5, -5, 60, 130, 24, 52), np.array([(50.0, 0, 0, 0), (50, 0, 0, 0)])
    tracer = Tracer(grid, rays)
    paths = tracer.trace(1000 + 20 * grid.centres()[1])[1]
    line = tracer.lines(paths, np.array([1]), 20)[0]
    radius = np.hypot(25, 50)
    assert line[[0, -1]].ravel() == pytest.approx([0, 0, 50, 0], abs=1e-6)
    assert np.hypot(line[:, 0] - 25, line[:, 1] + 50) == pytest.approx(radius, abs=0.2)
    assert tracer.coverage(paths).sum() == pytest.approx(4 * radius * np.arctan(0.5), rel=2e-3)


def test_a_survey_too_large_to_hold_is_refused():
    with pytest.raises(InputError, match="would fill the memory; use fewer cells"):
        Tracer(Grid(0, 0, 50, 100, 2500, 4), fan(70, 70))


def draped(slope):
    x = np.linspace(0, 100, 51)
    surface = Surface(x, slope * x + 3 * np.sin(x / 8))
    return Grid(-1, 0, 102, 30, 51, 16, 6.0, surface)


@pytest.mark.parametrize("relief", [None, 0.0, 0.05])
@given(seed=st.integers(0, 10**6))
def test_the_last_digits_of_the_geometry_do_not_choose_a_path(relief, seed):
    """They differ between processors, and a study's results must not."""
    rng = np.random.default_rng(seed)
    velocity, found = np.sort(rng.uniform(300, 900, 60)), []
    for size in rng.uniform(8, 14) * np.array([1, 1 + 1e-13, 1 - 3e-13]):
        x = np.linspace(0, size, 8)
        if relief is None:
            rays = np.array([(0, 2.1 * one, size, 2.1 * other) for one in x for other in x])
            grid = Grid.around(rays, (6, 10))
        else:
            z = relief * size * np.sin(np.arange(8))
            rays = np.array([(x[i], z[i], x[j], z[j]) for i in range(8) for j in range(i)])
            grid = Grid(0, 0, size, 0.41 * size, 10, 6, 2.0, Surface(x, -z))
        found.append(times(grid, rays, velocity))
    assert np.abs(np.array(found) / found[0] - 1).max() < 1e-8


@pytest.mark.parametrize("slope", [0.0, 0.6])
def test_under_a_surface_times_match_an_eikonal_solver_and_rays_stay_underground(slope):
    grid, geophones = draped(slope), np.arange(2.0, 101, 4)
    cells = np.interp(grid.centres()[1], [0, 6, 9, 30], [400, 600, 2200, 2800])
    shot, depth = np.repeat([0.0, 51], len(geophones)), np.repeat([0, 2.0], len(geophones))
    receiver = np.tile(geophones, 2)
    tracer = Tracer(grid, np.column_stack([shot, depth, receiver, 0 * shot]))
    found, paths = tracer.trace(cells)
    outside = timed_line(shot, depth, receiver, grid.ground, bilinear(grid, cells), 30, 0.15)
    assert found == pytest.approx(outside["time"].to_numpy(), rel=0.01, abs=2e-4)
    x, z = tracer.lines(paths, np.arange(len(shot)), 40).reshape(-1, 2).T
    assert (-z <= grid.ground(x) + 0.02).all()


def test_in_uniform_ground_a_ray_goes_round_a_valley_and_through_a_hill():
    for height, length in ((-20, 2 * np.hypot(50, 20)), (20, 100)):
        grid = Grid(
            0,
            0,
            100,
            30,
            50,
            12,
            4.0,
            Surface(np.array([0.0, 50, 100]), np.array([0.0, height, 0])),
        )
        found = times(grid, np.array([[0.0, 0, 100, 0]]), np.full(grid.size, 1000.0))
        assert found[0] == pytest.approx(length / 1000, rel=3e-3)


def test_elliptical_anisotropy_and_its_derivative_match_the_closed_form():
    tracer, velocity = Tracer(COARSE, RAYS), np.full(COARSE.size, 2000.0)
    across, down = (RAYS[:, 2:] - RAYS[:, :2]).T
    found, paths = tracer.trace(velocity, 1.1)
    assert found == pytest.approx(np.hypot(across, 1.1 * down) / 2000, rel=1e-4)
    expected = 1.1 * down**2 / (2000**2 * found)
    assert tracer.steepness(velocity, paths) == pytest.approx(expected, abs=2e-4)
