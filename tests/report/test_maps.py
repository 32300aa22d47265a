import numpy as np
import pandas as pd
import pyproj
import pytest
from matplotlib.figure import Figure

import ogvais
from ogvais._core.text import amount, percent
from ogvais._outputs.report.basemap import has_shoreline
from ogvais._outputs.report.windows import close_ups
from ogvais._zones.zones import Zones, bundled_features
from support.paths import EXAMPLE
from support.scenes import DOCK, run_scene, track


def plotted(inventory, *arguments, **options):
    """The edges of the map's cells, and the kg in each by their area on the sphere."""
    ax = inventory.plot(*arguments, ax=Figure().add_subplot(), **options)
    (image,) = ax.images
    density, (west, east, south, north) = image.get_array().filled(0), image.get_extent()
    lon, lat = np.linspace(west, east, density.shape[1] + 1), np.linspace(south, north, density.shape[0] + 1)
    km2 = 6371.0088**2 * np.outer(np.diff(np.sin(np.radians(lat))), np.diff(np.radians(lon)))
    return lon, lat, density * km2 * inventory.record["coverage"]["covered_days"]


@pytest.mark.parametrize(("name", "column"), [("nox", "nox_kg"), ("PM2.5", "pm25_kg"), ("CO2", "co2_kg")])
def test_the_map_holds_all_of_the_worked_examples_mass(example, name, column):
    _, _, kg = plotted(example, name)
    assert kg.sum() == pytest.approx(pd.read_csv(EXAMPLE / "expected_emissions.csv")[column].sum(), rel=1e-5)


def test_a_selection_is_mapped_alone_and_fills_the_map(example):
    lon, _, kg = plotted(example, where={"mode": "berth", "engine": "boiler"})
    expected = pd.read_csv(EXAMPLE / "expected_emissions.csv").query("mode == 'berth' and engine == 'boiler'")
    assert kg.sum() == pytest.approx(expected["nox_kg"].sum(), rel=1e-5)
    assert lon[-1] - lon[0] < 0.2  # the zones are a degree wide


@pytest.mark.slow
def test_the_map_to_explore_holds_the_same_mass(example):
    folium = pytest.importorskip("folium")
    web_map = example.explore("dpm", where="mode=transit")
    (layer,) = (child for child in web_map._children.values() if isinstance(child, folium.GeoJson))
    kg_a_day = sum(cell["properties"]["DPM, kg a day"] for cell in layer.data["features"])
    expected = pd.read_csv(EXAMPLE / "expected_emissions.csv").query("mode == 'transit'")["dpm_kg"].sum()
    assert kg_a_day * example.record["coverage"]["covered_days"] == pytest.approx(expected, rel=1e-5)
    assert "bindTooltip" in web_map.get_root().render()


def test_a_berth_is_one_square_cell_where_the_ship_stood():
    inventory = run_scene(track((0, *DOCK, 0), (5, *DOCK, 0)))
    lon, lat, kg = plotted(inventory, bbox=(-119.57, 34.01, -119.41, 34.13))
    ((row, col),) = np.argwhere(kg)
    assert lon[col] <= DOCK[0] < lon[col + 1] and lat[row] <= DOCK[1] < lat[row + 1]
    sphere = pyproj.Geod(a=6371008.8, f=0)
    assert sphere.line_length(lon[col : col + 2], lat[[row, row]]) == pytest.approx(100, rel=0.01)
    assert sphere.line_length(lon[[col, col]], lat[row : row + 2]) == pytest.approx(100, rel=0.01)


@pytest.mark.parametrize("bbox", [None, (179.5, -17.3, -179.5, -16.8), (179.5, -17.3, 180.5, -16.8)])
def test_a_leg_across_the_antimeridian_takes_the_short_way(tmp_path, bbox):
    zones = tmp_path / "zones.geojson"
    zones.write_text(
        '{"type": "Feature", "properties": {"kind": "region", "name": "Sea", "band": "3-24"}, "geometry": '
        '{"type": "Polygon", "coordinates": '
        "[[[179, -18], [-179, -18], [-179, -16], [179, -16], [179, -18]]]}}"
    )
    inventory = run_scene(track((0, 179.9, -17, 12), (2, -179.7, -17, 12)), zones=zones)
    lon, _, kg = plotted(inventory, bbox=bbox)
    assert kg.sum() == pytest.approx(inventory.emissions["nox_kg"].sum(), rel=1e-5)
    assert kg[:, lon[:-1] >= 180].sum() / kg.sum() == pytest.approx(0.75, abs=0.03)


def test_a_run_without_ships_gives_an_empty_map():
    yacht = track((0, *DOCK, 0), (5, *DOCK, 0), mmsi=366000001).assign(VesselType=37, Length=12)
    assert not plotted(run_scene(yacht))[2].any()


def test_without_axes_a_new_figure_is_made(example):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    ax = example.plot("dpm")
    assert pyplot.gcf() is ax.figure and "DPM" in ax.get_title("left")
    pyplot.close(ax.figure)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"pollutant": "noxx"}, "Did you mean 'nox'"),
        ({"pollutant": ["nox", "dpm"]}, "one pollutant"),
        ({"pollutant": None}, "one pollutant"),
        ({"bbox": (-119, 33, -120)}, "four numbers"),
        ({"bbox": (-120, 34, -119, 33)}, "out of order"),
        ({"bbox": (119, 33, 120, 34)}, "outside the run's domain"),
        ({"ax": Figure()}, "Give one matplotlib Axes"),
    ],
)
def test_bad_arguments_are_named(example, options, words):
    with pytest.raises(ogvais.InputError, match=words):
        example.plot(**options)


def test_neighbouring_ports_share_a_close_up():
    insets = close_ups(Zones(bundled_features()), ["Long Beach", "Oakland", "Los Angeles"], [])
    assert [inset.ports for inset in insets] == [["Long Beach", "Los Angeles"], ["Oakland"]]


def test_land_is_drawn_everywhere_but_in_a_close_up_abroad():
    assert has_shoreline((-127, 30.2, -115, 42.5))
    assert has_shoreline((-74.2, 40.5, -73.9, 40.8))
    assert has_shoreline((0, 50, 10, 58))
    assert not has_shoreline((3.9, 51.8, 4.4, 52.1))


def test_rounding_never_hides_something_or_claims_all():
    assert [amount(0.0004, like=12), amount(0), amount(0.01234), amount(98765.4)] == [
        "<0.1",
        "0",
        "0.0123",
        "98,765",
    ]
    assert [percent(1, 1000), percent(999, 1000), percent(5, 5)] == ["<1%", ">99%", "100%"]
