import gzip
import io
import os
import subprocess
import sys

import pytest
from shapely import box as rectangle

from ogvais._ais import scanning
from ogvais._ais.extracts import writer
from ogvais._ais.extracts.extract import read_pings
from ogvais._ais.readers import fast
from ogvais._ais.readers.general import TextReader
from ogvais._ais.readers.rows import ReadOptions
from ogvais._core.errors import InputError
from ogvais._files import decoding
from ogvais._files.decoding import MAX_LINE_BYTES
from support import fuzz
from support.paths import ROOT, shared
from support.scanning import HEADER, JUNE_1, TRIANGLE, contents, domain_of, line, lines, scan_one

WORLD = (-179, -89, 179, 89)


@pytest.mark.parametrize("first", range(0, 75, 25))
def test_equals_the_general_reader_on_dirty_files(first):
    taken = sum(fuzz.check(seed) for seed in range(first, first + 25))
    assert taken > 25 * 150 / 2


def test_equals_the_general_reader_on_near_misses_of_known_shapes():
    taken = sum(fuzz.check(seed, fuzz.repetitive_file) for seed in range(10))
    assert taken > 10 * 1500 / 2


def test_equals_the_general_reader_wherever_a_block_ends():
    data, box = fuzz.dirty_file(13, rows=12)
    expected = fuzz.by_general_reader(data, box)
    assert expected["pings"]
    for block_bytes in range(1, 131):
        assert fuzz.by_scanner(data, box, block_bytes)[0] == expected, block_bytes


@pytest.mark.slow
@pytest.mark.parametrize(
    ("environment", "files"),
    [
        ({"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_BOUNDSCHECK": "1"}, "25"),
        ({"NUMBA_DISABLE_JIT": "1"}, "8"),
    ],
    ids=["generic CPU with bounds checks", "no JIT"],
)
def test_is_right_however_it_is_compiled(environment, files):
    command = [sys.executable, "-W", "error::RuntimeWarning", "-m", "support.fuzz", "1000", files]
    result = subprocess.run(
        command, cwd=ROOT / "tests", env=os.environ | environment, capture_output=True, text=True
    )
    assert result.stdout.startswith(f"{files} files agree"), result.stderr


@pytest.mark.parametrize(
    "name",
    [
        "layouts/noaa-2015-zone10-head.csv",
        "layouts/noaa-2020-national-head.csv",
        "layouts/noaa-2020-new-york-hour.csv",
        "layouts/noaa-2023-national-head.csv",
        "layouts/noaa-2026-excerpt.csv",
        "california-2018-06/AIS_2018_06_01.csv.gz",
    ],
)
@pytest.mark.parametrize("box", [WORLD, TRIANGLE.box])
def test_takes_nearly_every_row_of_real_files(name, box):
    data = shared(f"ais/{name}").read_bytes()
    data = b"".join((gzip.decompress(data) if name.endswith(".gz") else data).splitlines(True)[:3000])
    assert fast.is_noaa_layout(TextReader(name, lambda: io.BytesIO(data), ReadOptions(box)), data)
    found, taken = fuzz.by_scanner(data, box, 1 << 16)
    assert found == fuzz.by_general_reader(data, box)
    assert taken >= 0.97 * (data.count(b"\n") - 2)


def test_a_file_that_a_spreadsheet_saved_gets_its_date_order_from_every_row(tmp_path):
    path = tmp_path / "saved.csv"
    path.write_text(HEADER + line(time="1/6/2020 0:01") + line(time="30/6/2020 0:01", lon=-74.0))
    assert list(scan_one(path, tmp_path).days) == [JUNE_1]


@pytest.mark.parametrize("limit", ["PART_PINGS", "_MAX_SAMPLES", "_MAX_SAMPLE_BYTES", "_MAX_DECLINED_BYTES"])
def test_a_file_of_many_batches_gives_the_same_extract(tmp_path, monkeypatch, limit):
    path = tmp_path / "month.csv"
    drafts = "".join(line(draft=n / 10) + line(mmsi=n) for n in range(100))
    path.write_text(HEADER + drafts + lines(500, day="2020-06-02") + lines(500) + drafts)
    whole = scan_one(path, tmp_path / "whole")
    monkeypatch.setattr(fast, "BLOCK_BYTES", 5000)
    monkeypatch.setattr(writer if limit == "PART_PINGS" else fast, limit, 16)
    pieces = scan_one(path, tmp_path / "pieces")
    assert contents(pieces) == contents(whole)
    assert whole.dropped == {"bad_mmsi": 200}
    assert len(pieces.ping_parts[JUNE_1]) > 1


