"""Small tables as people save them."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from ogvais._core.errors import InputError
from ogvais._files import raw_table, workbook
from ogvais._files.table import read_table
from ogvais._files.writing import write_csv
from support.paths import shared

HEADINGS = {
    "name": ["Ship name"], "imo": ["IMO number"], "main_kw": [], "speed_kn": [], "share": [],
    "start": [], "end": [], "teu": [],
}  # fmt: skip
CLEAN = "name,imo,main_kw,speed_kn\nÉlan,9321483,12500,22.5\nB,9307839,,14\n"


@pytest.fixture
def read(tmp_path):
    def read(data, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_table(path, HEADINGS, **options)

    return read


def check_clean(table):
    assert table.text("name").tolist() == ["Élan", "B"]
    assert table.text("imo").tolist() == ["9321483", "9307839"]
    np.testing.assert_array_equal(table.numbers("main_kw"), [12500, np.nan])
    assert table.numbers("speed_kn").tolist() == [22.5, 14]


FORMS = {
    "clean": CLEAN,
    "cr": CLEAN.replace("\n", "\r"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows-1252": CLEAN.encode("cp1252"),
    "separate accents": CLEAN.replace("É", "E\u0301"),
    "spaces": CLEAN.replace(",", " , "),
    "headings": CLEAN.replace("name,imo,main_kw", 'SHIP NAME,"IMO\nNumber",Main (kW)'),
    "titles and notes": f"sep=,\nFleet list,,,\n\n# made up\n{CLEAN}\n,,,\n# the end\n",
    "units row": CLEAN.replace("\nÉ", "\n,,kW,kn\nÉ"),
    "units in words": CLEAN.replace("\nÉ", "\ntext,No.,(kW),[knots]\nÉ"),
    "total row": CLEAN + "Total,,12500,36.5\n",
    "thousands comma": CLEAN.replace("12500", '"12,500"').replace(",,", ",n/a,"),
    "continental": CLEAN.replace(",", ";").replace("22.5", "22,5").replace("12500", "12.500"),
    "thousands space": CLEAN.replace("12500", "12\u00a0500 kW"),
    "exponent": CLEAN.replace("12500", "1.25E+04"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_saved_form_reads_as_the_clean_file(read, form):
    check_clean(read(FORMS[form]))


@pytest.mark.parametrize(
    ("units", "wrong"),
    [(["hp", "kn"], "'hp' under 'main_kw'"), (["kW", "km/h"], "'km/h' under"), (["MW", None], "'MW' under")],
)
def test_a_row_of_units_that_are_not_the_columns_own_is_refused(tmp_path, units, wrong):
    pd.DataFrame([units, [12500, 22]], columns=["main_kw", "speed_kn"]).to_excel(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=f"the row of units has {wrong}"):
        read_table(tmp_path / "a.xlsx", HEADINGS)


def test_frames_parquet_and_workbooks_read_as_the_clean_file(tmp_path):
    frame = pd.DataFrame(
        {"name": ["Élan", "B"], "imo": [9321483.0, 9307839], "main_kw": [12500, None], "speed_kn": [22.5, 14]}
    )
    frame.to_parquet(tmp_path / "a")
    frame.to_excel(tmp_path / "a.xlsx", startrow=2, startcol=1, index=False)
    for source in (
        frame,
        frame.set_index("imo"),
        frame.convert_dtypes(),
        tmp_path / "a",
        tmp_path / "a.xlsx",
    ):
        check_clean(read_table(source, HEADINGS))


def test_every_sheet_with_the_table_is_read_and_others_are_named(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"name": ["C"], "imo": [3]}).to_excel(book, sheet_name="Sold", index=False)
        for sheet, power in (("One", 12.125), ("Two", "much")):
            rows = pd.DataFrame({"name": sheet, "main_kw": power, "start": [datetime(2020, 1, 2, 3, 4)]})
            rows.to_excel(book, sheet_name=sheet, index=False)
    table = read_table(tmp_path / "a.xlsx", HEADINGS)
    assert (table.text("name").tolist(), table.unused) == (["One", "Two"], ["all of sheet 'Sold'"])
    assert set(table.times("start")) == {pd.Timestamp("2020-01-02 03:04Z")}
    with pytest.raises(InputError, match="sheet 'Two', row 2, column 'main_kw': 'much'"):
        table.numbers("main_kw")


def test_the_mrv_workbook_as_downloaded():
    table = read_table(shared("reference/eu_mrv_2022_head.xlsx"), HEADINGS)
    assert (len(table), table.text("name")[4], table.numbers("imo")[4]) == (40, "OCEAN MAJESTY", 6602898)


def test_lines_are_the_files_own(read):
    table = read('Title\n\nname,imo,Flag\n"A\nB",1,x\n\n"C,2,x\nD,3,"x\ny"\n')
    assert table.text("name").to_dict() == {4: "A\nB", 7: '"C', 8: "D"}
    assert (table.columns, table.unused) == (["name", "imo"], ["Flag"])
    assert table.numbers("share").isna().all()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("main_kw;speed_kn\n12,500;1\n1,5;1\n", 12.5),  # the column decides
        ("main_kw;speed_kn\n12,500;1,5\n1,200,000;1\n", 12500),  # and wins over the table
        ("main_kw;speed_kn\n12,500;1.5\n", 12500),  # the table decides
        ("main_kw,speed_kn\n12.500,1\n", 12.5),  # the format decides
        ("main_kw;speed_kn\n0,125;1\n", 0.125),
        ("main_kw;speed_kn\n1.234,5;1\n", 1234.5),
        ("main_kw;speed_kn\n12'500;1\n", 12500),
        ("main_kw;speed_kn\n(5);1\n", -5),
        ("main_kw;speed_kn\n\uff11\uff12;1\n", 12),
    ],
)
def test_marks_in_numbers(read, text, expected):
    assert read(text).numbers("main_kw")[2] == expected


@pytest.mark.parametrize(("power", "speed"), [("12,500", "23.425"), ("12.500", "23,425")])
def test_a_speed_is_never_in_thousands_and_so_settles_the_other_columns(read, power, speed):
    table = read(f"main_kw\tspeed_kn\n{power}\t{speed}\n")
    assert (table.numbers("main_kw")[2], table.numbers("speed_kn")[2]) == (12500, 23.425)


@pytest.mark.parametrize("text", ["teu,speed_kn\n8.500,22.5\n", "teu;speed_kn\n8,500;22,5\n"])
def test_a_capacity_is_never_a_few_units_and_a_fraction(read, text):
    assert read(text).numbers("teu")[2] == 8500


def test_a_truly_ambiguous_number_is_refused_unless_its_size_settles_it(read):
    table = read("main_kw;speed_kn\n12,500;14\n")
    with pytest.raises(InputError, match=r"line 2, column 'main_kw'.*could be 12500 or 12\.5"):
        table.numbers("main_kw")
    assert table.numbers("main_kw", large=True)[2] == 12500


@pytest.mark.parametrize(
    "value", ["12500 hp", "about 5", "#DIV/0!", "inf", "1e999", "1.2.3", "12 5", "80%", "5-6"]
)
def test_what_is_not_a_number_is_refused(read, value):
    with pytest.raises(InputError, match="line 2, column 'main_kw'"):
        read(f"name,main_kw\nA,{value}\n").numbers("main_kw")


def test_a_share_may_be_a_percentage(read):
    assert read("name,share\nA,80%\nB,0.5\n").numbers("share").tolist() == [0.8, 0.5]


def test_date_order_comes_from_any_column_or_the_option(read):
    first_of_february = pd.Timestamp("2020-02-01", tz="UTC")
    assert read("start,end\n1/2/2020,13/2/2020\n").times("start")[2] == first_of_february
    assert read("start,end\n2/1/2020,\n", date_order="mdy").times("start")[2] == first_of_february
    assert read("start,end\n2/1/2020,\n").times("end").isna().all()
    for text, message in (("1/2/2020", "--date-order dmy"), ("soon", "not a date and time")):
        with pytest.raises(InputError, match=f"line 2.*{message}"):
            read(f"start,end\n{text},\n").times("start")
    with pytest.raises(InputError, match=r"line 3.*day first"):
        read("start\n13/2/2020\n2/13/2020\n14/2/2020\n").times("start")


def test_text_that_was_disarmed_reads_back(tmp_path):
    names = ["=cmd()", "'=x", "+1", "@home", "'quoted'", "#1 SHIP", "-"]
    write_csv(pd.DataFrame({"name": names, "imo": range(7)}), tmp_path / "a.csv")
    assert read_table(tmp_path / "a.csv", HEADINGS).text("name").tolist() == names


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "empty"),
        ("colour,size\n", "no column 'imo'.*colour, size"),
        ("imo,IMO\n1,2\n", "two columns"),
        ("imo,main_kw\n1,12,500\n", "line 2: the row has 3 fields"),
        ("imo,name,main_kw\n1,A,5\n2,B", "line 3: the row has 2 fields"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected"),
        (b"PK\x03\x04 cut", "xlsx"),
        (b"PAR1 cut", "Parquet file is damaged"),
    ],
)
def test_a_table_that_cannot_be_read_is_refused(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data, required=["imo"])


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: the file cannot be read"):
        read_table(tmp_path / "absent.csv", HEADINGS)


@pytest.mark.parametrize(
    ("module", "limit", "suffix"),
    [
        (raw_table, "MAX_TABLE_BYTES", ".csv"),
        (raw_table, "MAX_TABLE_ROWS", ".csv"),
        (raw_table, "MAX_TABLE_ROWS", ".parquet"),
        (workbook, "MAX_WORKBOOK_BYTES", ".xlsx"),
    ],
)
def test_limits(module, limit, suffix, monkeypatch, tmp_path):
    frame, path = pd.DataFrame({"imo": range(20)}), tmp_path / f"a{suffix}"
    {".csv": frame.to_csv, ".parquet": frame.to_parquet, ".xlsx": frame.to_excel}[suffix](path)
    monkeypatch.setattr(module, limit, 10)
    with pytest.raises(InputError, match="limit"):
        read_table(path, HEADINGS)
