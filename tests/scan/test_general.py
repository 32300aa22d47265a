"""The general reader on made-up text: saved forms, row rules, quotes and limits."""

import csv
import io
import re
from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ogvais._ais.readers import validation
from ogvais._ais.readers.general import TextReader
from ogvais._ais.readers.rows import ReadOptions
from ogvais._core.errors import InputError
from ogvais._files.decoding import MAX_LINE_BYTES
from support.reading import GLOBE, gather, read_text, text_reader

NOON = 1593518400  # 2020-06-30 12:00 UTC
HEADER = "MMSI,BaseDateTime,LAT,LON,SOG,VesselName,IMO,VesselType,Length,Width,Draft,Cargo"
TABLE = [
    HEADER.split(","),
    ["367000005", "2020-06-30T12:00:00", "33.71234", "-118.25", "12.5", "ÉLAN, II", "IMO9321483",
     "70", "334", "43", "12.1", "70"],
    ["211000001", "2020-06-30T12:01:00", "34.1", "-120.00001", "", 'RAY "CHIEF"', "", "1004", "", "", "", ""],
]  # fmt: skip
PINGS = [(367000005, NOON, -118.25, 33.71234, 12.5), (211000001, NOON + 60, -120.00001, 34.1, None)]
STATICS = [("ÉLAN, II", 9321483, 70, 334.0, 43.0, 12.1), ('RAY "CHIEF"', None, 1004, None, None, None)]


def saved(table=TABLE, cell=lambda text: text, **dialect):
    out = io.StringIO()
    csv.writer(out, **{"lineterminator": "\n", **dialect}).writerows([map(cell, row) for row in table])
    return out.getvalue()


def row(mmsi="367000005", time="2020-06-30T12:00:00", lat="33.5", lon="-118.5", sog="1.5", name="A"):
    return f"{mmsi},{time},{lat},{lon},{sog},{name},,70,200,30,9,70"


def file(*lines):
    return "\n".join([HEADER, *lines, ""])


FORMS = {
    "clean": saved(),
    "crlf": saved(lineterminator="\r\n"),
    "cr": saved(lineterminator="\r"),
    "no final line end": saved().rstrip(),
    "tabs": saved(delimiter="\t"),
    "pipes": saved(delimiter="|"),
    "decimal commas": saved(cell=lambda text: text.replace(".", ","), delimiter=";"),
    "quoted decimal commas": saved(cell=lambda text: text.replace(".", ",")),
    "all quoted": saved(quoting=csv.QUOTE_ALL),
    "spaces before quotes": saved(quoting=csv.QUOTE_ALL).replace('","', '", "'),
    "padded": saved(cell=lambda text: f" {text} "),
    "NA": saved(cell=lambda text: text or "NA"),
    "typographic minus": saved().replace(",-", ",\u2212"),
    "whole numbers with a point": saved(cell=lambda text: f"{text}.0" if text.isdigit() else text),
    "separate accents": saved().replace("É", "E\u0301"),
    "odd spaces in names": saved().replace("RAY ", "RAY\u00a0").replace(" II", "\x1bII\0"),
    "byte-order mark": saved().encode("utf-8-sig"),
    "utf-16": saved(delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "utf-16 without a mark": saved().encode("utf-16-be"),
    "utf-32": saved().encode("utf-32"),
    "windows-1252": saved().encode("cp1252"),
    "headings as words": saved().replace("BaseDateTime", "base date time ").replace("LAT,", "Latitude,"),
    "wrapped heading": saved().replace("VesselName", '"Vessel\nName"'),
    "titles": "sep=,\n# Exported today\nAIS report,,,\n\nName,,Length\n" + saved(),
    "code fence": f"```csv\n{saved()}```",
    "empty rows": saved().replace("\n", "\n\n  \n,,,,,,,,,,,\n"),
    "separator after each row": HEADER + "\n" + saved([[*line, ""] for line in TABLE[1:]]),
    "two after each row": HEADER + "\n,,\n" + saved([[*line, "", ""] for line in TABLE[1:]]),
    "separator after the header": HEADER + ",\n" + saved(TABLE[1:]),
    "unknown for blank": saved().replace("-120.00001,,", "-120.00001,Not available,"),
    "digits guarded from a spreadsheet": saved().replace("367000005,", """="367000005",'"""),
    "reversed columns": saved([line[::-1] for line in TABLE]),
    "joined files": saved(TABLE[:2]) + "\ufeff" + saved(TABLE[::2]),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("block_bytes", [97, 1 << 16])
def test_each_saved_form_reads_as_the_clean_file(form, block_bytes):
    got = read_text(FORMS[form], block_bytes=block_bytes)
    assert (got.pings, got.statics, got.warnings) == (PINGS, STATICS, [])
    assert set(got.dropped) <= {"not_a_ping"}


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (row(lat="40.6", lon="-74", time="never", mmsi="1", sog="fast"), "outside_domain"),
        (row(lat="40.6", lon="-74") + ",extra", "malformed"),
        ("367000005,2020-06-30T12:00:00", "malformed"),
        (row(lat="33.5.1"), "malformed"),
        (row(lat="inf"), "malformed"),
        (row(sog="1e999"), "malformed"),
        (row(sog="fast", lat="91"), "malformed"),
        (row(lat="91", lon="181", time="never"), "bad_position"),
        (row(lon=""), "bad_position"),
        (row(lon="", lat=""), "bad_position"),
        (row(time="2020-06-30", mmsi="1"), "bad_time"),
        (row(time="2020-06-30T12"), "bad_time"),
        (row(time="2021-02-29T12:00:00"), "bad_time"),
        (row(time="9999-06-30T12:00:00"), "bad_time"),
        (row(mmsi="36700000"), "bad_mmsi"),
        (row(mmsi="002190047"), "bad_mmsi"),
        (row(mmsi="367000005.5"), "bad_mmsi"),
        (row(mmsi="3.67001E+08"), "bad_mmsi"),
        (row(mmsi=""), "bad_mmsi"),
        ("# a note", "not_a_ping"),
        (HEADER, "not_a_ping"),
        (HEADER[:27], "not_a_ping"),
        (HEADER[:23] + row()[30:], "not_a_ping"),
        (row(mmsi="3.670000e+08"), "bad_mmsi"),
        (",,,,,,,,,,,", "not_a_ping"),
    ],
)
def test_a_bad_row_is_counted_under_the_first_rule_that_fits(line, reason):
    got = read_text(file(row(), line, row()))
    assert (got.read, len(got.pings), got.dropped) == (3, 2, {reason: 1})


