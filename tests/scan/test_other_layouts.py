"""Units, identifiers, partition folders and formats: each must give the pings of one plain table."""

import gzip
import json
import shutil
import warnings

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pytest
import shapely

import ogvais
from ogvais._ais.extracts.extract import read_pings, read_statics
from ogvais._ais.scanning import ScanSettings, scan
from ogvais._ais.sources.inputs import expand_inputs
from ogvais._ais.statics import settle_statics
from ogvais._zones.reading import read_zones
from support.reading import read_text, read_typed
from support.scanning import JUNE_1, TRIANGLE, scan_one

MMSI, NOON_S = 367000001, JUNE_1 * 86_400 + 43_200
PINGS = [(MMSI, NOON_S, -119.5, 33.5, 12.0), (MMSI, NOON_S + 60, -119.5, 33.25, 10.5)]
TIMES = ["2020-06-01 12:00:00", "2020-06-01 12:01:00"]
TABLE = pd.DataFrame({"MMSI": MMSI, "time": TIMES, "lon": -119.5, "lat": [33.5, 33.25], "sog": [12.0, 10.5]})
POINTS = gpd.GeoDataFrame(
    TABLE[["MMSI", "time", "sog"]], geometry=shapely.points(TABLE[["lon", "lat"]].to_numpy()), crs=4326
)
START = f"{MMSI},2020-06-01 12:00:00,33.5,-119.5"


def scanned(path, cache, **options):
    """The pings, static fields and warnings of all that a path holds."""
    said = []
    sources = expand_inputs(path, None, None, None, said.append)
    extracts = [scan(source, ScanSettings(TRIANGLE, cache, **options)) for source in sources]
    statics = pa.concat_tables(map(read_statics, extracts)).to_pandas()
    found = [read_pings(extract, JUNE_1, statics["mmsi"].unique()) for extract in extracts]
    pings = [
        (mmsi, time_s, round(lon, 7), round(lat, 7), sog)
        for each in found
        for mmsi, time_s, lon, lat, sog in zip(*(column.tolist() for column in each))
    ]
    said += [message for extract in extracts for message in extract.warnings if "for certain" not in message]
    return sorted(pings), statics, said


@pytest.mark.parametrize(
    ("heading", "cell", "options"),
    [
        ("Speed (km/h)", "18.52", {}),
        ("speedKmh", "18.52", {}),
        ("SOG [m/s]", "5.144444", {}),
        ("Speed in mph", "11.507794 mph", {}),
        ("SPEED (KNOTSx10)", "100", {}),
        ("Speed over ground (0.1 kn)", "100", {}),
        ("Speed (Knots)", "10 kn", {}),
        ("GPS km/h", "18.52", {"columns": {"sog": "GPS km/h"}}),
        ("sog", "100", {"speed_unit": "tenths"}),
        ("sog", "18.52", {"speed_unit": "kmh"}),
        ("sog", "11.507794", {"speed_unit": "mph"}),
        ("sog", "5.144444", {"speed_unit": "ms"}),
    ],
)
def test_ten_knots_in_any_unit(tmp_path, heading, cell, options):
    (tmp_path / "ais.csv").write_text(f"mmsi,time,lat,lon,{heading}\n" + f"{START},{cell}\n" * 3)
    pings, _, said = scanned(tmp_path / "ais.csv", tmp_path / "cache", **options)
    assert [ping[4] for ping in pings] == pytest.approx([10] * 3)
    assert said == []


def test_another_speed_unit_is_not_served_from_the_cache(tmp_path):
    TABLE.to_csv(path := tmp_path / "ais.csv", index=False)
    assert [scanned(path, tmp_path, speed_unit=unit)[0][0][4] for unit in (None, "tenths")] == [12, 1.2]
    with pytest.raises(ogvais.InputError, match="Give one of: kn, tenths, kmh, mph, ms"):
        ogvais.run(path, speed_unit="furlongs")


