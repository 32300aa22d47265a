"""The fast reader of typed columns must equal the general reader, however the columns are stored."""

import io
import random
import struct
from datetime import datetime, timedelta
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

from ogvais._ais.readers import columnar, typed
from ogvais._ais.readers.parquet import ParquetSource
from ogvais._ais.readers.rows import ReadOptions, gathered
from support import fuzz

NAN, INF = float("nan"), float("inf")
ROWS = 400
EVERYWHERE = (-180, -90, 180, 90)


def column(rng, usual, odd, kinds):
    """Cells of one type, a few of which are odd."""
    cells = pa.array([rng.choice([None, *odd]) if rng.random() < 0.03 else usual(row) for row in range(ROWS)])
    cells = cells.cast(rng.choice(kinds), safe=False)
    return cells.dictionary_encode() if rng.random() < 0.15 and NAN not in odd else cells


def dirty_table(seed):
    rng = random.Random(seed)
    west, south, east, north = box = rng.choice(fuzz.BOXES)
    ship = [rng.randrange(9) for _ in range(ROWS)]
    texts, reals = [pa.string(), pa.large_string()], [pa.float64(), pa.float64(), pa.float32(), pa.string()]
    wholes = [pa.int64(), pa.int32(), pa.uint32(), pa.float64(), pa.string()]

    def lon(_):
        return (round(rng.choice([west, east, rng.uniform(west - 5, east + 5)]), 5) + 180) % 360 - 180

    def lat(_):
        return round(rng.choice([south, *(rng.uniform(south - 1, north + 1) for _ in range(4))]), 5)

    def time(_):
        return datetime(2020, 6, 1) + timedelta(seconds=rng.uniform(0, 200_000))

    def point(row):
        return struct.pack("<BIdd", 1, 1, lon(row), lat(row))

    times = [pa.timestamp("ms"), pa.timestamp("us", "UTC"), pa.string()]
    columns = {
        "mmsi": column(rng, lambda row: 367000001 + ship[row], [0, 12345, 1234567890], wholes),
        "base_date_time": column(rng, time, [datetime(1970, 1, 1), datetime(2200, 1, 1)], times),
        "sog": column(rng, lambda _: rng.randrange(200) / 10, [NAN, INF, -0.1, 102.3], reals),
        "vessel_name": column(rng, lambda row: f"SHIP {ship[row]}", ["", "NA", " SHIP 1@"], texts),
        "imo": column(rng, lambda row: [None, "IMO9321483"][ship[row] % 2], ["IMO0000000"], texts),
        "vessel_type": column(rng, lambda row: 70 + ship[row], [0], [pa.int8(), pa.uint16(), *wholes]),
        "length": column(rng, lambda row: 100.5 + ship[row], [NAN, 0.0, INF], reals),
        "draft": pa.nulls(ROWS, rng.choice([pa.null(), pa.float32()])),
    }
    if rng.random() < 0.5:
        odd = [b"", b"\1\1", struct.pack(">BIdd", 0, 1, west, south), struct.pack("<BIdd", 1, 1, NAN, NAN)]
        columns["geometry"] = column(rng, point, odd, [pa.binary(), pa.large_binary()])
    else:
        columns["longitude"] = column(rng, lon, [NAN, INF, 181.0, 180.0, -180.0], reals)
        columns["latitude"] = column(rng, lat, [NAN, 91.0, 90.0], reals)
    return pa.table(columns).slice(rng.randrange(9)), box