@pytest.mark.parametrize("mmsi", ["367000005.0", "3.67000005E+08", '"367,000,005"', "367 000 005"])
def test_an_mmsi_with_all_its_digits_is_read(mmsi):
    assert read_text(file(row(mmsi=mmsi))).pings[0][0] == 367000005


def test_a_number_in_javas_notation_has_all_its_digits():
    assert read_text(file(row(mmsi="5.64988E8"))).pings[0][0] == 564988000


def test_a_footer_is_not_a_cut_row():
    assert len(read_text(file(row(), row()) + "2 rows selected.").pings) == 2


def test_drafts_in_tenths_are_read_in_a_table_of_messages():
    text = "MMSI,Message_ID,Time,Draught,Longitude,Latitude\n"
    text += "".join(f"367000005,5,20200630_120000,{draft},,\n" for draft in ("87.0", "114", "12.0", "8.7"))
    assert [static[-1] for static in read_text(text).lone] == [8.7, 11.4, 12, 8.7]


def test_a_clock_that_lost_its_leading_zero_is_not_a_spreadsheet_date():
    got = read_text("MMSI,Date,Time,Lat,Lon\n367000005,20200630,43000,33.5,-118.5\n")
    assert got.pings[0][1] == NOON - 7.5 * 3600


def test_decimals_are_correctly_rounded():
    lats = [f"33.{digits}" for digits in np.random.default_rng(1).integers(10**17, 10**18, 500)]
    assert [ping[3] for ping in read_text(file(*(row(lat=lat) for lat in lats))).pings] == [*map(float, lats)]


def test_the_box_includes_its_edges_and_may_cross_the_antimeridian():
    lines = [row(lon=lon) for lon in ("169.9", "170", "-180", "-170", "-169.9")]
    assert [ping[2] for ping in read_text(file(*lines), box=(170, 30, 190, 40)).pings] == [170, -180, -170]


def test_stray_quotes_swallow_no_neighbour():
    names = ['"OPEN', "PLAIN", 'CLOSE"', 'A 12" GUN', '"']
    got = read_text(file(*(row(name=name) for name in names)))
    assert [static[0] for static in got.statics] == names


def test_a_cut_line_with_an_open_quote_does_not_join_the_next_row():
    got = read_text(file(row(name='"AB').partition(",,")[0], row(mmsi="211000001", name='CD"'), row()))
    assert ([ping[0] for ping in got.pings], got.dropped) == ([211000001, 367000005], {"malformed": 1})