def test_sizes_in_feet():
    text = f"mmsi,time,lat,lon,Length (ft),beam_feet,Draught (dm)\n{START},1000,100 ft,95\n"
    assert read_text(text).statics[0][3:] == pytest.approx((304.8, 30.48, 9.5))


@pytest.mark.parametrize(("cell", "unit", "knots"), [("90", None, 9), ("9.5", None, 9.5), ("9", "kn", 9)])
def test_marinetraffic_has_tenths_unless_converted(cell, unit, knots):
    text = f"MMSI,TIMESTAMP,LAT,LON,SPEED,STATUS,COURSE,SHIP_ID\n{START},{cell},0,0,4001\n"
    assert read_text(text, speed_unit=unit).pings[0][4] == knots


def test_aishub_in_ais_encoding():
    header = "MMSI,TSTAMP,LATITUDE,LONGITUDE,COG,SOG,NAVSTAT,DRAUGHT"
    result = read_text(f"{header}\n{MMSI},{NOON_S},20100000,-71700000,0,120,0,95\n")
    assert (result.pings, result.statics[0][5]) == (PINGS[:1], 9.5)


def test_a_lone_letter_or_port_is_no_dimension():
    assert read_text(f"mmsi,time,lat,lon,A,B,Port\n{START},1,2,3\n").statics[0][3:5] == (None, None)


def test_repeated_columns():
    header = "mmsi,time,lat,lon,draught,MMSI,draught\n"
    agreeing = read_text(f"{header}{START},,{MMSI},9.5\n{START},12,{MMSI},12.0\n")
    assert [row[5] for row in agreeing.statics] == [9.5, 12]
    assert not any("two columns" in warning for warning in agreeing.warnings)
    assert "The first is used" in " ".join(read_text(f"{header}{START},9,{MMSI},12\n").warnings)
    with pytest.raises(ogvais.InputError, match="two columns are headed 'mmsi', and they differ"):
        read_text(f"{header}{START},9,367000002,9\n")


MERCATOR = POINTS.to_crs(3857).geometry[0]


@pytest.mark.parametrize(
    "point",
    [
        "c(-119.5, 33.5)",  # write.csv of an sf table leaves it unquoted
        '"(-119.5,33.5)"',
        "-119.5|33.5",
        "SRID=4326;POINT(-119.5 33.5)",
        f"SRID=3857;{MERCATOR.wkt}",
        "MULTIPOINT ((-119.5 33.5))",
        r"\x" + shapely.Point(-119.5, 33.5).wkb_hex.lower(),
        shapely.to_wkb(shapely.set_srid(MERCATOR, 3857), hex=True, include_srid=True),
        '"{""type"":""Point"",""coordinates"":[-119.5,33.5]}"',
    ],
)
def test_points_as_text(point):
    result = read_text(f"mmsi,time,geom,sog\n{MMSI},{TIMES[0]},{point},12\n")
    assert result.pings == [pytest.approx(PINGS[0], rel=1e-11)]


def test_write_table_with_spaces():
    text = f'"mmsi" "time" "lat" "lon" "sog"\n"7" {MMSI} "{TIMES[0]}" 33.5 -119.5 12\n'
    assert read_text(text).pings == PINGS[:1]


def test_identifiers_have_the_same_stand_ins_in_every_input():
    ids = ["7", "-2046011111.000", "a3f9c2", "7.0", ""]
    rows = "".join(f"{each},{TIMES[0]},33.5,-119.5\n" for each in ids)
    result = read_text(f"hash,time,lat,lon\n{rows}hash,time,lat,lon\n", columns={"id": "hash"})
    serial, negative, hashed, again = (ping[0] for ping in result.pings)
    assert (serial, again) == (100_000_007, 100_000_007)
    assert negative != hashed and min(negative, hashed) >= 800_000_000
    assert result.dropped == {"bad_mmsi": 1, "not_a_ping": 1}
    frame = TABLE.drop(columns="MMSI").assign(vessel_id=-2046011111.0)
    assert read_typed(frame).pings[0][0] == negative