@pytest.mark.parametrize("stored", ["arrow", "parquet", "pandas"])
def test_equals_the_general_reader_on_dirty_tables(stored, tmp_path, monkeypatch):
    for seed in range(8):
        is_long = seed % 2  # then a part is more than the kernel takes at once
        monkeypatch.setattr(typed, "BATCH_ROWS", 3 * ROWS if is_long else 40)
        monkeypatch.setattr(columnar, "_MAX_SAMPLES", 1000 if seed % 3 else 4)
        source, box = dirty_table(seed)
        source = pa.concat_tables([source] * 3).combine_chunks() if is_long else source
        if stored == "parquet":
            pq.write_table(
                source, source := tmp_path / "ais.parquet", row_group_size=1000 if is_long else 200
            )
        elif stored == "pandas":
            source = source.to_pandas()
        general, fast = (typed.TableReader("ais", source, ReadOptions(box)) for _ in range(2))
        expected = fuzz.outcome_of(general, gathered(general.rows()))
        assert expected["pings"].total() > ROWS / 4
        assert fuzz.outcome_of(fast, fast.batches(lambda: None)) == expected, seed


def read(source, box):
    reader = typed.TableReader("ais", source, ReadOptions(box))
    return fuzz.outcome_of(reader, reader.batches(lambda: None))