@pytest.mark.parametrize("block_bytes", [1, 64, 1 << 16])
def test_a_quoted_field_may_span_lines(block_bytes):
    got = read_text(file(*[row()] * 8, row(name='"ONE\r\ntwo, 2\nTHREE"'), row()), block_bytes=block_bytes)
    assert [static[0] for static in got.statics[-2:]] == ["ONE two, 2 THREE", "A"]
    assert (got.read, got.dropped) == (12, {"not_a_ping": 2})


PIECES = [
    row(),
    row(name='"A,B"'),
    row(name='"A'),
    row(lon="-74"),
    'B",,70,200,30,9,70',
    '"',
    ",",
    "x",
    "\xe9",
]


@pytest.mark.slow
@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(st.sampled_from(PIECES), st.sampled_from(["\n", "\n", "\r\n", "\r", ""])), max_size=12
    ),
    st.integers(30, 300),
)
def test_every_line_is_counted_however_it_arrives(pieces, block_bytes):
    body = (f"{row()}\n" * 7 + "".join(text + end for text, end in pieces) + "\n").encode("cp1252")
    data = f"{HEADER}\n".encode() + body
    whole = read_text(data)
    assert whole.read == len(body.splitlines())
    reader = text_reader(data)
    lines = [line + b"\n" for line in body.split(b"\n")[:-1]]
    batches = [
        reader.declined(b"".join(lines[at : at + 5]), np.arange(len(lines))[at : at + 5] + 2)
        for at in range(0, len(lines), 5)
    ]
    for other in (read_text(data, block_bytes=block_bytes), gather([*batches, reader.finish()], reader)):
        assert (other.pings, other.statics, other.dropped) == (whole.pings, whole.statics, whole.dropped)


def test_date_order_comes_from_the_whole_file_even_outside_the_domain():
    early = [row(time="01/06/2020 12:00")] * 40
    for last, day in (("30/06/2020 0:01", "2020-06-01"), ("6/30/2020 0:01", "2020-01-06")):
        got = read_text(file(*early, row(time=last, lon="-74")), block_bytes=1000)
        assert {str(np.datetime64(ping[1], "s")) for ping in got.pings} == {f"{day}T12:00:00"}


def test_date_order_is_asked_for_only_when_it_matters():
    data = file(row(time="06/07/2020 12:00"))
    with pytest.raises(InputError, match=r"line 2: '06/07/2020 12:00'.*--date-order"):
        read_text(data)
    assert read_text(data, date_order="dmy").pings[0][1] == NOON + 6 * 86400
    assert read_text(file(row(time="06/06/2020 12:00"))).pings[0][1] == NOON - 24 * 86400


def test_date_and_time_may_be_separate_columns():
    got = read_text("MMSI,Date,Time,Lat,Lon\n367000005,6/30/20,12:00 PM,33.5,-118.5\n")
    assert got.pings == [(367000005, NOON, -118.5, 33.5, None)]
    assert "no speed column" in got.warnings[0]
    assert re.search("no ship type or length.*--vessels", got.warnings[1])


def test_columns_can_be_named_by_any_usual_word():
    columns = {"MMSI": "boat", "BaseDateTime": "when", "latitude": "N", "lon": "E", "speed": "v"}
    got = read_text("boat,when,n,e,v,sog\n367000005,1593518400,33.5,-118.5,7,9\n", columns=columns)
    assert got.pings == [(367000005, NOON, -118.5, 33.5, 7)]


def test_a_heading_that_names_local_time_gives_a_warning():
    got = read_text(file(row()).replace("BaseDateTime", "Time (PST)"), columns={"time": "Time (PST)"})
    assert "read as UTC" in got.warnings[0]


def test_points_may_be_well_known_text():
    got = read_text("mmsi,time,WKT\n367000005,1593518400000,POINT (-118.5 33.5)\n")
    assert got.pings == [(367000005, NOON, -118.5, 33.5, None)]