def test_imo_numbers_serve_where_there_is_no_mmsi():
    result = read_text(f"IMO,time,lat,lon\nIMO9321483,{TIMES[0]},33.5,-119.5\n")
    assert (result.pings[0][0], result.statics[0][1]) == (109_321_483, 9_321_483)


def test_a_track_with_no_identifier():
    track = TABLE.drop(columns="MMSI")
    with pytest.raises(ogvais.InputError, match="For one ship's track, give its MMSI"):
        read_typed(track)
    assert read_typed(track, columns={"mmsi": str(MMSI)}).pings == PINGS


def test_unknown_position_headings_do_not_make_a_table_of_static_data():
    with pytest.raises(ogvais.InputError, match="no column is known to hold the latitude, longitude"):
        read_text(f"mmsi,time,gps_lat,gps_lon,length\n{START},300\n")


@pytest.mark.parametrize("form", ["parquet", "csv", "feather"])
@pytest.mark.parametrize("packed", [False, True])
def test_partition_folders(tmp_path, form, packed):
    table = TABLE.assign(year=2020, month=6, day=1, time=["12:00:00", "12:01:00"], VesselType=80)
    keys, folder = ["year", "month", "day", "VesselType", "MMSI"], tmp_path / "ais"
    ds.write_dataset(pa.table(table), folder, format=form, partitioning=keys, partitioning_flavor="hive")
    for marker in ("_SUCCESS", "._SUCCESS.crc", "_committed_42", "_common_metadata", "part-00001-c000.csv"):
        (folder / marker).touch()
    (folder / "part-00002.csv.gz").write_bytes(gzip.compress(b""))
    (folder / "part-00003.csv").write_text("MMSI,time,lat,lon\n")
    table[:0].to_parquet(folder / "part-00004.parquet")
    path = shutil.make_archive(folder, "zip", folder) if packed else folder
    pings, statics, said = scanned(path, tmp_path / "cache")
    assert (pings, set(statics["type_code"]), said) == (PINGS, {80}, [])


@pytest.mark.parametrize("name", ["ais.gpkg", "ais.shp", "ais.gdb", "ais.fgb", "ais.geojson", "ais.geojsonl"])
@pytest.mark.parametrize("packed", [False, True])
def test_gis_formats(tmp_path, name, packed):
    (folder := tmp_path / "in").mkdir()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        projected = POINTS if "json" in name else POINTS.to_crs(3857)
        projected.to_file(folder / name, driver="OpenFileGDB" if name.endswith("gdb") else None)
    path = shutil.make_archive(folder, "zip", folder) if packed else folder
    assert scanned(path, tmp_path / "cache")[::2] == (PINGS, [])


def test_layers_of_static_data_are_joined_and_others_named(tmp_path):
    import pyogrio

    path = tmp_path / "zone10.gpkg"
    POINTS.to_file(path, layer="Broadcast")
    POINTS[["geometry"]].to_file(path, layer="Buoys")
    pyogrio.write_dataframe(pd.DataFrame({"MMSI": [MMSI], "Length": [300]}), path, layer="Vessel")
    pings, statics, said = scanned(path, tmp_path / "cache")
    assert (pings, settle_statics(statics)["length_m"].tolist()) == (PINGS, [300])
    assert said == [f"{path}: layers without the columns of AIS data were not read: 'Buoys'."]


def test_a_shapefile_is_read_again_when_its_table_changes(tmp_path):
    POINTS.to_file(tmp_path / "ais.shp")
    scan_one(tmp_path / "ais.shp", tmp_path / "cache")
    POINTS.assign(sog=3.0).to_file(tmp_path / "other.shp")
    (tmp_path / "other.dbf").replace(tmp_path / "ais.dbf")
    assert scanned(tmp_path / "ais.shp", tmp_path / "cache")[0][0][4] == 3