def wide_table(points):
    """Mostly outside California, with runs and scatterings of nulls, as a national file has."""
    rng, rows = np.random.default_rng(0), 6000
    ship, lon = rng.integers(0, 700, rows), rng.uniform(-130, -70, rows).round(5)
    lat, absent = rng.uniform(30, 43, rows).round(5), np.arange(rows) // 100 % 7 == 0
    places = {"longitude": lon, "latitude": lat}
    return pa.table(
        {
            "mmsi": pa.array(367000001 + ship, pa.int32()),
            "base_date_time": pa.array(1590969600 + np.arange(rows) // 40, pa.timestamp("s")),
            **({"geometry": shapely.to_wkb(shapely.points(lon, lat))} if points else places),
            "sog": pa.array(np.float32(ship % 50 / 10), mask=absent),
            "vessel_name": pa.array([f"SHIP {n}" for n in ship], mask=ship % 2 == 0),
            "imo": pa.nulls(rows, pa.string()),
            "vessel_type": pa.array(70 + ship % 20, pa.uint8(), mask=ship % 97 == 0),
            "length": pa.array(np.full(rows, 300.0), mask=absent),
        }
    )


def required(table):
    fields = (field.with_nullable(table[field.name].null_count > 0) for field in table.schema)
    return table.cast(pa.schema(fields))


WRITERS = {
    "usual": pq.write_table,
    "small pages": partial(pq.write_table, data_page_size=300, write_batch_size=150, row_group_size=2500),
    "full dictionaries": partial(pq.write_table, dictionary_pagesize_limit=900, write_batch_size=100),
    "second version": partial(pq.write_table, data_page_version="2.0", compression="zstd"),
    "first version": partial(
        pq.write_table, data_page_version="1.0", data_page_size=900, write_batch_size=333
    ),
    "checksums": partial(pq.write_table, compression="gzip", write_page_checksum=True, version="1.0"),
    "no nulls allowed": lambda table, path: pq.write_table(required(table), path, compression="none"),
    "Polars": lambda table, path: pytest.importorskip("polars").from_arrow(table).write_parquet(path),
    "DuckDB": lambda table, path: pytest.importorskip("duckdb").from_arrow(table).write_parquet(str(path)),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("points", [False, True], ids=["columns", "points"])
def test_pages_are_read_as_arrow_reads_them(writer, points, tmp_path):
    WRITERS[writer](wide_table(points), path := tmp_path / "ais.parquet")
    table = pq.read_table(path)
    names = {"longitude": "lon", "latitude": "lat"}
    fields = {names.get(name, name): name for name in table.column_names}
    for box in (fuzz.BOXES[0], (-130, 30, -104, 43), EVERYWHERE):
        seen = 0
        for columns, rows, outside in ParquetSource(io.BytesIO(path.read_bytes())).read_near(fields, box):
            seen += len(rows) + outside
            assert bool(outside) == (box != EVERYWHERE)
            assert pa.types.is_dictionary(columns["length"].type) or writer == "Polars"
            if points:
                cells = shapely.to_wkb(shapely.points(*columns["geometry"].flatten()))
                columns["geometry"] = pa.array(cells)
            for column, cells in columns.items():
                assert cells.to_pylist() == table[fields[column]].take(list(rows)).to_pylist(), column
        assert seen == len(table)


@pytest.mark.parametrize("stored", ["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY", "views"])
def test_texts_may_be_stored_in_any_way(stored, tmp_path):
    table = wide_table(points=False)
    pq.write_table(table, tmp_path / "usual.parquet")
    if stored == "views":
        views = table["vessel_name"].cast(pa.string_view())
        table, options = table.drop_columns("vessel_name").append_column("vessel_name", views), {}
    else:
        options = {"use_dictionary": False, "column_encoding": {"vessel_name": stored}}
    try:
        pq.write_table(table, tmp_path / "other.parquet", **options)
    except pa.ArrowNotImplementedError:
        pytest.skip("This release of Arrow cannot write it.")
    for box in (fuzz.BOXES[0], EVERYWHERE):
        assert read(tmp_path / "other.parquet", box) == read(tmp_path / "usual.parquet", box)


def test_a_hash_table_that_fills_is_widened(monkeypatch):
    table = wide_table(False)
    expected = read(table, EVERYWHERE)
    monkeypatch.setattr(columnar, "_FIRST_HASH_SLOTS", 16)
    monkeypatch.setattr(typed, "BATCH_ROWS", 100)
    assert read(table, EVERYWHERE) == expected


def test_a_dictionary_of_many_values_is_read(tmp_path):
    """Its indices have over 15 bits, and are unpacked in another way."""
    table = pa.concat_tables([wide_table(False)] * 12)
    table = table.set_column(0, "mmsi", pa.array(367_000_000 + np.arange(len(table)) % 70_000))
    pq.write_table(table, path := tmp_path / "ais.parquet")
    with path.open("rb") as file:
        fields = {"mmsi": "mmsi", "lon": "longitude", "lat": "latitude"}
        (part,) = ParquetSource(file).read_near(fields, EVERYWHERE)
    assert part.columns["mmsi"].dictionary_decode().equals(table["mmsi"].chunk(0))


def test_a_file_that_turns_dense_is_read_whole(tmp_path):
    table, box = wide_table(False).sort_by("longitude"), (-100, 30, -70, 43)
    pq.write_table(table, path := tmp_path / "ais.parquet", row_group_size=1000)
    general = typed.TableReader("ais", path, ReadOptions(box))
    assert read(path, box) == fuzz.outcome_of(general, gathered(general.rows()))


@pytest.mark.parametrize("box", [fuzz.BOXES[0], EVERYWHERE], ids=["few rows", "all rows"])
@pytest.mark.parametrize("compression", ["none", "snappy"])
def test_damage_gives_what_arrow_gives_or_a_refusal(box, compression, tmp_path):
    """With no checksum, many a changed byte goes unseen by Arrow too."""
    pq.write_table(wide_table(True)[:500], path := tmp_path / "ais.parquet", compression=compression)
    data, rng, compared = path.read_bytes(), random.Random(0), 0
    with pq.ParquetFile(path) as file:
        chunks = [file.metadata.row_group(0).column(at) for at in range(file.metadata.num_columns)]
    for chunk in chunks * 5:
        damaged = bytearray(data)
        damaged[chunk.data_page_offset + rng.randrange(90)] = rng.randrange(256)
        path.write_bytes(damaged)
        general = typed.TableReader("ais", path, ReadOptions(box))
        expected, found = fuzz.outcome_of(general, gathered(general.rows())), read(path, box)
        if "refused" not in expected:
            assert found == expected
            compared += 1
    assert compared > 10


def test_says_where_the_positions_are_when_none_is_in_the_box():
    rows = {"mmsi": 367000001, "time": datetime(2020, 6, 1), "lon": -74.1, "lat": 40.6, "sog": 1.0}
    reader = typed.TableReader("ais", pa.Table.from_pylist([rows] * 2000), ReadOptions(fuzz.BOXES[0]))
    assert fuzz.outcome_of(reader, reader.batches(lambda: None))["dropped"] == {"outside_domain": 2000}
    assert "74.1" in reader.hint