SWAPPED = file(*[row(lat="-118.5", lon="33.5")] * 3)
ELSEWHERE = [row(lon="-74")] * 300


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("", {}, "empty"),
        (" \n\n", {}, "empty"),
        (bytes(range(256)) * 4, {}, "not a table"),
        ("!AIVDM,1,1,,A,13u?etPv2;0n:dDPwUM1U1Cb069D,0*24\n", {}, "NMEA"),
        (f'"{HEADER}"\n"{row()}"\n', {}, "each row is one cell"),
        (file(row(), HEADER.replace("SOG", "km/h"), row()), {}, "line 3: a second header"),
        ("MMSI,when,LAT,LON\n", {}, "--column time=HEADER"),
        ("MMSI,time,LAT,LON,lat\n367000001,1591000000,33,-119,34\n", {}, "two columns are headed 'LAT'"),
        (file(row()), {"columns": {"sogg": "SOG"}}, "Did you mean 'sog'"),
        (file(row()), {"columns": {"sog": "SOGG"}}, "Did you mean 'SOG'"),
        (file(row()), {"date_order": "ymd"}, "Use dmy"),
        (SWAPPED, {}, "line 2.*swapped: pass --column lat=LON --column lon=LAT"),
        (file(row(), *[row(mmsi="3.67E+08")] * 2), {}, r"line 3.*'3.67E\+08'. A spreadsheet"),
        (file(*ELSEWHERE, row(), *[row(time="00:01.0")] * 30), {}, "30 of 31.*line 303.*'00:01.0'"),
        (file(*[row(lat="33,5")] * 3), {}, "wrong number of fields.*line 2.*13 where the header has 12"),
        (file(*[row(lat="33°30'N")] * 3), {}, "line 2.*decimal degrees"),
        (file(row(time="30/6/2020 1:00"), *[row(time="6/30/2020 1:00")] * 2), {}, "line 2.*month first"),
        (file(row(time="6/30/2020 1:00")), {"date_order": "dmy"}, "line 2.*--date-order"),
        (file(row(), HEADER.replace("LAT,LON", "LON,LAT"), row()), {}, "line 3: a second header"),
        (file(row()) + row()[:33], {}, "line 3: the file is truncated"),
        (
            "mmsi,time,lat,lon\n" + ("367000005,1593518400,33.5,-118.51234\n" * 7)[:-3],
            {},
            "line 8.*truncated",
        ),
    ],
    ids=lambda value: "" if not isinstance(value, str) else value[-25:],
)
def test_a_file_that_cannot_be_read_is_refused_with_its_cause(data, options, message):
    with pytest.raises(InputError, match=message):
        read_text(data, **options)


def test_the_advice_on_swapped_columns_works():
    assert read_text(SWAPPED, columns={"lat": "LON", "lon": "LAT"}).pings[0][2:4] == (-118.5, 33.5)


@pytest.mark.parametrize(
    ("lat", "lon", "hint"),
    [("-74.0", "40.6", "swapped"), ("40.6", "74.0", "wrong sign"), ("55", "12", "latitude 55.00")],
)
def test_positions_elsewhere_give_a_hint(lat, lon, hint):
    assert hint in read_text(file(row(lat=lat, lon=lon)), box=(-75, 40, -73, 41)).hint


def test_many_failures_beside_good_rows_give_a_warning():
    got = read_text(file(*[row()] * 10, *[row(time="soon")] * 40))
    assert re.search("40 of 50.*line 12.*'soon'.*dropped", got.warnings[0])


def test_speeds_in_tenths_of_a_knot_give_a_warning():
    assert "tenths" in read_text(file(*[row(sog="125")] * 30)).warnings[0]
    assert read_text(file(*[row(sog="102.3")] * 30)).warnings == []
    reader = text_reader(file())
    reader.count_in(np.full(30, 125.0), 0)
    reader.finish()
    assert "tenths" in reader.warnings[0]


def test_a_hopeless_file_is_refused_before_its_end(monkeypatch):
    monkeypatch.setattr(validation, "_WIDTHS_BEFORE_GIVING_UP", 100)
    with pytest.raises(InputError, match=r"of the first \d\d\d rows"):
        read_text(file(*["junk"] * 5000), block_bytes=1000)


def test_the_search_for_a_header_reads_little_however_long_the_lines():
    stream = io.BytesIO((b"x" * MAX_LINE_BYTES + b"\n") * 10)
    with pytest.raises(InputError, match="no column is known"):
        TextReader("ais.csv", lambda: nullcontext(stream), ReadOptions(GLOBE))
    assert stream.tell() < 4 * MAX_LINE_BYTES


@pytest.mark.parametrize("lines_before", [0, 200])
def test_an_endless_line_is_refused_without_reading_it_all(lines_before):
    data = file(*[row()] * lines_before) + "x" * (8 * MAX_LINE_BYTES)
    with pytest.raises(InputError, match=f"line {lines_before + 2}: the line is longer"):
        read_text(data, box=GLOBE)