OUTLINE = shapely.box(-118.32, 33.68, -118.16, 33.79)


@pytest.mark.parametrize("outline", [OUTLINE.wkt, OUTLINE.wkb_hex, shapely.to_geojson(OUTLINE)])
def test_a_zones_outline_comes_before_its_centre(tmp_path, outline):
    rows = [["port", "A", 33.75, -118.22, outline], ["port", "B", 34.15, -119.2, ""]]
    pd.DataFrame(rows, columns=["kind", "name", "lat", "lon", "geometry"]).to_csv(tmp_path / "zones.csv")
    drawn, around_point = read_zones(tmp_path / "zones.csv", print)["geometry"][:2]
    assert drawn.equals(OUTLINE) and around_point.contains(shapely.Point(-119.2, 34.15))


def test_no_feature_of_geojson_is_passed_over(tmp_path):
    text = pd.concat([POINTS, POINTS]).to_json(drop_id=True).replace('"Feature"', '"feature"', 1)
    (tmp_path / "ais.geojson").write_text(text)
    with pytest.raises(ogvais.InputError, match="1 of its 4 features are not valid"):
        scan_one(tmp_path / "ais.geojson", tmp_path / "cache")


def test_json(tmp_path):
    path, (first, second) = tmp_path / "ais.json", map(json.dumps, TABLE.to_dict("records"))
    for text in (f"[{first},{second}]", f"[\n{first},\n{second}\n]\n", f"\ufeff# a\n{first},\r\n{second}"):
        path.write_text(text, encoding="utf-8", newline="")
        assert scanned(tmp_path, tmp_path.parent / "json-cache")[::2] == (PINGS, [])
    path.write_text(f"{first}\n\n{first[:30]}\n{second}\n")
    assert scan_one(path, tmp_path / "cache").dropped == {"malformed": 1, "not_a_ping": 1}
    path.write_text(f"{first}\n{second[:30]}")
    with pytest.raises(ogvais.InputError, match="truncated"):
        scan_one(path, tmp_path / "cache")


@pytest.mark.parametrize(
    ("listed", "sent", "used"),
    [("", 80, 80), (90, 70, 70), (70, 90, 70), (80, 70, 80), (70, 71, 71), (31, 57, 57), (70, 57, 70)],
)
def test_noaas_cargo_code_is_used_where_it_says_more(tmp_path, listed, sent, used):
    (tmp_path / "ais.csv").write_text(f"mmsi,time,lat,lon,sog,VesselType,Cargo\n{START},9,{listed},{sent}\n")
    assert settle_statics(scanned(tmp_path / "ais.csv", tmp_path)[1])["type_code"].tolist() == [used]


def test_types_in_a_registrys_words():
    wordings = ["Vehicles Carrier", "Suezmax Tanker", "Passenger", "Whatsit", "Cargo"]
    ships = pd.DataFrame({"MMSI": range(MMSI, MMSI + 5), "Ship Type": wordings, "Cargo": [0, 0, 0, 0, 35]})
    frame = TABLE.drop(columns="MMSI").merge(ships, how="cross").assign(Length=290, Width=32, DWT=1)
    with pytest.warns(ogvais.InventoryWarning) as caught:
        vessels = ogvais.run(frame).vessels.fillna({"vessel_type": "", "size_bin": ""})
    assert vessels["vessel_type"].tolist() == ["Auto Carrier", "Tanker", "", ""]
    assert vessels["size_bin"].tolist() == ["", "Suezmax", "", ""]
    said = " ".join(str(warning.message) for warning in caught)
    assert "count as blank: 'Whatsit'" in said and "DWT cannot be read from AIS" in said
    assert f"warships, by their name, code or shape (1): {MMSI + 4}" in said.replace("MMSI ", "")


