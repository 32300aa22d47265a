import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from ogvais._engine.model import empty_intervals
from ogvais._engine.spread import project_lines, spread, spread_whole
from ogvais._zones.grids import resolve_grid
from ogvais.kernels.spreading import OUTSIDE, spread_lines
from support.scenes import DOCK, north, run_scene, track

NCOLS, NROWS = 5, 4
# Thirds and halves put ends and crossings on borders and corners, but the offset keeps lines off the borders.
coordinate = st.integers(-12, 42).map(lambda n: n / 6)


def shares(x0, y0, x1, y1):
    _, cell, share = spread_lines(*(np.array([v], float) for v in (x0, y0, x1, y1)), NCOLS, NROWS)
    return {c: share[cell == c].sum() for c in set(cell.tolist()) if share[cell == c].sum() > 1e-12}


@settings(max_examples=300, deadline=None, derandomize=True)
@given(coordinate, coordinate, coordinate, coordinate)
def test_shares_equal_shapely_lengths(x0, y0, x1, y1):
    line = shapely.LineString([(x0, y0), (x1 + 1e-3, y1 + 1e-3)])
    cells = {c * NROWS + r: shapely.box(c, r, c + 1, r + 1) for c in range(NCOLS) for r in range(NROWS)}
    expected = {cell: line.intersection(box).length / line.length for cell, box in cells.items()}
    expected[OUTSIDE] = 1 - sum(expected.values())
    assert shares(x0, y0, x1 + 1e-3, y1 + 1e-3) == approx({c: s for c, s in expected.items() if s > 1e-12})


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ((1, 1, 1, 1), {5: 1}),
        ((1, 0, 1, 2), {4: 0.5, 5: 0.5}),
        ((2, 2, 0, 0), {5: 0.5, 0: 0.5}),
        ((np.inf, 0, 1, 1), {OUTSIDE: 1}),
        ((-1e12, 0.5, -1e11, 0.5), {OUTSIDE: 1}),
    ],
)
def test_borders_corners_and_far_points(line, expected):
    assert shares(*line) == expected


def test_a_long_gap_is_no_spike():
    inventory = run_scene(track((0, -119.5, 33.1, 12), (2, -119.5, north(33.1, 24), 12)), grid="1000m")
    cells = inventory.grid(by=None)
    assert cells["kwh"].max() / cells["kwh"].sum() == approx(1 / 44.4, rel=0.01)
    assert cells["nox_kg"].sum() == approx(inventory.emissions["nox_kg"].sum())


def test_a_ship_at_berth_stays_at_its_ping():
    inventory = run_scene(track((0, *DOCK, 0), (5, -119.2, 34.05, 10)), grid="1000m")
    cells = inventory.grid(by=None).to_crs(4326)
    assert len(cells) == 1
    assert cells.contains(shapely.Point(DOCK)).all()


@pytest.mark.parametrize("stray", [0, 2, 4])
def test_a_bad_position_gets_nothing(stray):
    pings = track(*[(m / 60, -119.5, north(33.1, m / 5), 12) for m in range(5)])
    pings.loc[stray, "LON"] = -119.1
    inventory = run_scene(pings, grid="1000m")
    assert inventory.grid().to_crs(4326).total_bounds[2] < -119.48
    assert inventory.grid()["kwh"].sum() == approx(inventory.emissions["kwh"].sum())


def test_what_falls_outside_the_grid_is_reported(tmp_path):
    # One cell of UTM zone 11 that ends at 3,680 km north, which is 33.23 N here.
    (tmp_path / "GRIDDESC").write_text(
        "' '\n'U'\n5 11 0 0 0 0\n' '\n'ONE'\n'U' 250000 3630000 50000 50000 1 1 1\n' '\n"
    )
    pings = track((0, -119.5, 33.1, 12), (2, -119.5, north(33.1, 24), 12))
    inventory = run_scene(pings, grid=f"{tmp_path / 'GRIDDESC'}:ONE")
    inside_kg, outside_kg = inventory.grid()["nox_kg"].sum(), inventory.record["outside_grid"]["nox_kg"]
    assert inside_kg + outside_kg == approx(inventory.emissions["nox_kg"].sum())
    assert outside_kg / (inside_kg + outside_kg) == approx(0.67, abs=0.02)
    assert any("outside the grid" in warning for warning in inventory.record["warnings"])


def test_moored_ships_are_spread_as_if_every_point_were_projected():
    """Tracks jitter on the spot or sail on, and a small cell puts many of them across its sides."""
    rng, grid = np.random.default_rng(0), resolve_grid("500m", (-118.4, 33.6, -118.1, 33.8))
    steps = rng.normal(0, 1, (200, 50, 2)) * rng.choice([0, 2e-5, 3e-4, 3e-3], (200, 1, 1))
    lon, lat = (
        (rng.uniform((-118.45, 33.55), (-118.1, 33.8), (200, 1, 2)) + steps.cumsum(axis=1)).reshape(-1, 2).T
    )
    intervals = empty_intervals(len(lon) - 1)._replace(
        from_lon=lon[:-1].copy(), from_lat=lat[:-1].copy(), to_lon=lon[1:].copy(), to_lat=lat[1:].copy()
    )
    for found, expected in zip(spread_whole(intervals, grid), spread(project_lines(intervals, grid), grid)):
        np.testing.assert_array_equal(found, expected)
