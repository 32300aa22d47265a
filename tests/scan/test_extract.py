import os
import pickle
import subprocess
import sys
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import shapely

from ogvais._ais.extracts import keys, scratch
from ogvais._ais.extracts.extract import open_if_sound, read_pings, read_statics
from ogvais._core.errors import InputError
from support.scanning import HEADER, JUNE_1, contents, domain_of, line, lines, scan_one

MIDNIGHT = JUNE_1 * 86_400


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "day.csv"
    path.write_text(HEADER + lines(40))
    return path


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "cache"


def test_every_row_is_kept_by_day_or_counted(path, cache):
    rows = [
        line(367000002, "2020-06-01T00:00:10", sog=""),
        line(367000001, "2020-06-02T00:00:00"),
        line(367000001, "2020-06-01T23:59:59", lat=33.123456789),
        line(367000001, "2020-06-01T00:00:05", draft=11),
        line(367000001, "2020-06-01T00:00:05", lon=-119.25),
        line(lat=37.9, lon=-116.1),  # in the box, and not in the domain
        line(lon=-74.0),
        line(mmsi=123),
        "367000001,broken\n",
    ]
    path.write_text(HEADER + "".join(rows))
    extract = pickle.loads(pickle.dumps(scan_one(path, cache)))
    assert (extract.rows_read, extract.dropped) == (9, {"outside_domain": 2, "bad_mmsi": 1, "malformed": 1})
    assert extract.days == {
        JUNE_1: (4, MIDNIGHT + 5, MIDNIGHT + 86_399, 1 | 1 << 23),
        JUNE_1 + 1: (1, MIDNIGHT + 86_400, MIDNIGHT + 86_400, 1),
    }
    statics = read_statics(extract).to_pandas().set_index(["day", "mmsi", "draft_m"])
    assert statics["rows"].to_dict() == {
        (JUNE_1, 367000001, 9.5): 2,
        (JUNE_1, 367000001, 11): 1,
        (JUNE_1, 367000002, 9.5): 1,
        (JUNE_1 + 1, 367000001, 9.5): 1,
    }
    assert statics.iloc[0].tolist()[:5] == ["ALPHA", 9321483, 70, 300, 40]
    pings = read_pings(extract, JUNE_1, np.array([100000000, 367000001]))
    assert sorted(zip(pings.time_s - MIDNIGHT, pings.lon, pings.lat, strict=True)) == [
        (5, -119.5, 33.5),
        (5, -119.25, 33.5),
        (86_399, -119.5, 33.123456789),
    ]
    assert np.isnan(read_pings(extract, JUNE_1, np.array([367000002])).sog_kn).tolist() == [True]
    assert len(read_pings(extract, JUNE_1, np.array([], np.int64)).mmsi) == 0
    assert len(read_pings(extract, JUNE_1 + 5, np.array([367000001])).mmsi) == 0


def test_values_come_back_exactly_whatever_their_digits(cache):
    rng = np.random.default_rng(0)
    digits = 10.0 ** rng.choice([0, 1, 5, 5, 5, 6, 13], (3, 5000))
    lon, lat, sog = np.rint(rng.uniform(-1, 1, (3, 5000)) * [[179], [89], [50]] * digits) / digits
    sog[:4] = [np.nan, 1e300, 1e-300, 102.3]
    table = pd.DataFrame(
        {"mmsi": rng.integers(2 * 10**8, 2 * 10**8 + 9, 5000), "lon": lon, "lat": lat, "sog": sog}
    )
    table["time"] = pd.to_datetime(MIDNIGHT + rng.integers(0, 86_400, 5000), unit="s")
    extract = scan_one(table, cache, domain_of(shapely.box(-179.5, -89.5, 179.5, 89.5)))
    pings = read_pings(extract, JUNE_1, np.unique(table["mmsi"]))
    table = table.sort_values("mmsi", kind="stable")
    np.testing.assert_array_equal([pings.mmsi, pings.lon, pings.lat, pings.sog_kn], table.iloc[:, :4].T)
    np.testing.assert_array_equal(pings.time_s, table["time"].to_numpy("M8[s]").astype(int))