@pytest.mark.parametrize(("more", "cell", "knots"), [("", "", 3), (",msg_type", ",1", 30)])
def test_marinetraffics_shortest_layout_is_told_from_a_decoders(more, cell, knots):
    text = f"MMSI,TIMESTAMP,LAT,LON,SPEED,STATUS,COURSE,HEADING{more}\n{START},30,0,0,0{cell}\n"
    assert read_text(text).pings[0][4] == knots


@pytest.mark.parametrize("row_names", ['"",', ""])
def test_rs_row_names_beside_an_unquoted_point(row_names):
    text = f'{row_names}"MMSI","time","sog","geometry"\n"1",{MMSI},{TIMES[0]},12,c(-119.5, 33.5)\n'
    assert read_text(text).pings == PINGS[:1]


def test_a_column_of_identifiers_that_is_said_to_hold_mmsis():
    text = f"ship_id,time,lat,lon\n{START}\n7,{TIMES[0]},33.5,-119.5\n"
    assert [ping[0] for ping in read_text(text, columns={"mmsi": "ship_id"}).pings] == [MMSI, 100_000_007]


@pytest.mark.parametrize(
    ("headings", "cells", "code"),
    [
        ("Type of ship,Type of ship (text)", "5,Tug", 52),
        ("VesselType.x,VesselType.y", "80,80", 80),
        ("Ship type", "Cable Layer", 1005),
    ],
)
def test_type_codes_from_other_columns(headings, cells, code):
    assert read_text(f"mmsi,time,lat,lon,{headings}\n{START},{cells}\n").statics[0][2] == code


def test_a_partition_with_a_unit_and_empty_parts(tmp_path):
    (folder := tmp_path / "ais" / "length_ft=1000").mkdir(parents=True)
    TABLE.to_csv(folder / "pings.csv", index=False)
    (folder / "none.csv").touch()
    pd.DataFrame().to_parquet(folder.parent / "data_1.parquet")
    pings, statics, said = scanned(folder.parent, tmp_path / "cache")
    assert (pings, statics["length_m"].tolist(), said) == (PINGS, [pytest.approx(304.8)], [])


@pytest.mark.filterwarnings("ignore::ogvais.InventoryWarning")
def test_static_data_with_no_mmsi_is_joined_by_imo_number(tmp_path):
    static = pd.DataFrame({"IMO": [9321483, 9300001], "VesselType": 70, "Length": [300, 200]})
    pings = TABLE.assign(IMO=9321483, lat=[33.5, 33.503])
    vessels = ogvais.run([pings, static], out=tmp_path / "out", jobs=1).vessels
    assert vessels[["mmsi", "length_m"]].to_numpy().tolist() == [[MMSI, 300]]


def test_a_row_of_units_and_a_size_that_ends_in_feet():
    result = read_text(
        f"mmsi,time,lat,lon,sog,length,beam\n,UTC,degrees_north,,km/h,ft,\n{START},18.52,1000,100 ft\n"
    )
    assert (result.pings[0][4], *result.statics[0][3:5]) == pytest.approx((10, 304.8, 30.48))


def test_a_workbooks_row_of_units(tmp_path):
    rows = [
        ["mmsi", "time", "lat", "lon", "sog"],
        [None, "UTC", None, None, "km/h"],
        [*START.split(","), 18.52],
    ]
    pd.DataFrame(rows).to_excel(tmp_path / "ais.xlsx", index=False, header=False)
    assert read_typed(tmp_path / "ais.xlsx").pings[0][4] == pytest.approx(10)


def test_a_column_of_units_is_not_passed_over_in_silence(tmp_path):
    TABLE.assign(speed_unit="km/h").to_csv(tmp_path / "ais.csv", index=False)
    assert "speed_unit is not read" in scanned(tmp_path / "ais.csv", tmp_path / "cache")[2][0]