def test_a_long_stretch_of_carriage_returns_is_not_one_long_line(tmp_path):
    path = tmp_path / "joined.csv"
    path.write_bytes((HEADER + lines(30) + lines(50_000, 30).replace("\n", "\r") + lines(5, 50_030)).encode())
    extract = scan_one(path, tmp_path)
    assert sorted(read_pings(extract, JUNE_1, range(367000001, 367000008)).time_s % 86_400) == list(
        range(50_035)
    )


@pytest.mark.parametrize("separator", [",", ";"], ids=["scanner", "general reader"])
@pytest.mark.parametrize(
    ("before", "length", "end"),
    [(0, 3, "\n"), (500, 1, "\n"), (500, 5, "\n"), (500, 5, "\r"), (30, 9, "\r\n")],
)
def test_a_line_that_is_too_long_costs_only_itself(tmp_path, separator, before, length, end):
    path, long = tmp_path / "long.csv", line(name="x" * length * MAX_LINE_BYTES).replace("\n", end)
    path.write_bytes((HEADER + lines(before) + long + lines(40, before)).replace(",", separator).encode())
    extract = scan_one(path, tmp_path)
    assert (extract.days[JUNE_1][0], extract.dropped) == (before + 40, {"malformed": 1})


@pytest.mark.parametrize("separator", [",", ";"], ids=["scanner", "general reader"])
def test_refuses_an_endless_line(tmp_path, monkeypatch, separator):
    for module in (fast, decoding):
        monkeypatch.setattr(module, "MAX_SKIPPED_BYTES", MAX_LINE_BYTES)
    path = tmp_path / "long.csv"
    text = HEADER + lines(5000) + line(name="x" * 9 * MAX_LINE_BYTES, lon=-74.0) + line()
    path.write_text(text.replace(",", separator))
    with pytest.raises(InputError, match=r"long\.csv, line 5002: the line is longer"):
        scan_one(path, tmp_path)


@pytest.mark.parametrize("separator", [",", ";"], ids=["scanner", "general reader"])
def test_names_mmsis_that_were_rounded_and_saved_as_plain_numbers(tmp_path, separator):
    def scan(*rows):
        (tmp_path / "ais.csv").write_text((HEADER + "".join(rows) * 3).replace(",", separator))
        return scan_one(tmp_path / "ais.csv", tmp_path)

    with pytest.raises(InputError, match=r"rounded, so that several ships share 367000000 \(3.67E\+08\)"):
        scan(line(367000000), line(367000000, name="BETA").replace(",300,", ",200,"))
    assert "look rounded" in scan(line(367000000), line(211000000, name="BETA")).warnings[0]
    assert not scan(line(367000000), line(564988000), line(564988000, name="BETA")).warnings


def test_says_when_latitude_and_longitude_are_swapped(tmp_path):
    path = tmp_path / "swapped.csv"
    path.write_text(HEADER.replace("LAT,LON", "LON,LAT") + lines(50))
    with pytest.raises(InputError, match="swap"):
        scan_one(path, tmp_path)


def test_warns_of_swapped_columns_that_are_still_on_the_globe(tmp_path):
    path = tmp_path / "swapped.csv"
    path.write_text(HEADER + line(lat=-74.1, lon=40.6) * 5)
    assert "look swapped" in scan_one(path, tmp_path, domain_of(rectangle(-75, 40, -73, 41))).warnings[0]


def test_says_where_the_positions_are_when_none_is_in_the_domain(tmp_path):
    path = tmp_path / "east.csv"
    path.write_text(HEADER + line(lat=40.6, lon=-74.1) * 500)
    extract = scan_one(path, tmp_path)
    assert (extract.days, extract.dropped) == ({}, {"outside_domain": 500})
    assert "74.1" in extract.hint


@pytest.mark.parametrize("separator", [",", ";"], ids=["scanner", "general reader"])
def test_refuses_a_flood_of_blank_lines(tmp_path, monkeypatch, separator):
    monkeypatch.setattr(scanning, "MAX_JUNK_LINES", 1000)
    path = tmp_path / "blank.csv"
    path.write_text((HEADER + lines(30)).replace(",", separator) + "\n" * 1001)
    with pytest.raises(InputError, match=r"blank\.csv: 1,001 of the first 1,031 lines are blank"):
        scan_one(path, tmp_path)


def test_warns_of_speeds_in_tenths_of_a_knot(tmp_path):
    path = tmp_path / "tenths.csv"
    path.write_text(HEADER + line(sog=145) * 50)
    assert "tenths of a knot" in scan_one(path, tmp_path).warnings[0]


@pytest.mark.parametrize("separator", [",", ";"], ids=["scanner", "general reader"])
def test_gives_up_early_on_a_flood_of_broken_lines(tmp_path, separator):
    path = tmp_path / "broken.csv"
    path.write_text((HEADER + lines(30)).replace(",", separator) + "x\n" * 500_000)
    with pytest.raises(InputError, match=r"of the first 1\d\d,\d+ rows have the wrong number.*line 32"):
        scan_one(path, tmp_path)