def test_tables_give_the_extract_of_their_file_and_are_always_read_again(path, cache):
    frame = pd.read_csv(path)
    extracts = [scan_one(table, cache) for table in (frame, pa.Table.from_pandas(frame), frame)]
    assert [contents(each) for each in extracts] == [contents(scan_one(path, cache))] * 3
    assert extracts[0].path == extracts[2].path
    assert scan_one(frame[:10], cache).rows_read == 10


def test_a_sound_extract_is_reused(path, cache):
    first = scan_one(path, cache)
    assert not first.reused
    assert scan_one(path, cache) == replace(first, reused=True)


def test_anything_that_decides_the_contents_redoes_the_scan(path, cache, monkeypatch):
    scan_one(path, cache)
    assert not scan_one(path, cache, domain_of(shapely.box(-130, 30, -110, 45))).reused
    assert not scan_one(path, cache, columns={"sog": "COG"}).reused
    assert not scan_one(path, cache, date_order="dmy").reused
    before = path.stat()
    path.write_text(path.read_text().replace("ALPHA", "OMEGA", 1))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert not scan_one(path, cache).reused
    os.utime(path, (1, 1))
    assert not scan_one(path, cache).reused
    monkeypatch.setattr(keys, "_reading_code", lambda: "newer")
    assert not scan_one(path, cache).reused


def test_any_flipped_or_lost_byte_is_noticed(path, cache):
    extract = scan_one(path, cache)
    sound, key = extract.path.read_bytes(), extract.path.stem
    assert open_if_sound(extract.path, key, "day")
    assert not open_if_sound(extract.path, "another key", "day")
    with extract.path.open("rb+", buffering=0) as file:
        for at, byte in enumerate(sound):
            for written in (byte ^ 1 << at % 8, byte):
                file.seek(at)
                file.write(bytes([written]))
                assert (open_if_sound(extract.path, key, "day") is None) == (written != byte), at
        for size in reversed(range(len(sound))):
            file.truncate(size)
            assert open_if_sound(extract.path, key, "day") is None, size
    assert not scan_one(path, cache).reused
    assert extract.path.read_bytes() == sound


def test_an_extract_that_changes_during_a_run_is_not_misread(path, cache):
    extract = scan_one(path, cache)
    extract.path.write_bytes(bytes(extract.path.stat().st_size))
    with pytest.raises(InputError, match="changed or vanished"):
        read_pings(extract, JUNE_1, np.array([367000001]))


def test_a_file_that_grows_while_it_is_read_leaves_no_extract(path, cache):
    def grow():
        os.utime(path, ns=(0, path.stat().st_mtime_ns + 10**9))
        return False

    with pytest.raises(InputError, match="changed while it was being read"):
        scan_one(path, cache, stop=grow)
    assert list(cache.iterdir()) == []


def test_a_stopped_scan_leaves_nothing(path, cache):
    answers = iter([False, True])
    with pytest.raises(CancelledError):
        scan_one(path, cache, stop=lambda: next(answers))
    assert list(cache.iterdir()) == []


def test_scans_that_share_a_cache_do_not_disturb_each_other(path, cache):
    with ThreadPoolExecutor(8) as pool:
        extracts = list(pool.map(lambda _: scan_one(path, cache), range(16)))
    assert all(contents(each) == contents(extracts[0]) for each in extracts)
    assert list(cache.iterdir()) == [extracts[0].path]


def test_only_what_a_dead_scan_left_is_removed(path, cache):
    code = (
        "import sys, pathlib; from ogvais._ais.extracts.scratch import scratch_folder\n"
        "with scratch_folder(pathlib.Path(sys.argv[1])) as folder:\n"
        "    (folder / 'extract').write_text('half'); print(folder, flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code, str(cache)], **pipes) as other:
        folder = cache / other.stdout.readline().strip()
        other_machine = cache / folder.name.replace(scratch._machine(), "00000000")
        kept = [cache / ".scan-notes", cache / "mine", other_machine]
        for each in kept:
            each.mkdir()
        extract = scan_one(path, cache)
        assert (folder / "extract").exists()
        other.kill()
    scan_one(path, cache)
    assert set(cache.iterdir()) == {extract.path, *kept}
    os.utime(other_machine, (0, 0))
    scan_one(path, cache)
    assert not other_machine.exists()
